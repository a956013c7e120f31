"""The default method: geometry measures, and forests judge. `attempts` runs these stages, and `pipeline` checks them.

0. If the camera stands still, the one thing that moves is the scene, and `still_camera` maps that. Otherwise:
1. First look. `cell_matching` measures each step of a video as a shift, a rotation and a scale, and these are laid out
   under the motion `prior`. Photos have no steps, so `wide_baseline` finds which of them overlap.
2. `model_choice` takes the simplest of the `model_fits` to a sample of pairs: a plane, a rotation, or full depth.
   If a `wide_lens` or a `followed` subject misled the first look, it is taken again on corrected frames.
   Footage that may lie `sideways` is tried both ways up.
   `clip_layouts` and `photo_layouts` then follow that model, short of `proof` of another. A long, plain orbit skips
   the first look.
   For a plane, `flat_clip` or `flat_photos` finishes that layout. The rest is for the other two.
3. Select and pair: `keyframes`, the `path` that runs through them, and `pairing`.
4. Match: `matching` gives weighted correspondences, from flow, keypoints or cells.
5. Judge: `pair_judge` fits each pair's motion and gives its chance, and `judging` weighs the pairs together. Where
   they are blind, `move_prior` supplies `estimates`.
6. Adjust: `reconstruction` finds all the cameras, in rounds, for `clip_cameras` or `photo_cameras`.
7. Map: `round_map` reads a turn or an orbit off the cameras, `slide_map` photos of a slide, and `walk_map` a walk
   that mixes them.
8. Check: `checking` holds the map against fresh measurements. If it fails, the next attempt is tried as its rival.

The mathematics is in `swipe_torch.geometry`. `training` fits all the forests to rendered scenes.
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
