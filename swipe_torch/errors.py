"""What goes wrong, in words for the person who ran the command."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path


class SwipeError(Exception):
    """A fault the user can mend. The message names the path or value, and the cause."""


@dataclass(frozen=True)
class Notice:
    """A warning that does not stop the run. It may name the author's files: see `mosaic.privacy`."""

    code: str
    message: str
    frames: tuple[int, ...] = field(default=(), compare=False)  # where it applies, two by two if between frames


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    for module in modules:
        if find_spec(module) is None:
            raise SwipeError(
                f"{purpose} needs {module}, which comes with the '{extra}' extra: "
                f'run pip install ".[{extra}]" in the checkout'
            )


@contextmanager
def explain_os_errors(path: Path, action: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SwipeError(f"{path}: cannot {action}: {error.strerror or error}") from error


def first_line(error: BaseException) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0]
