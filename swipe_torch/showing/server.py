"""Serving a mosaic's own files and no others: its folder may also hold the user's."""

import sys
from collections.abc import Callable
from functools import partial
from http import HTTPStatus
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from swipe_torch.errors import SwipeError
from swipe_torch.mosaic.document import Mosaic
from swipe_torch.mosaic.folder import OUTPUT_FILES


def files_of(mosaic: Mosaic) -> set[str]:
    images = [name for frame in mosaic.frames for name in (frame.image, frame.medium, frame.preview)]
    return {*OUTPUT_FILES, *filter(None, [*images, mosaic.motion, mosaic.overview.image if mosaic.overview else None])}


class MosaicHandler(SimpleHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def __init__(self, *arguments: Any, allowed: Callable[[], set[str]], directory: str) -> None:
        self._allowed = allowed
        super().__init__(*arguments, directory=directory)

    def send_head(self) -> Any:
        path = Path(self.translate_path(self.path))
        page = path / "index.html" if path == Path(self.directory) else path
        is_own = page.is_relative_to(self.directory) and page.relative_to(self.directory).as_posix() in self._allowed()
        if not is_own or not page.resolve().is_relative_to(self.directory):
            self.send_error(HTTPStatus.NOT_FOUND)
            return None
        return super().send_head()

    def log_message(self, format: str, *arguments: Any) -> None:
        """A drag asks for hundreds of images; logging them would bury the address."""


class Server(ThreadingHTTPServer):
    def handle_error(self, request: Any, client_address: Any) -> None:
        # Browsers drop the requests for images that a drag has already passed.
        if not isinstance(sys.exception(), ConnectionError):
            super().handle_error(request, client_address)


def listening(host: str, port: int, handler: Callable[..., MosaicHandler]) -> Server:
    try:
        return Server((host, port), handler)
    except OSError as error:
        raise SwipeError(f"host={host} port={port}: cannot serve there: {error.strerror}") from error


def make_server(mosaic: Mosaic, folder: Path, host: str, port: int) -> Server:
    names = files_of(mosaic)
    return listening(host, port, partial(MosaicHandler, allowed=lambda: names, directory=str(folder.resolve())))
