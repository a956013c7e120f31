"""The manual's tables. Each lies between two comments, of which the first names it and says what to run:

<!-- figures NAME only=A,B inputs=PATH,PATH -->
<!-- end -->
"""

import re
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.storage import atomic_file

_TABLE = re.compile(r"(<!-- figures (\w+) only=(\S+)(?: inputs=(\S+))? -->\n).*?(<!-- end -->)", re.DOTALL)
# From the names of some benchmarks and their inputs, to the lines that stand between the comments.
Measure = Callable[[list[str], list[Path]], Iterable[str]]


def write_figures(docs: Path, wanted: Collection[str], footage: Path | None, measure: Measure) -> list[str]:
    """Rewrite the `wanted` tables, or "all", each as soon as it is measured. Returns those that needed `footage`."""
    tables = [(page, table) for page in sorted(docs.glob("*.md")) for table in _TABLE.finditer(page.read_text("utf-8"))]
    names = [table[2] for _, table in tables]
    if unknown := set(wanted) - {"all", *names}:
        raise SwipeError(f"write={min(unknown)}: the tables are {', '.join(names)}")
    left = []
    for page, table in tables:
        opening, name, benchmarks, inputs, closing = table.groups("")
        if "all" not in wanted and name not in wanted:
            continue
        if inputs and not footage:
            left.append(name)
            continue
        lines = measure(benchmarks.split(","), [footage / path for path in inputs.split(",") if path and footage])
        text = page.read_text("utf-8").replace(table[0], opening + "\n".join([*lines, closing]))
        with atomic_file(page) as scratch:
            scratch.write_text(text, "utf-8")
    return left
