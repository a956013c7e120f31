"""Serving a mosaic's own files and no others: its folder may also hold the user's."""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from http import HTTPStatus
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.signature import OUTPUT_FILES
from swipe_torch.mosaic.document import FILE_NAME, Mosaic, load_mosaic
from swipe_torch.mosaic.page import page_parts


def files_of(mosaic: Mosaic) -> set[str]:
    images = [name for frame in mosaic.frames for name in (frame.image, frame.medium, frame.preview)]
    return {*OUTPUT_FILES, *filter(None, [*images, mosaic.motion, mosaic.overview.image if mosaic.overview else None])}


def _version(file: Path) -> str:
    """Changes whenever the file is replaced, which its date in whole seconds may not."""
    status = file.stat()
    return f'"{status.st_ino:x}-{status.st_mtime_ns:x}-{status.st_size:x}"'


class MosaicHandler(SimpleHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True
    _tag: str | None = None

    def __init__(self, *arguments: Any, allowed: Callable[[], set[str]], folder: Path) -> None:
        self._allowed, self._folder = allowed, folder
        super().__init__(*arguments, directory=str(folder.resolve()))

    def send_head(self) -> Any:
        path = Path(self.translate_path(self.path))
        file = path / "index.html" if path == Path(self.directory) else path
        is_own = file.is_relative_to(self.directory) and file.relative_to(self.directory).as_posix() in self._allowed()
        if not is_own or not file.resolve().is_relative_to(self.directory) or not file.is_file():
            return self.send_error(HTTPStatus.NOT_FOUND)
        self._tag = _version(file)
        if self.headers.get("If-None-Match") == self._tag:
            self.send_response(HTTPStatus.NOT_MODIFIED)
            return self.end_headers()
        del self.headers["If-Modified-Since"]
        return super().send_head()

    def end_headers(self) -> None:
        if self._tag:
            self.send_header("ETag", self._tag)
            self.send_header("Cache-Control", "no-cache")
        self._tag = None
        super().end_headers()

    def reply_privately(self, status: HTTPStatus, kind: str, text: str) -> None:
        body = text.encode("utf-8", "replace")
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Frame-Options", "DENY")
        self.end_headers()
        self.wfile.write(body)

    def is_from_this_machine(self) -> bool:
        """A foreign Host is another site whose name was pointed at this machine."""
        address, port = self.connection.getsockname()[:2]
        own_hosts = [f"{host}:{port}" for host in (address, "localhost", "0.0.0.0")]
        return self.client_address[0] == address and self.headers.get("Host") in own_hosts

    def log_message(self, format: str, *arguments: Any) -> None:
        """A drag asks for hundreds of images; logging them would bury the address."""


class _ViewHandler(MosaicHandler):
    """The author's view has the names that the folder lacks."""

    def do_GET(self) -> None:
        address = urlsplit(self.path)
        if address.path == "/" and "author" in parse_qs(address.query, True) and self.is_from_this_machine():
            with suppress(SwipeError):
                page = "".join(page_parts(load_mosaic(self._folder)))
                return self.reply_privately(HTTPStatus.OK, "text/html", page)
        super().do_GET()


class Server(ThreadingHTTPServer):
    def server_bind(self) -> None:
        # On Windows, reusing an address means taking a port that is busy.
        self.allow_reuse_address = sys.platform != "win32"
        super().server_bind()

    def handle_error(self, request: Any, client_address: Any) -> None:
        # Browsers drop the requests for images that a drag has already passed.
        if not isinstance(sys.exception(), ConnectionError):
            super().handle_error(request, client_address)


def listening(host: str, port: int, handler: Callable[..., MosaicHandler]) -> Server:
    try:
        return Server((host, port), handler)
    except OSError as error:
        raise SwipeError(f"host={host} port={port}: cannot serve there: {error.strerror}") from error


def make_server(folder: Path, host: str, port: int) -> Server:
    """Serves whatever mosaic the folder holds at the time, so a rerun needs no restart."""
    files = lru_cache(1)(lambda _version: files_of(load_mosaic(folder)))

    def allowed() -> set[str]:
        try:
            return files(_version(folder / FILE_NAME))
        except (OSError, SwipeError):
            return set()

    return listening(host, port, partial(_ViewHandler, allowed=allowed, folder=folder))
