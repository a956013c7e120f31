"""A subject turns before a still camera. `rings` sorts its pictures, `spin` fits each ring, `ordering` maps them."""

from .ordering import turntable

__all__ = ["turntable"]
