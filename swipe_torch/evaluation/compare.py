"""Several methods over several clips: a table, and a plot for each clip."""

import csv
import tempfile
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.storage import check_writable, display_name, existing_path, input_name, local_path, owned_files
from swipe_torch.methods.registry import METHODS, default_method, require_installed
from swipe_torch.mosaic.document import Mosaic
from swipe_torch.settings import (
    CompareSettings,
    DefaultMethod,
    InferSettings,
    Method,
    required,
)

from .peers import PEERS, Run, require_peer, run_own, run_peer
from .plots import plot_alignments
from .score import Score, score_mosaic
from .truth import is_tum_folder, read_truth_table

_TRUTH_SUFFIX = ".truth.csv"


@dataclass(frozen=True)
class _Case:
    name: str
    video: Path
    truth: Path


@dataclass(frozen=True)
class _Outcome:
    score: Score | None  # None if a peer found no cameras
    run: Run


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


def _methods(settings: CompareSettings) -> dict[str, Method | None]:
    """None stands for a peer."""
    names = list(METHODS) if settings.methods is None else settings.methods
    methods = {name: None if name in PEERS else default_method(name) for name in names}
    for name in methods:
        (require_peer if name in PEERS else require_installed)(name)
    if settings.ablation:
        methods["no forest"] = DefaultMethod(use_forest=False)
        methods["no loop closure"] = DefaultMethod(loop_closure=False)
        methods["no motion prior"] = DefaultMethod(motion_prior=False)
    if not methods:
        raise SwipeError("methods=[]: name at least one method")
    return methods


def _outcomes(case: _Case, methods: dict[str, Method | None], settings: CompareSettings) -> dict[str, _Outcome]:
    outcomes, with_peers = {}, None in methods.values()
    with tempfile.TemporaryDirectory() as folder:
        # Peers get the frames that the default method saves, so then they are saved in full.
        job = InferSettings(
            device=settings.device, quiet=True, video=str(case.video), steady=False, max_size=None if with_peers else 64
        )

        @cache
        def ours(name: str) -> tuple[Mosaic, Run]:
            method = methods.get(name) or DefaultMethod()
            return run_own(replace(job, method=method, out=f"{folder}/{name}"), settings.end_frame)

        for name in methods:
            mosaic: Mosaic | None
            if name in PEERS:
                run = run_peer(name, ours("default")[0], job, Path(folder, name), settings.end_frame)
                mosaic = run.linked
            else:
                mosaic, run = ours(name)
            score = score_mosaic(mosaic, case.truth, case.name in settings.rescale) if mosaic else None
            if score and score.absent and settings.end_frame is None and name not in PEERS:
                raise SwipeError(f"{case.truth}: {score.absent} of its frames are not in {case.video.name}")
            outcomes[name] = _Outcome(score, run)
    return outcomes


def _rows(name: str, outcomes: dict[str, _Outcome]) -> list[list[str]]:
    scores, runs = [one.score for one in outcomes.values()], [one.run for one in outcomes.values()]
    unit = next((score.unit for score in scores if score), "")
    rows = [[name, unit, *(f"{score.error:.2f}" if score else "failed" for score in scores)]]
    if any(score and score.view_error is not None for score in scores):
        rows.append([f"{name}, view", unit, *(f"{score.view_error:.2f}" if score else "failed" for score in scores)])
    if PEERS.keys() & outcomes:
        rows.append([f"{name}, linked", "frames", *(str(len(run.linked.frames) if run.linked else 0) for run in runs)])
        rows.append([f"{name}, CPU time", "s", *(f"{run.cpu_seconds:.1f}" for run in runs)])
    return rows


def compare(settings: CompareSettings) -> str:
    """Returns the table as Markdown."""
    cases, methods = _cases(existing_path(required("clips", settings.clips))), _methods(settings)
    out, progress = local_path(settings.out), Progress(settings.quiet)
    check_writable(out)
    with owned_files(out, ["results.md", "results.csv", *(f"{case.name}.png" for case in cases)]) as staging:
        table = [["clip", "unit", *methods]]
        for case in progress.each(cases, "Comparing", len(cases), "clips"):
            outcomes = _outcomes(case, methods, settings)
            scores = {name: outcome.score for name, outcome in outcomes.items() if outcome.score}
            if not scores:
                raise SwipeError(f"{case.video}: no method placed any frames; add default to methods=")
            plot_alignments(scores, staging / f"{case.name}.png")
            table += _rows(display_name(case.name), outcomes)
        markdown = "".join(f"| {' | '.join(row)} |\n" for row in [table[0], ["---"] * len(table[0]), *table[1:]])
        (staging / "results.md").write_text(markdown, encoding="utf-8")
        with (staging / "results.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(table)
    return markdown
