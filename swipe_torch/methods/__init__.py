"""Ways to place frames. Each has a folder, and a line in `registry`."""
