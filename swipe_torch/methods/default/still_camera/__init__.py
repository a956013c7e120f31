"""Before a still camera, the one thing that moves is the scene.

`backdrop` finds what stands still, and `close_up` cuts out the rest. If that turns, `rings` orders the pictures and
`spin` measures their angles, for `turntable` to map. If it goes by, `passing` follows it as a flat strip.
"""
