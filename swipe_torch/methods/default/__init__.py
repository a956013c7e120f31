"""The default method: geometry measures, and forests judge.

For a pair of frames, in order:

- `candidates` searches the pair's texture images for a few possible poses.
- `alignment` refines each to a sub-pixel `state`, by a robust fit to the NCC peaks of small cells.
- `evidence` describes how well it fits, and `judge` has the forests turn that into a belief and sigmas.
- `choosing` takes one candidate or none, with `continuity` choosing along a whole clip.

`estimator` runs those steps in blocks, and `faint` runs it on smaller frames if that does better.

For a clip, `rounds` measures the steps and lays them out under the `prior`, and strengthens the layout with longer
strides. `shapes` then reads whether it is a slide, a turn or an orbit. A slide has its `loops` closed.

`photos` have no order to follow, so the `survey` matches them; it also finds a clip's far `revisits`.
`training` fits all the forests to rendered scenes.
"""

from swipe_torch.methods.interface import MethodEntry, deferred
from swipe_torch.settings import SHAPES, DefaultMethod

ENTRY = MethodEntry(
    DefaultMethod,
    deferred("default.cell_matching.faint:at_the_best_size"),
    deferred("default.pipeline:place"),
    deferred("default.model:open_model"),
    deferred("default.training:DefaultRecipe"),
    shapes=SHAPES,
)
