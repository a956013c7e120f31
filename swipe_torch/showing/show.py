"""Showing a mosaic folder: in the browser, in a desktop window, or over HTTP."""

import os
import sys
import webbrowser
from pathlib import Path

from swipe_torch.errors import SwipeError, require_extra
from swipe_torch.mosaic.document import load_mosaic
from swipe_torch.settings import ViewSettings, required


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
        from .viewing import make_server

        with make_server(folder, settings.host, settings.port) as server:
            print(f"Serving at http://{settings.host}:{server.server_address[1]}/?author (Ctrl-C stops)", flush=True)
            server.serve_forever()
    elif settings.window:
        _show_window(address, mosaic.title)
    elif not webbrowser.open(address):
        raise SwipeError(f"{folder}: found no browser to start; open {address} yourself, or use serve=true")
