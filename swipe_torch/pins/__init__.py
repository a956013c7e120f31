"""Notes fixed to things in the scene. Nothing here needs torch or the source, so the editor starts at once.

`entries` reads and checks what an author gives. `tracking` finds each pin in the saved `pictures`, by its `patch`.
`keeping` carries pins over when a folder is written again.
"""
