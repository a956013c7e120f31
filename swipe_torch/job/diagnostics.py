"""Diagnostic pictures of one run: why a pair was judged as it was, the path, and where that failed its check."""

import numpy as np
import torch
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Ellipse

from swipe_torch.errors import SwipeError
from swipe_torch.features.ncc import GRIDS, ncc_responses
from swipe_torch.geometry.cameras import Cameras
from swipe_torch.geometry.mapping import level_axes
from swipe_torch.helpers.figures import png_bytes
from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Estimator, Placement


def _plot_cameras(axes: Axes, cameras: Cameras) -> None:
    """From above, coloured from the first to the last. Those of a turn share one spot, so they are set on a circle."""
    level = level_axes(cameras.axes)
    places, ahead = cameras.centres @ level, cameras.axes[:, :, 2] @ level
    places = places if np.ptp(places, axis=0).any() else ahead
    axes.quiver(*places[:, ::2].T, *ahead[:, ::2].T, np.arange(len(places)), angles="xy", width=0.005)
    axes.set(title="Cameras from above", aspect="equal", adjustable="datalim", xticks=[], yticks=[])
    axes.margins(0.15)


def plot_path(placement: Placement, scale: float) -> Figure:
    figure, count = Figure((12, 5.5), layout="constrained"), 3 if placement.survey else 2
    panels = [figure.add_subplot(1, count, 1)]
    panels.append(figure.add_subplot(1, count, 2, sharex=panels[0], sharey=panels[0]))
    for axes, layout, when in zip(panels, (placement.before_loops, placement.layout), ("Before", "After")):
        points = layout.poses.shift * scale
        links = LineCollection(list(points[placement.closures]), colors="tab:green", linewidths=0.7)
        axes.add_collection(links).set_label(f"{len(placement.closures)} loop points")
        axes.plot(*points.T, ".-", markersize=3, linewidth=0.7, label="frames")
        axes.plot(*points[1:][layout.guessed].T, "o", color="tab:orange", label="guessed")
        axes.set(title=f"{when} loop closure", xlabel="source pixels", aspect="equal")
    failed = points[placement.faults]
    panels[1].add_collection(LineCollection(list(failed), colors="tab:red", linewidths=3, alpha=0.6))
    panels[1].plot(*failed.reshape(-1, 2).T, "x", color="tab:red", label=f"{len(failed)} failed checks")
    panels[0].invert_yaxis()
    if survey := placement.survey:
        _plot_cameras(figure.add_subplot(1, count, 3), (survey.transposed() if survey.sideways else survey).cameras)
    figure.legend(*panels[1].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _plot_responses(row: SubFigure, pictures: np.ndarray) -> None:
    first, second = torch.from_numpy(pictures).split(1)
    for axes, grid, responses in zip(row.subplots(1, len(GRIDS)), GRIDS, ncc_responses(first, second)):
        framed = torch.nn.functional.pad(responses[0], (1, 1, 1, 1), value=torch.nan)
        axes.imshow(framed.transpose(1, 2).flatten(2).flatten(0, 1).numpy(), vmin=-1, vmax=1)
        axes.set(title=f"NCC, {grid}x{grid}", xticks=[], yticks=[])


def plot_pair(frames: WorkingFrames, estimator: Estimator, pair: np.ndarray) -> Figure:
    pictures, motion = frames.read(pair[0]), estimator.measure(pair)
    figure = Figure((16, 6.5), layout="constrained")
    top, bottom = np.ravel(figure.subfigures(2, 1, height_ratios=[3, 2]))  # type: ignore[arg-type]
    *views, axes = top.subplots(1, 3)
    for view, picture, row in zip(views, pictures, pair[0]):
        view.imshow(picture, cmap="gray", vmin=0, vmax=255)
        view.set(title=f"Frame {frames.indices[row]}", xticks=[], yticks=[])
    estimator.explain(pair, axes)
    if motion.found[0]:
        (x, y), sigma = motion.pose.shift[0], motion.sigma.shift[0]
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
    return figure


def diagnostic_plots(
    frames: WorkingFrames, placement: Placement, estimator: Estimator, pair: list[int] | None
) -> dict[str, bytes]:
    if pair and not set(pair) <= set(frames.indices):
        raise SwipeError(f"pair={pair}: the frames in use run from {frames.indices[0]} to {frames.indices[-1]}")
    rows = sorted(map(frames.indices.index, set(pair))) if pair else [len(frames) // 2 - 1, len(frames) // 2]
    return {
        "path.png": png_bytes(plot_path(placement, frames.source_size[0] / frames.size[0])),
        "pair.png": png_bytes(plot_pair(frames, estimator, np.array([rows]))),
    }
