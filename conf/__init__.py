"""Hydra configs. Each extends a schema that swipe_torch/settings.py defines, with its defaults and help."""
