"""Matching frames that are close together, by the NCC of small cells. For a pair, in order:

- `candidates` searches the pair's texture images for a few possible poses.
- `alignment` refines each to a sub-pixel `state`, by a robust fit to the cells' peaks.
- `evidence` describes how well it fits, and `judge` has the forests turn that into a belief and sigmas.
- `choosing` takes one candidate or none, with `continuity` choosing along a whole clip.

`estimator` runs those steps in blocks, and `faint` runs it on smaller frames if that does better.
"""
