"""The paper's diagnostic pictures for one run: why a pair was judged as it was, and what loop closure did."""

from pathlib import Path

import numpy as np
import torch
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import SubFigure
from matplotlib.patches import Ellipse

from swipe_torch.batches import upload
from swipe_torch.errors import SwipeError
from swipe_torch.features.ncc import GRIDS, ncc_responses
from swipe_torch.figures import saved_figure
from swipe_torch.media.working import WorkingFrames
from swipe_torch.motion import Estimator
from swipe_torch.motion.default import DefaultEstimator
from swipe_torch.motion.judge import ForestJudge
from swipe_torch.motion.paper import PaperEstimator
from swipe_torch.placement import Placement


def plot_path(placement: Placement, scale: float, path: Path) -> None:
    with saved_figure(path, (12, 5.5)) as figure:
        panels = figure.subplots(1, 2, sharex=True, sharey=True)
        for axes, layout, when in zip(panels, (placement.before_loops, placement.layout), ("Before", "After")):
            points = layout.poses[:, :2] * scale
            links = LineCollection(list(points[placement.closures.pairs]), colors="tab:green", linewidths=0.7)
            axes.add_collection(links).set_label(f"{len(placement.closures)} loop points")
            axes.plot(*points.T, ".-", markersize=3, linewidth=0.7, label="frames")
            axes.plot(*points[1:][layout.guessed].T, "o", color="tab:orange", label="guessed")
            axes.set(title=f"{when} loop closure", xlabel="source pixels", aspect="equal")
        panels[0].invert_yaxis()
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)


def _plot_responses(row: SubFigure, pictures: np.ndarray) -> None:
    first, second = torch.from_numpy(pictures).split(1)
    for axes, grid, responses in zip(row.subplots(1, len(GRIDS)), GRIDS, ncc_responses(first, second)):
        framed = torch.nn.functional.pad(responses[0], (1, 1, 1, 1), value=torch.nan)
        axes.imshow(framed.transpose(1, 2).flatten(2).flatten(0, 1).numpy(), vmin=-1, vmax=1)
        axes.set(title=f"NCC, {grid}x{grid}", xticks=[], yticks=[])


def _plot_trees(axes: Axes, estimator: Estimator, pair: np.ndarray) -> None:
    """The paper's trees predict the shift. The default's predict the error of a measured shift."""
    if isinstance(estimator, PaperEstimator):
        leaves = estimator.translation.leaves(estimator.features(estimator.stretched(pair[0]), np.array([[0, 1]])))
        axes.plot(*estimator.to_shift(estimator.translation.mean[leaves[0]].cpu().numpy()).T, "o", label="trees")
    elif isinstance(estimator, DefaultEstimator) and isinstance(judge := estimator.judge, ForestJudge):
        found = estimator.matcher.load(pair).search(np.zeros(1, int))
        verdicts, features = judge(found), upload(found.features, judge.device)
        best = verdicts.merit.argmax()
        errors = judge.error.mean[judge.error.leaves(features)[best]].exp().cpu().numpy()
        for tree, (x, y, _) in enumerate(errors):
            label = None if tree else "each tree's typical error"
            axes.add_patch(
                Ellipse(
                    tuple(found.state[best, :2]), 2 * x, 2 * y, fill=False, color="tab:blue", alpha=0.4, label=label
                )
            )
        lines = [
            f"({x:.1f}, {y:.1f}): belief {belief:.2f}" for (x, y), belief in zip(found.state[:, :2], verdicts.belief)
        ]
        axes.text(0.02, 0.02, "\n".join(["Candidates", *lines]), transform=axes.transAxes, fontsize=8)


def plot_pair(frames: WorkingFrames, estimator: Estimator, pair: np.ndarray, path: Path) -> None:
    pictures, motion = frames.read(pair[0]), estimator.measure(pair)
    with saved_figure(path, (16, 6.5)) as figure:
        top, bottom = np.ravel(figure.subfigures(2, 1, height_ratios=[3, 2]))  # type: ignore[arg-type]
        *views, axes = top.subplots(1, 3)
        for view, picture, row in zip(views, pictures, pair[0]):
            view.imshow(picture, cmap="gray", vmin=0, vmax=255)
            view.set(title=f"Frame {frames.indices[row]}", xticks=[], yticks=[])
        _plot_trees(axes, estimator, pair)
        if motion.found[0]:
            (x, y, _), sigma = motion.pose[0], motion.sigma[0]
            axes.plot(x, y, "+", color="tab:red", markersize=12)
            axes.add_patch(
                Ellipse((x, y), 4 * sigma[0], 4 * sigma[1], fill=False, color="tab:red", label="Gaussian, two sigmas")
            )
            axes.legend(loc="upper right", fontsize=8)
        title = "The camera's shift" if motion.found[0] else "No match"
        axes.set(title=title, xlabel="working pixels", aspect="equal", adjustable="datalim", xmargin=0.4, ymargin=0.4)
        axes.autoscale_view()
        axes.invert_yaxis()
        _plot_responses(bottom, pictures)


def write_diagnostics(
    folder: Path, frames: WorkingFrames, placement: Placement, estimator: Estimator, pair: list[int] | None
) -> None:
    if pair and not set(pair) <= set(frames.indices):
        raise SwipeError(f"pair={pair}: the frames in use run from {frames.indices[0]} to {frames.indices[-1]}")
    rows = sorted(map(frames.indices.index, set(pair))) if pair else [len(frames) // 2 - 1, len(frames) // 2]
    plot_path(placement, frames.source_size[0] / frames.size[0], folder / "path.png")
    plot_pair(frames, estimator, np.array([rows]), folder / "pair.png")
