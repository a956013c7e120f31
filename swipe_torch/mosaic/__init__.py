"""A layout in, the output folder out, and back."""
