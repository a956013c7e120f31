"""From a `Scene` to a `Track`: each step by `cell_matching`, laid out flat under the motion `prior`."""
