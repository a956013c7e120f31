"""Render, extract, fit, validate and save. Inference never imports this."""
