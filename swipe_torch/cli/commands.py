"""What each command does with its settings. Each imports only what it needs, once its input is checked."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from swipe_torch import settings as schema
from swipe_torch.errors import SwipeError, require_extra
from swipe_torch.helpers.signature import is_ours
from swipe_torch.helpers.storage import existing_path, listed_paths, local_path, shell_word
from swipe_torch.settings import required

_TRAINING_MODULES = "pyrender", "trimesh", "torchvision"


def _infer(settings: schema.InferSettings) -> None:
    video = listed_paths(required("video", settings.video))[0]
    from swipe_torch.job.pipeline import infer

    mosaic = infer(settings)
    from swipe_torch.mosaic.summary import summary
    from swipe_torch.mosaic.weight import weight_report

    for warning in mosaic.warnings:
        print(f"warning: {video.name}: {warning.message}", file=sys.stderr)
    if not settings.quiet:
        folder = mosaic.folder or Path()
        print(summary(mosaic, settings.diagnostics))
        print(weight_report(mosaic))
        print(f"Open {folder / 'index.html'}")
        print(f"To add notes to it: swipe-mosaic edit {shell_word(f'mosaic={folder}')}")
        if is_ours(folder / "mosaic.html"):
            print(f"To send it to someone: {folder / 'mosaic.html'}")


def _batch(settings: schema.BatchSettings) -> None:
    from swipe_torch.job.batching import catalogue_folder, run_batch

    outcomes = run_batch(settings)
    for outcome in outcomes:
        for warning in outcome.mosaic.warnings if outcome.mosaic else []:
            print(f"warning: {outcome.source.name}: {warning.message}", file=sys.stderr)
        if outcome.error:
            print(f"error: {outcome.source.name}: {outcome.error}", file=sys.stderr)
    failed, skipped = [one.source.name for one in outcomes if one.error], sum(one.skipped for one in outcomes)
    if not settings.quiet:
        print(f"Made {len(outcomes) - len(failed) - skipped} of {len(outcomes)}; {skipped} had not changed.")
        print(f"Open {catalogue_folder(settings) / 'index.html'}")
    if failed:
        raise SwipeError(f"{len(failed)} of {len(outcomes)} failed: {', '.join(failed)}")


def _export(settings: schema.ExportSettings) -> None:
    from swipe_torch.exporting.command import run_export

    out, contents = run_export(settings)
    if not settings.quiet:
        print(f"Wrote {out}: {contents}.")


def _train(settings: schema.TrainSettings) -> None:
    require_extra("train", "training", *_TRAINING_MODULES)
    from swipe_torch.job.train import train

    train(settings)


def _view(settings: schema.ViewSettings) -> None:
    from swipe_torch.showing.show import show

    show(settings)


def _studio(settings: schema.StudioSettings) -> None:
    from swipe_torch.studio.launching import run_studio

    run_studio(settings)


def _edit(settings: schema.EditSettings) -> None:
    from swipe_torch.studio.launching import edit_in_studio

    edit_in_studio(settings)


def _evaluate(settings: schema.EvaluateSettings) -> None:
    from swipe_torch.mosaic.document import load_mosaic

    mosaic, truth = (load_mosaic(required("mosaic", settings.mosaic)), existing_path(required("truth", settings.truth)))
    from swipe_torch.evaluation.score import score_mosaic

    score = score_mosaic(mosaic, truth, settings.rescale)
    measure = "mean squared error" if score.unit == "cm^2" else "RMS error"
    against = "" if score.view_error is None else ", camera: against the camera's centre, as in the paper"
    print(f"{score.error:.3f} {score.unit} {measure} over {len(score.truth)} frames{against}")
    if score.view_error is not None:
        print(f"{score.view_error:.3f} cm^2, view: against where the optical axis meets a plane 1 m ahead")
    if score.sweep is not None:
        print(f"{score.sweep.min():.3f} to {score.sweep.max():.3f} cm^2 in the planes of single cameras")
    if score.absent:
        print(
            f"warning: {truth}: {score.absent} of its frames are not in the mosaic and were not scored", file=sys.stderr
        )
    if settings.plot is not None:
        from swipe_torch.evaluation.plots import plot_alignments

        plot_alignments({mosaic.title or "mosaic": score}, local_path(settings.plot))


def _compare(settings: schema.CompareSettings) -> None:
    from swipe_torch.evaluation.compare import compare

    table = compare(settings)
    if not settings.quiet:
        print(f"{table}\nThe table and the plots are in {settings.out}")


def _suite(settings: schema.SuiteSettings) -> None:
    require_extra("train", "rendering", *_TRAINING_MODULES)
    from swipe_torch.helpers.progress import Progress
    from swipe_torch.renderer.suite import write_suite

    write_suite(local_path(settings.out), settings.seed, Progress(settings.quiet))
    if not settings.quiet:
        print(f"Next: swipe-mosaic compare clips={settings.out}")


def _selftest(settings: schema.SelftestSettings) -> None:
    from swipe_torch.evaluation.selftest import selftest

    selftest(settings.device, partial(print, flush=True))


@dataclass(frozen=True)
class Command:
    summary: str
    settings: type
    run: Callable[[Any], None]
    examples: list[str]


COMMANDS = {
    "studio": Command(
        "make, mend and publish mosaics in the browser",
        schema.StudioSettings,
        _studio,
        ["", "workspace=shop", "host=192.168.1.20"],
    ),
    "infer": Command(
        "turn a video or a folder of photos into a mosaic",
        schema.InferSettings,
        _infer,
        [
            "video=shelf.mp4",
            "'video=clip (1).mov' start=0:05 end=20 single_file=true",
            "'video=[top.mp4,bottom.mp4]'",
            "--multirun video=a.mp4,b.mp4 out=mosaics",
        ],
    ),
    "batch": Command(
        "make a mosaic of each subfolder or video, and a page that lists them",
        schema.BatchSettings,
        _batch,
        ["folder=shop crop=1:1", "--multirun folder=shop parts=4 part=0,1,2,3 hydra/launcher=ray"],
    ),
    "export": Command(
        "make a film, stills, a zip, a flat site or cameras from a mosaic",
        schema.ExportSettings,
        _export,
        ["mosaic=car_mosaic", "mosaic=car_mosaic kind=gif crop=1:1 out=car.gif", "mosaic=car_mosaic kind=colmap"],
    ),
    "train": Command(
        "render scenes and train a model",
        schema.TrainSettings,
        _train,
        ["", "preset=tiny", "method=paper method.width=768"],
    ),
    "view": Command(
        "open a mosaic, or serve it",
        schema.ViewSettings,
        _view,
        ["mosaic=shelf_mosaic", "mosaic=shelf_mosaic window=true", "mosaic=shelf_mosaic serve=true"],
    ),
    "edit": Command("open the studio on one mosaic", schema.EditSettings, _edit, ["mosaic=car_mosaic"]),
    "evaluate": Command(
        "score a mosaic against the true camera path",
        schema.EvaluateSettings,
        _evaluate,
        ["mosaic=loop_mosaic truth=suite/loop.truth.csv plot=loop.png"],
    ),
    "compare": Command(
        "score several methods on several clips",
        schema.CompareSettings,
        _compare,
        ["clips=suite", "clips=rgbd_dataset_freiburg2_xyz 'methods=[paper,ncc]' end_frame=950"],
    ),
    "suite": Command("render the benchmark clips with their true paths", schema.SuiteSettings, _suite, ["out=suite"]),
    "selftest": Command(
        "check that a GPU gives the CPU's maps, and time both", schema.SelftestSettings, _selftest, [""]
    ),
}
