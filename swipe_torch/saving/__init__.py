"""Saving pictures while the source is read: `selection` picks the keyframes, and `images` writes them."""
