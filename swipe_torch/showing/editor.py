"""`swipe-mosaic edit`: a server on loopback that takes changes from its own page and from nothing else."""

import json
import secrets
import threading
import webbrowser
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.storage import check_writable
from swipe_torch.mosaic.document import load_mosaic
from swipe_torch.pins.entries import MAX_BYTES
from swipe_torch.settings import EditSettings, required

from .editing import EditedFolder
from .server import MosaicHandler, Server, files_of, listening

_LOOPBACK = "127.0.0.1"


class _EditorHandler(MosaicHandler):
    def __init__(self, *arguments: Any, edited: EditedFolder, token: str) -> None:
        self._edited, self._token = edited, token
        super().__init__(*arguments, allowed=lambda: files_of(edited.mosaic), folder=edited.folder)

    def _refuse(self, status: HTTPStatus, cause: str) -> None:
        self.close_connection = True
        self.reply_privately(status, "application/json", json.dumps({"error": cause}))

    def _has_token(self, given: str) -> bool:
        return secrets.compare_digest(given.encode("utf-8", "replace"), self._token.encode())

    def parse_request(self) -> bool:
        if not super().parse_request():
            return False
        if not (is_own := self.is_from_this_machine()):
            self._refuse(HTTPStatus.FORBIDDEN, "the editor answers only at its own address")
        return is_own

    def do_GET(self) -> None:
        address = urlsplit(self.path)
        if address.path != "/":
            super().do_GET()
        elif not self._has_token(parse_qs(address.query).get("token", [""])[0]):
            self._refuse(HTTPStatus.FORBIDDEN, "open the whole address that swipe-mosaic edit printed")
        else:
            try:
                self.reply_privately(HTTPStatus.OK, "text/html", self._edited.page())
            except SwipeError as error:
                self._refuse(HTTPStatus.CONFLICT, str(error))

    def do_POST(self) -> None:
        headers, length = self.headers, self.headers.get("Content-Length", "")
        from_own_page = headers.get("Origin") == f"http://{headers['Host']}" and self._has_token(
            headers.get("X-Token", "")
        )
        if self.path != "/save" or not from_own_page:
            return self._refuse(HTTPStatus.FORBIDDEN, "changes are taken only from the editor's own page")
        if not length.isdecimal() or len(length) > 9 or int(length) > MAX_BYTES:
            return self._refuse(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"the limit is {MAX_BYTES // 10**6} MB")
        try:
            if not isinstance(change := json.loads(self.rfile.read(int(length))), dict):
                raise ValueError("a change must be an object")
            self.reply_privately(HTTPStatus.OK, "application/json", json.dumps(self._edited.save(change)))
        except (ValueError, RecursionError, SwipeError) as error:
            self._refuse(HTTPStatus.BAD_REQUEST, str(error))


def make_editor(folder: Path, port: int) -> tuple[Server, str]:
    """The server, and the address of its page."""
    check_writable(folder)
    edited, token = EditedFolder(folder), secrets.token_urlsafe(24)
    server = listening(_LOOPBACK, port, partial(_EditorHandler, edited=edited, token=token))
    threading.Thread(target=edited.read_ahead, daemon=True).start()
    return server, f"http://{_LOOPBACK}:{server.server_address[1]}/?author&token={token}"


def edit(settings: EditSettings) -> None:
    server, address = make_editor(load_mosaic(required("mosaic", settings.mosaic)).folder or Path(), settings.port)
    with server:
        print(f"Editing at {address} (each change is saved at once; Ctrl-C stops)", flush=True)
        if settings.browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.serve_forever()
