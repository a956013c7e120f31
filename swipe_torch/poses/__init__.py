"""Camera poses from structure from motion or motion capture, and their projection on a plane."""

from swipe_torch.geometry.cameras import Cameras

from .readers import read_cameras

__all__ = ["Cameras", "read_cameras"]
