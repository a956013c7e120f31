"""Frame pairs in, motion with uncertainty out, behind one interface for every method."""

from .interface import Estimator, Expectation, Motions

__all__ = ["Estimator", "Expectation", "Motions"]
