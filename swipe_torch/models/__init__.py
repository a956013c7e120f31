"""The shipped models. `python train.py` and `python train.py method=paper` train them."""

from pathlib import Path


def shipped_model(method_name: str) -> Path:
    return Path(__file__).with_name(f"{method_name}.safetensors")
