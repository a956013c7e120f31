"""*Swipe Mosaics from Video* (Reynolds, Haines and Brostow): forests regress each pair's motion.

`estimator` runs the forests on `features.encoding`, `rounds` lays the frames out, and `training` fits the forests.
"""

from swipe_torch.methods.interface import MethodEntry, deferred
from swipe_torch.settings import PaperMethod

ENTRY = MethodEntry(
    PaperMethod,
    deferred("paper.estimator:PaperEstimator"),
    deferred("paper.pipeline:place"),
    deferred("paper.estimator:open_model"),
    deferred("paper.training:PaperRecipe"),
)
