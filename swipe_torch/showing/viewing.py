"""`view serve=true`: one folder, read-only."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from swipe_torch.errors import SwipeError
from swipe_torch.mosaic.document import FILE_NAME, load_mosaic
from swipe_torch.mosaic.files import files_of
from swipe_torch.mosaic.page import page_parts

from .server import Server, is_own_host, own_file, private_page, version_of

_REMEMBERED = 64


@lru_cache(_REMEMBERED)
def _files(folder: Path, version: str) -> set[str]:
    return files_of(load_mosaic(folder))


def files_in(folder: Path) -> set[str]:
    """Those of whatever mosaic the folder holds now, so a rerun needs no restart."""
    try:
        return _files(folder, version_of(folder / FILE_NAME))
    except (OSError, SwipeError):
        return set()


def make_server(folder: Path, host: str, port: int) -> Server:

    def reply(request: Request) -> Response:
        name, is_local = request.path_params["name"], request.scope["client"][0] == request.scope["server"][0]
        # The author's view has the names that the folder lacks.
        if not name and "author" in request.query_params and is_local and is_own_host(request):
            with suppress(SwipeError):
                return private_page("".join(page_parts(load_mosaic(folder))))
        return own_file(request, folder, name or "index.html", files_in(folder))

    return Server(Starlette(routes=[Route("/{name:path}", reply)]), host, port)
