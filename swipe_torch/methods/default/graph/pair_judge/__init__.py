"""The pair forest: whether a motion that was fitted to two views is right, or its mirror image, or neither."""
