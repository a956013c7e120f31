"""What every method's training shares: rendering, labels, fitting and validation. Inference never imports this."""
