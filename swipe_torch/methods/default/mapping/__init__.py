"""From cameras to places, and the `closure` test of whether they make a circle. It chooses between no maps."""
