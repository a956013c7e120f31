"""From a scene and its track to a `ViewGraph`: keyframes, revisits and judged correspondences. It makes no map.

- Select and pair: `keyframes`, the `path` that runs through them, `pairing` and `loops`; and `sampling` for a vote.
- Match: `matching` gives weighted correspondences, from flow, from `wide_baseline`'s keypoints, or from cells.
  Before a still camera, `close_up` matches only what moves.
- Weigh: `pair_judge` fits each pair's motion and gives its chance, and `edges` weighs the pairs together. Where they
  are blind, `move_prior` supplies `estimates`.
"""
