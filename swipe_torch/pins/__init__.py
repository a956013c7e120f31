"""Notes fixed to things in the scene. Nothing here needs torch or the source, so the studio starts at once.

`entries` reads and checks what an author gives. `tracking` finds each pin in the saved `pictures`, by its `patch`.
When a folder is written again, `keeping` decides which pins it has, and `carrying` brings each to its thing by
`recognising` the frames.
"""
