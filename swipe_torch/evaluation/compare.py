"""Several methods over several clips: a table, and a plot for each clip."""

import csv
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.storage import check_writable, display_name, existing_path, input_name, local_path, owned_files
from swipe_torch.job.pipeline import infer
from swipe_torch.methods.registry import METHODS, default_method, require_installed
from swipe_torch.settings import (
    CompareSettings,
    DefaultMethod,
    InferSettings,
    Method,
    required,
)

from .plots import plot_alignments
from .score import Score, score_mosaic
from .truth import is_tum_folder, read_truth_table

_TRUTH_SUFFIX = ".truth.csv"


@dataclass(frozen=True)
class _Case:
    name: str
    video: Path
    truth: Path


def _cases(folder: Path) -> list[_Case]:
    if is_tum_folder(folder):
        return [_Case(input_name(folder), existing_path(folder / "rgb"), folder)]
    cases = []
    for truth in sorted(folder.glob(f"[!.]*{_TRUTH_SUFFIX}")):
        name = truth.name.removesuffix(_TRUTH_SUFFIX)
        others = (".csv", ".txt", ".json", ".png", ".jpg")
        clips = [path for path in sorted(folder.iterdir()) if input_name(path) == name and path.suffix not in others]
        if not clips:
            raise SwipeError(f"{truth}: there is no clip named {name} beside it")
        read_truth_table(truth)
        cases.append(_Case(name, clips[0], truth))
    if not cases:
        raise SwipeError(f"{folder}: found no NAME{_TRUTH_SUFFIX} files, and it is not a TUM RGB-D folder")
    return cases


def _methods(settings: CompareSettings) -> dict[str, Method]:
    methods = {name: default_method(name) for name in (METHODS if settings.methods is None else settings.methods)}
    for name in methods:
        require_installed(name)
    if settings.ablation:
        methods["no forest"] = DefaultMethod(use_forest=False)
        methods["no loop closure"] = DefaultMethod(loop_closure=False)
        methods["no motion prior"] = DefaultMethod(motion_prior=False)
    if not methods:
        raise SwipeError("methods=[]: name at least one method")
    return methods


def _score(case: _Case, method: Method, settings: CompareSettings) -> Score:
    with tempfile.TemporaryDirectory() as folder:
        job = InferSettings(settings.device, quiet=True, video=str(case.video), method=method, max_size=64)
        mosaic = infer(replace(job, out=f"{folder}/mosaic"), end_frame=settings.end_frame)
    score = score_mosaic(mosaic, case.truth, case.name in settings.rescale)
    if score.absent and settings.end_frame is None:
        raise SwipeError(f"{case.truth}: {score.absent} of its frames are not in {case.video.name}")
    return score


def compare(settings: CompareSettings) -> str:
    """Returns the table as Markdown."""
    cases, methods = _cases(existing_path(required("clips", settings.clips))), _methods(settings)
    out, progress = local_path(settings.out), Progress(settings.quiet)
    check_writable(out)
    with owned_files(out, ["results.md", "results.csv", *(f"{case.name}.png" for case in cases)]) as staging:
        table = [["clip", "unit", *methods]]
        for case in progress.each(cases, "Comparing", len(cases), "clips"):
            scores = {name: _score(case, method, settings) for name, method in methods.items()}
            plot_alignments(scores, staging / f"{case.name}.png")
            unit = next(iter(scores.values())).unit
            table.append([display_name(case.name), unit, *(f"{score.error:.2f}" for score in scores.values())])
            if views := [f"{score.view_error:.2f}" for score in scores.values() if score.view_error is not None]:
                table.append([f"{display_name(case.name)}, view", unit, *views])
        markdown = "".join(f"| {' | '.join(row)} |\n" for row in [table[0], ["---"] * len(table[0]), *table[1:]])
        (staging / "results.md").write_text(markdown, encoding="utf-8")
        with (staging / "results.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(table)
    return markdown
