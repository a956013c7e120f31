"""The `swipe-mosaic` command."""

import io
import signal
import sys
import threading

from swipe_torch.errors import SwipeError

from .commands import COMMANDS
from .help import command_help, general_help


def _run(arguments: list[str]) -> None:
    if not arguments or arguments[0] in ("-h", "--help"):
        print(general_help())
    elif arguments[0] not in COMMANDS:
        raise SwipeError(f"{arguments[0]}: no such command; choose from {', '.join(COMMANDS)}")
    elif {"-h", "--help"} & set(arguments):
        print(command_help(arguments[0]))
    else:
        from .launch import launch

        launch(arguments[0], arguments[1:])


def main(arguments: list[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A file name that the terminal cannot show must not end a finished run in an error.
            stream.reconfigure(errors="backslashreplace")
    if threading.current_thread() is threading.main_thread():
        # Being told to stop cleans up just as Ctrl-C does.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _run(sys.argv[1:] if arguments is None else arguments)
    except SwipeError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print("error: out of memory; try a smaller max_size= or fewer frames", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("stopped", file=sys.stderr)
        return 130
    return 0
