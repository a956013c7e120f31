"""Giving each saved frame the picture that a camera on a rig would have taken. docs/steadying.md has the reasons.

`plan` reads as the list of steps. An orbit is aimed by `scene`, `subject` and `aim`, or with no cameras by `turntable`;
a slide or a turn loses only its `roll`. Then `window` chooses one rectangle for all frames, `easing` does less for
those that cannot fill it, and `light` evens their exposure. Nothing here draws: `saving.views` does.

Places are in source pixels from a frame's centre, unless a docstring says otherwise.
"""
