"""The studio's own site: each route hands its request to the desk."""

import asyncio
import io
import json
import threading
from collections.abc import AsyncIterator, Callable
from dataclasses import asdict, dataclass
from typing import Any

import segno
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response, StreamingResponse
from starlette.routing import Route
from starlette.types import ASGIApp

from swipe_torch.helpers.storage import display_name
from swipe_torch.media.listing import list_photos
from swipe_torch.media.stills import read_photo
from swipe_torch.mosaic.earlier import read_earlier
from swipe_torch.mosaic.folder import review_path
from swipe_torch.mosaic.page import page_parts
from swipe_torch.mosaic.shown import as_shown
from swipe_torch.showing.server import PRIVATELY, own_file, private_page
from swipe_torch.showing.viewing import files_in

from .desk import Desk
from .tasks import inputs_of
from .telling import details_of, state_of
from .web import as_json, guarded, page_file, post, upload_routes

# Seconds between two looks at the workspace, and the side of a source photo's thumbnail.
_LOOKS, _THUMBNAIL = 0.2, 320


@dataclass(frozen=True)
class _Mend:
    label: str
    mends: dict[str, bool | int | str | list[int] | list[str] | None]


@dataclass(frozen=True)
class _Box:
    frame: int
    box: list[float]


@dataclass(frozen=True)
class _Export:
    label: str
    kind: str


class _Pages:
    """The routes that only read."""

    def __init__(self, desk: Desk, phone: str | None, is_stopping: Callable[[], bool]) -> None:
        self._desk, self._is_stopping = desk, is_stopping
        self._phone = phone and {"address": phone, "code": segno.make(phone).svg_data_uri(scale=4, light="white")}

    def _state(self) -> dict[str, Any]:
        return state_of(self._desk) | {"phone": self._phone}

    def state(self, _: Request) -> Response:
        return as_json(self._state())

    def events(self, _: Request) -> Response:
        async def changes() -> AsyncIterator[str]:
            sent = ""
            while not self._is_stopping():
                if (state := json.dumps(await run_in_threadpool(self._state))) != sent:
                    yield f"data: {(sent := state)}\n\n"
                await asyncio.sleep(_LOOKS)

        return StreamingResponse(changes(), headers=PRIVATELY, media_type="text/event-stream")

    def details(self, request: Request) -> Response:
        return as_json(details_of(self._desk, request.path_params["name"]))

    def mosaic_file(self, request: Request) -> Response:
        """The folder's own address gives the viewer with the tools for pins."""
        name, file = request.path_params["name"], request.path_params["file"]
        if file:
            return own_file(request, folder := self._desk.workspace.folder(name), file, files_in(folder))
        mosaic, revision = (edited := self._desk.opened(name)).refreshed()
        threading.Thread(target=edited.read_ahead, daemon=True).start()
        return private_page("".join(page_parts(mosaic, revision=revision)))

    def source_photo(self, request: Request) -> Response:
        """One that is not in the mosaic, so that the author can decide about it."""
        workspace = self._desk.workspace
        source = inputs_of(read_earlier(workspace.folder(request.path_params["name"])).author, workspace)["video"][0]
        photos = {display_name(path.name): path for path in list_photos(source)} if source.is_dir() else {}
        if not (photo := photos.get(request.query_params.get("name", ""))):
            raise HTTPException(404)
        (picture := read_photo(workspace.within(photo), _THUMBNAIL)).thumbnail((_THUMBNAIL, _THUMBNAIL))
        picture.save(file := io.BytesIO(), "jpeg")
        return Response(file.getvalue(), 200, PRIVATELY, "image/jpeg")

    def review(self, request: Request) -> Response:
        sheet = review_path(self._desk.workspace.folder(request.path_params["name"]))
        return own_file(request, self._desk.workspace.root, sheet.name, {sheet.name})

    def download(self, request: Request) -> Response:
        if not (file := self._desk.download(request.path_params["key"])):
            raise HTTPException(404)
        return FileResponse(file, headers=PRIVATELY, filename=file.name)


def studio_site(desk: Desk, phone: str | None, is_stopping: Callable[[], bool]) -> tuple[ASGIApp, str]:
    """The site and its token. `phone` is the address of the upload page, if there is one."""
    pages = _Pages(desk, phone, is_stopping)

    def save(change: dict[str, Any], name: str) -> dict[str, Any]:
        mosaic, revision = desk.edit(name, change, change.get("revision")).refreshed()
        return {"revision": revision, "pins": [asdict(pin) for pin in as_shown(mosaic).pins]}

    return guarded(
        [
            Route("/", lambda _: page_file("index.html")),
            Route("/state", pages.state),
            Route("/events", pages.events),
            *upload_routes(desk),
            post("/jobs/{key}/cancel", dict, lambda _, key: desk.queue.cancel(key)),
            post("/jobs/{key}/dismiss", dict, lambda _, key: desk.dismiss(key)),
            post("/jobs/{key}/retry", dict[str, bool], lambda body, key: desk.retry(key, body.get("looked", False))),
            Route("/jobs/{key}/download", pages.download),
            Route("/about/{name}", pages.details),
            Route("/about/{name}/photo", pages.source_photo),
            Route("/about/{name}/review", pages.review),
            post("/mosaics/{name}/save", dict[str, Any], save),
            post("/mosaics/{name}/undo", dict, lambda _, name: desk.undo(name)),
            post("/mosaics/{name}/mend", _Mend, lambda body, name: desk.mend(name, body.label, body.mends).key),
            post("/mosaics/{name}/hide", _Box, lambda body, name: desk.hide(name, body.frame, body.box).key),
            post("/mosaics/{name}/export", _Export, lambda body, name: desk.export(name, body.label, body.kind).key),
            Route("/mosaics/{name}/{file:path}", pages.mosaic_file),
            Route("/{file}", lambda request: page_file(request.path_params["file"])),
        ]
    )
