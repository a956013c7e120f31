"""Frames in; NCC responses, Gabor responses and feature vectors out. Everything is batched torch."""
