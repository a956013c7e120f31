"""What can be told of this machine's GPU without waiting for torch."""

import platform
import shutil
import sys
from pathlib import Path


def has_nvidia_driver() -> bool:
    return bool(shutil.which("nvidia-smi")) or Path("/proc/driver/nvidia/version").exists()


def may_be_a_gpu(name: str) -> bool:
    """Of the value of `device=`. Once torch is loaded, it costs nothing to ask it."""
    if name != "auto":
        return name != "cpu"
    return "torch" in sys.modules or has_nvidia_driver() or (sys.platform, platform.machine()) == ("darwin", "arm64")
