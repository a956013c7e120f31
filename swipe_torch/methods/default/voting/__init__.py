"""From a sample of pairs to a `Vote`: which shapes are likely, so that the likeliest is tried first."""
