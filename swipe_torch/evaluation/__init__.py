"""Ground truth, alignment, comparisons and plots."""
