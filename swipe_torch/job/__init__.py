"""The two jobs: making a mosaic (`pipeline`, and its `locating` stage), and training a model."""
