"""What the studio's two sites share: their guards, their errors, their own files and uploads."""

import json
import secrets
from collections.abc import Callable
from importlib.resources import files
from typing import Any, TypeVar

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.types import ASGIApp, Receive, Scope, Send

from swipe_torch.errors import SwipeError
from swipe_torch.mosaic.stored import as_record
from swipe_torch.pins.entries import MAX_BYTES
from swipe_torch.showing.server import PRIVATELY, is_own_host

from .desk import Desk

Body = TypeVar("Body")
_TYPES = {"html": "text/html", "js": "text/javascript", "css": "text/css"}
_POLICY = {"Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'self'"}


def as_json(value: Any, status: int = 200) -> Response:
    return Response(json.dumps(value), status, PRIVATELY, "application/json")


def _refusal(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return as_json({"error": error.detail}, error.status_code)
    return as_json({"error": str(error)}, 400)


def guarded(routes: list[BaseRoute]) -> tuple[ASGIApp, str]:
    """A site, and the token that each of its paths starts with. It takes changes only from its own pages."""
    token = secrets.token_urlsafe(24)
    faults = (HTTPException, SwipeError, ValueError, TypeError, RecursionError, ClientDisconnect)
    app = Starlette(routes=[Mount(f"/{token}", routes=routes)], exception_handlers=dict.fromkeys(faults, _refusal))

    async def site(scope: Scope, receive: Receive, send: Send) -> None:
        request, given = Request(scope), scope["path"].removeprefix("/").partition("/")[0]
        is_own = (
            request.method in ("GET", "HEAD")
            or request.headers.get("Origin") == f"http://{request.headers.get('Host')}"
        )
        if is_own and is_own_host(request) and secrets.compare_digest(given.encode("utf-8", "replace"), token.encode()):
            return await app(scope, receive, send)
        await as_json({"error": "open the whole address that swipe-mosaic printed"}, 403)(scope, receive, send)

    return site, token


async def body_of(request: Request, kind: type[Body]) -> Body:
    """Its JSON, checked."""
    length = request.headers.get("Content-Length", "")
    if not length.isdecimal() or int(length) > MAX_BYTES:
        raise HTTPException(413, f"the limit is {MAX_BYTES // 10**6} MB")
    return as_record(kind, await request.json())


def post(path: str, kind: type[Body], act: Callable[..., Any]) -> Route:
    """`act` is called in a thread, with the body and then the path's parameters. What it returns is the reply."""

    async def reply(request: Request) -> Response:
        return as_json(await run_in_threadpool(act, await body_of(request, kind), *request.path_params.values()))

    return Route(path, reply, methods=["POST"])


def page_file(name: str) -> Response:
    file = files("swipe_torch.studio.page").joinpath(name)
    if (kind := name.rpartition(".")[2]) not in _TYPES or not name.replace(".", "", 1).isalpha() or not file.is_file():
        raise HTTPException(404)
    return Response(file.read_bytes(), 200, PRIVATELY | _POLICY, _TYPES[kind])


def upload_routes(desk: Desk) -> list[BaseRoute]:
    """Begin an upload, send each of its files, and then have a mosaic made of it."""

    async def receive_file(request: Request) -> Response:
        name, stated = request.query_params.get("name", ""), int(request.headers.get("Content-Length", 0))
        await desk.uploads.add(request.path_params["key"], name, stated, request.stream())
        return as_json({})

    def finish(body: dict[str, str], key: str) -> dict[str, str]:
        desk.make(key, body.get("name", "photos"))
        return {}

    return [
        post("/uploads", dict, lambda _: {"key": desk.uploads.begin()}),
        Route("/uploads/{key}", receive_file, methods=["PUT"]),
        post("/uploads/{key}/finish", dict[str, str], finish),
        post("/uploads/{key}/abandon", dict, lambda _, key: desk.uploads.abandon(key)),
    ]


def phone_site(desk: Desk) -> tuple[ASGIApp, str]:
    """A page that takes uploads, and can do and show nothing else."""

    def own(name: str) -> Callable[[Request], Response]:
        return lambda _: page_file(name)

    shared = [Route(f"/{name}", own(name)) for name in ("phone.js", "uploading.js", "api.js", "dom.js", "studio.css")]
    return guarded([Route("/", own("phone.html")), *shared, *upload_routes(desk)])
