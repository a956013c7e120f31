"""From correspondences to cameras, and from cameras to a map. Image points are in frame sides, from the centre.

`two_view` fits each pair alone, `relief` settles which way each went, and `steadiness` what a step should have been.
`view_graph` and `averaging` join the pairs into a first guess, `bundle` adjusts everything together, and `mapping`
reads the map off the cameras.
"""
