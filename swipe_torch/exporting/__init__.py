"""From a mosaic folder to films, stills, a flat site or cameras. `command` checks the options and picks the kind.

Pictures go along a `route` over the map, are drawn by `drawing`, and are written by `films` or `stills`. Cameras get
their `pictures` and `points`, and are written by `models`.
"""
