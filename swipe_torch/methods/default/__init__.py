"""The default method: geometry measures, and forests judge. Each folder may import only those above it.

| Folder       | Turns                     | Into        |
| ------------ | ------------------------- | ----------- |
| `prepare`    | frames                    | `Scene`     |
| `tracking`   | a scene                   | `Track`     |
| `graph`      | both                      | `ViewGraph` |
| `voting`     | a sample of its pairs     | `Vote`      |
| `cameras`    | a view graph              | `Solved`    |
| `mapping`    | cameras                   | places      |
| `hypotheses` | a view graph and its vote | `Candidate` |
| `judge`      | a candidate               | `Verdict`   |

`proposing` orders the candidates, `pipeline` chooses among them, and `training` fits all the forests to rendered
scenes. The mathematics is in `swipe_torch.geometry`.
"""

from swipe_torch.methods.interface import MethodEntry, deferred
from swipe_torch.settings import SHAPES, DefaultMethod

ENTRY = MethodEntry(
    DefaultMethod,
    deferred("default.pipeline:estimator"),
    deferred("default.pipeline:place"),
    deferred("default.model:open_model"),
    deferred("default.training:DefaultRecipe"),
    shapes=SHAPES,
)
