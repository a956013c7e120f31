"""How honest a model's sigmas are."""

from pathlib import Path

import numpy as np
from scipy.special import erf

from swipe_torch.helpers.figures import saved_figure

from .fitting import Validation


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
