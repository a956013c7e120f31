"""The paper's diagnostic pictures for one run: why a pair was judged as it was, and what loop closure did."""

import numpy as np
import torch
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Ellipse

from swipe_torch.errors import SwipeError
from swipe_torch.features.ncc import GRIDS, ncc_responses
from swipe_torch.helpers.figures import png_bytes
from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Estimator, Placement


def plot_path(placement: Placement, scale: float) -> Figure:
    figure = Figure((12, 5.5), layout="constrained")
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, layout, when in zip(panels, (placement.before_loops, placement.layout), ("Before", "After")):
        points = layout.poses.shift * scale
        links = LineCollection(list(points[placement.closures]), colors="tab:green", linewidths=0.7)
        axes.add_collection(links).set_label(f"{len(placement.closures)} loop points")
        axes.plot(*points.T, ".-", markersize=3, linewidth=0.7, label="frames")
        axes.plot(*points[1:][layout.guessed].T, "o", color="tab:orange", label="guessed")
        axes.set(title=f"{when} loop closure", xlabel="source pixels", aspect="equal")
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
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
