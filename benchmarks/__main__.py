"""python -m benchmarks [only=job,long,...] [inputs=A,B] [device=auto] [video=CLIP] [keep=FOLDER]
python -m benchmarks write=all|TABLE,... [footage=FOLDER] [device=auto] [keep=FOLDER]

The first prints Markdown tables, and exits with 1 if a target is missed. `inputs` replace the rendered ones of colmap,
cameras, stitcher, sorting, slides and captures. `video` is the clip that job runs on, and that long, hdr and laps
enlarge. `keep` holds generated footage and training shards between runs.

The second writes the manual's tables. Those of real captures are left as they are unless `footage` holds them.
"""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from swipe_torch.compute.device import choose_device
from swipe_torch.errors import SwipeError
from swipe_torch.helpers.storage import existing_path, optional_path

from .catalogue import BENCHMARKS
from .common import MISSED, Setup, machine, markdown
from .figures import write_figures

_ROOT = Path(__file__).parents[1]


def _measured(names: list[str], setup: Setup) -> list[str]:
    """The lines of these benchmarks' tables, which are also printed as they come."""

    def lines() -> Iterator[str]:
        yield from markdown(row for name in names for row in BENCHMARKS[name](setup))
        yield from ["", f"*{machine(setup.device)}.*"]

    printed = []
    for line in lines():
        print(line, flush=True)
        printed.append(line)
    return printed


def main(arguments: list[str]) -> int:
    options = dict(argument.partition("=")[::2] for argument in arguments)
    names = options.get("only", ",".join(BENCHMARKS)).split(",")
    known = {"device", "keep", *(("write", "footage") if "write" in options else ("only", "inputs", "video"))}
    if set(options) - known or set(names) - set(BENCHMARKS):
        print(f"{__doc__}\nThe benchmarks: {', '.join(BENCHMARKS)}")
        return int("--help" not in options)
    video = existing_path(options.get("video", _ROOT / "sample" / "bookshelf.mp4"))
    inputs = [existing_path(path) for path in options.get("inputs", "").split(",") if path]
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(options.get("keep", scratch)).absolute()).mkdir(parents=True, exist_ok=True)
        setup = Setup(choose_device(options.get("device", "auto")), folder, video, inputs)
        if "write" not in options:
            return int(any(line.endswith(f"| {MISSED} |") for line in _measured(names, setup)))
        left = write_figures(
            _ROOT / "docs",
            options["write"].split(","),
            optional_path(options.get("footage")),
            lambda names, inputs: _measured(names, replace(setup, inputs=[*map(existing_path, inputs)])),
        )
    if left:
        print(f"\nLeft as they are, for want of footage=: {', '.join(left)}")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except SwipeError as error:
        sys.exit(f"error: {error}")
