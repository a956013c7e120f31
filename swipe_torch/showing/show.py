"""Showing a mosaic folder: in the browser, in a desktop window, or over HTTP."""

import os
import sys
import webbrowser
from functools import partial
from http import HTTPStatus
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from swipe_torch.errors import SwipeError, require_extra
from swipe_torch.mosaic.document import Mosaic, load_mosaic
from swipe_torch.mosaic.folder import OUTPUT_FILES
from swipe_torch.settings import ViewSettings, required


class _MosaicHandler(SimpleHTTPRequestHandler):
    """Serves the mosaic's own files and no others: its folder may also hold the user's."""

    def __init__(self, *arguments: Any, allowed: set[Path], directory: str) -> None:
        self._allowed = allowed
        super().__init__(*arguments, directory=directory)

    def send_head(self) -> Any:
        path = Path(self.translate_path(self.path))
        page = path / "index.html" if path == Path(self.directory) else path
        if page not in self._allowed or not page.resolve().is_relative_to(self.directory):
            self.send_error(HTTPStatus.NOT_FOUND)
            return None
        return super().send_head()

    def log_message(self, format: str, *arguments: Any) -> None:
        """A drag asks for hundreds of images; logging them would bury the address."""


class _Server(ThreadingHTTPServer):
    def handle_error(self, request: Any, client_address: Any) -> None:
        # Browsers drop the requests for images that a drag has already passed.
        if not isinstance(sys.exception(), ConnectionError):
            super().handle_error(request, client_address)


def make_server(mosaic: Mosaic, folder: Path, host: str, port: int) -> ThreadingHTTPServer:
    folder = folder.resolve()
    images = [name for frame in mosaic.frames for name in (frame.image, frame.medium, frame.preview) if name]
    allowed = {
        folder / name
        for name in [*OUTPUT_FILES, *images, *filter(None, [mosaic.motion, mosaic.overview and mosaic.overview.image])]
    }
    try:
        return _Server((host, port), partial(_MosaicHandler, allowed=allowed, directory=str(folder)))
    except OSError as error:
        raise SwipeError(f"host={host} port={port}: cannot serve there: {error.strerror}") from error


def _show_window(address: str, title: str) -> None:
    require_extra("window", "window=true", "PySide6")
    if sys.platform == "linux":
        if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
            raise SwipeError("window=true: there is no display; use serve=true instead")
        if os.geteuid() == 0:
            # Chromium refuses to start its sandbox as root.
            os.environ.setdefault("QTWEBENGINE_DISABLE_SANDBOX", "1")
    try:
        from .window import run_window
    except ImportError as error:
        raise SwipeError(f"window=true: Qt cannot start: {error}") from error
    run_window(address, title)


def show(settings: ViewSettings) -> None:
    mosaic = load_mosaic(required("mosaic", settings.mosaic))
    folder = mosaic.folder or Path()
    if not (folder / "index.html").is_file():
        raise SwipeError(f"{folder / 'index.html'}: the page is missing; run infer again")
    address = (folder / "index.html").resolve().as_uri()
    if settings.serve and settings.window:
        raise SwipeError("serve=true and window=true cannot be combined")
    if settings.serve:
        with make_server(mosaic, folder, settings.host, settings.port) as server:
            print(f"Serving at http://{settings.host}:{server.server_address[1]}/?author (Ctrl-C stops)", flush=True)
            server.serve_forever()
    elif settings.window:
        _show_window(address, mosaic.title)
    elif not webbrowser.open(address):
        raise SwipeError(f"{folder}: found no browser to start; open {address} yourself, or use serve=true")
