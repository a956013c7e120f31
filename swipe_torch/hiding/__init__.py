"""Covering something private in every picture that shows it."""
