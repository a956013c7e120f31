"""A web application on a socket of ours, and a mosaic's own files as its replies."""

import socket
from pathlib import Path
from typing import Self

import uvicorn
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.responses import FileResponse, HTMLResponse, Response
from starlette.types import ASGIApp

from swipe_torch.errors import SwipeError

LOOPBACK = "127.0.0.1"
PRIVATELY = {"Cache-Control": "no-store", "X-Frame-Options": "SAMEORIGIN", "Referrer-Policy": "same-origin"}
# Seconds for open connections to end, once the server is told to stop.
_GRACE = 1


class Server:
    """It listens at once, so its address is known before it serves."""

    def __init__(self, app: ASGIApp, host: str, port: int) -> None:
        try:
            self._socket = socket.create_server((host, port))
        except OSError as error:
            raise SwipeError(f"host={host} port={port}: cannot serve there: {error.strerror}") from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.server_address: tuple[str, int] = self._socket.getsockname()
        # A drag asks for hundreds of images; logging them would bury the address.
        config = uvicorn.Config(
            app, log_level="error", lifespan="off", ws="none", proxy_headers=False, timeout_graceful_shutdown=_GRACE
        )
        self._server = uvicorn.Server(config)

    @property
    def is_stopping(self) -> bool:
        return self._server.should_exit

    def serve_forever(self) -> None:
        self._server.run([self._socket.dup()])

    def shutdown(self) -> None:
        self._server.should_exit = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()


def is_own_host(request: HTTPConnection) -> bool:
    """A foreign Host is another site whose name was pointed at this machine."""
    address, port = request.scope["server"]
    return request.headers.get("Host") in [f"{host}:{port}" for host in (address, "localhost", "0.0.0.0")]


def version_of(file: Path) -> str:
    """Changes whenever the file is replaced, which its date in whole seconds may not."""
    status = file.stat()
    return f'"{status.st_ino:x}-{status.st_mtime_ns:x}-{status.st_size:x}"'


def private_page(text: str) -> Response:
    return HTMLResponse(text.encode("utf-8", "replace"), headers=PRIVATELY)


def own_file(request: HTTPConnection, folder: Path, name: str, allowed: set[str]) -> Response:
    """The file, if it is `allowed` and truly lies in the folder."""
    if name not in allowed or not (file := (folder / name).resolve()).is_relative_to(folder.resolve()):
        raise HTTPException(404)
    if not file.is_file():
        raise HTTPException(404)
    headers = {"ETag": version_of(file), "Cache-Control": "no-cache", "Referrer-Policy": "same-origin"}
    is_known = request.headers.get("If-None-Match") == headers["ETag"]
    return Response(status_code=304, headers=headers) if is_known else FileResponse(file, headers=headers)
