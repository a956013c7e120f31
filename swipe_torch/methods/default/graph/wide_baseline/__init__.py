"""Matching frames with no order to go by: a pile of photos, the parts of a video, the two ends of a circle.

`views` prepares each frame once. `retrieval` picks the pairs worth trying, `proposals` finds a map between the two
frames of each, and `checking` refines and describes it. In `links`, a forest decides which to believe.
`correspondences` hands the points on to the geometry.
"""
