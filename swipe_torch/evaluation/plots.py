"""Paths beside the truth."""

from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection

from swipe_torch.helpers.figures import saved_figure

from .score import Score


def plot_alignments(scores: dict[str, Score], path: Path) -> None:
    """One panel for each named score, and one for the per-camera sweep if there is one."""
    sweeps = {name: score.sweep for name, score in scores.items() if score.sweep is not None}
    panels = len(scores) + bool(sweeps)
    columns = min(panels, 4 if panels > 3 else 3)
    rows = -(-panels // columns)
    with saved_figure(path, (5.2 * columns, 3.8 * rows)) as figure:
        for position, (name, score) in enumerate(scores.items(), 1):
            axes = figure.add_subplot(rows, columns, position)
            axes.add_collection(
                LineCollection(list(np.stack([score.truth, score.aligned], 1)), colors="0.8", linewidths=0.5)
            )
            axes.plot(*score.truth.T, color="tab:blue", linewidth=2.5, label="truth")
            axes.plot(*score.aligned.T, color="tab:red", linewidth=1, label="estimate")
            axes.set_title(f"{name}: {score.error:.2f} {score.unit}", parse_math=False)
            axes.set(
                xlabel={"cm^2": "cm", "% of frame width": "pixels"}.get(score.unit, "degrees"),
                aspect="equal",
                adjustable="datalim",
            )
            axes.invert_yaxis()
            axes.legend()
        if sweeps:
            axes = figure.add_subplot(rows, columns, panels)
            for name, sweep in sweeps.items():
                axes.plot(sweep, label=name)
            axes.set(title="Error in each camera's own plane", xlabel="camera", ylabel="cm^2")
            axes.legend()
