"""What a model learned, and how honest its sigmas are."""

from pathlib import Path

import numpy as np
from scipy.special import erf

from swipe_torch.features.encoding import FEATURE_CELLS
from swipe_torch.features.ncc import GRIDS
from swipe_torch.figures import saved_figure
from swipe_torch.forest.store import Model
from swipe_torch.motion.candidates import NAMES

from .fitting import Validation


def plot_feature_use(model: Model, path: Path) -> None:
    """By grid cell for the paper's translation forest; by name for the default's, whose features pool the cells."""
    if "translation" not in model.forests:
        with saved_figure(path, (11, 12)) as figure:
            for axes, (name, forest) in zip(figure.subplots(1, 2, sharey=True), model.forests.items()):
                axes.barh(NAMES[::-1], forest.feature_use().cpu().numpy()[::-1])
                axes.set(title=f"{name} forest", xlabel="splits that read the feature", ymargin=0.01)
        return
    use, (grid_of, cell_of) = (model.forests["translation"].feature_use().cpu().numpy(), np.array(FEATURE_CELLS).T)
    with saved_figure(path, (16, 2.8)) as figure:
        for axes, grid in zip(figure.subplots(1, len(GRIDS)), GRIDS):
            counts = np.bincount(cell_of[grid_of == grid], use[grid_of == grid]).reshape(grid, grid)
            figure.colorbar(axes.imshow(counts, vmin=0, aspect=9 / 16), shrink=0.6)
            axes.set(title=f"{grid}x{grid}: {int(counts.sum())} splits", xticks=[], yticks=[])


def plot_calibration(validation: Validation, path: Path) -> None:
    multiples = np.linspace(0, 4, 81)
    with saved_figure(path, (11, 4.5)) as figure:
        coverage, scatter = figure.subplots(1, 2)
        coverage.plot(multiples, erf(multiples / np.sqrt(2)), "k--", label="Gaussian")
        for axis, error in validation.errors.items():
            sigma = validation.sigmas[axis]
            coverage.plot(multiples, (np.abs(error) <= multiples[:, None] * sigma).mean(1), label=axis)
            if axis != "angle":
                scatter.loglog(sigma, np.abs(error) + 1e-3, ".", markersize=2, label=axis)
        scatter.axline((1, 2), (2, 4), color="black", linestyle="--", label="two sigmas")
        coverage.set(xlabel="predicted sigmas", ylabel="share of errors within", title="Pairs from unseen scenes")
        scatter.set(xlabel="predicted sigma, working pixels", ylabel="error, working pixels")
        coverage.legend()
        scatter.legend()
