"""From a view graph to `Solved` cameras, which turn on the spot or also travel. Several hypotheses share them."""
