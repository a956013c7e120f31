"""Feature vectors in, a Gaussian out: a multi-output regression forest in plain torch."""

from .fit import fit_forest
from .trees import LIKELY, Forest, Gaussian

__all__ = ["LIKELY", "Forest", "Gaussian", "fit_forest"]
