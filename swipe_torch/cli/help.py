"""--help, written from the settings' own descriptions."""

from dataclasses import fields, is_dataclass
from typing import Any

from swipe_torch.methods.registry import METHODS

from .commands import COMMANDS

_TRAINING_ONLY = tuple(
    f"  method.{key}" for key in ("scenes", "outings", "albums", "belief", "error", "shape", "step", "link")
)


def general_help() -> str:
    commands = [f"  {name:<10}{command.summary}" for name, command in COMMANDS.items()]
    closing = ["", "For example: swipe-mosaic infer video=shelf.mp4", "Each command has its own --help."]
    return "\n".join(["usage: swipe-mosaic COMMAND [key=value ...]", "", *commands, *closing])


def _option_lines(settings: Any, prefix: str = "") -> list[str]:
    lines = []
    for entry in sorted(fields(settings), key=lambda entry: not entry.metadata.get("first")):
        value = getattr(settings, entry.name)
        shown = getattr(value, "name", "" if value is None else str(value).replace("'", "").replace(" ", "").lower())
        if "help" in entry.metadata:
            text = entry.metadata["help"].format(methods=", ".join(METHODS))
            lines.append(f"  {f'{prefix}{entry.name}={shown}':<29} {text}")
        if is_dataclass(value):
            lines += _option_lines(value, f"{prefix}{entry.name}.")
    return lines


def command_help(name: str) -> str:
    command = COMMANDS[name]
    options = _option_lines(command.settings())
    if name == "train":
        options.insert(0, f"  {'preset=full':<29} full, or tiny to try the machinery in seconds")
    if name in ("infer", "batch"):
        options = [line for line in options if not line.startswith(_TRAINING_ONLY)]
    examples = [f"  swipe-mosaic {name} {example}".rstrip() for example in command.examples]
    heading = [f"swipe-mosaic {name}: {command.summary}", "", "Examples:", *examples]
    return "\n".join([*heading, "", "Options, with their defaults:", *options])
