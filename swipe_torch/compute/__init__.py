"""Where torch runs, and how much it is given at once."""
