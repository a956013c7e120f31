"""`swipe-mosaic studio` and `edit`: the servers, from start to stop."""

import threading
import webbrowser
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from urllib.parse import quote

from swipe_torch.errors import SwipeError, explain_os_errors
from swipe_torch.helpers.storage import check_writable, local_path
from swipe_torch.mosaic.document import load_mosaic
from swipe_torch.settings import EditSettings, StudioSettings, required
from swipe_torch.showing.server import LOOPBACK, Server

from .desk import Desk
from .site import studio_site
from .web import phone_site
from .workspace import Workspace


@contextmanager
def _phone_page(desk: Desk, host: str) -> Iterator[str]:
    """Gives its address. It has a port and a token of its own, so the studio is never on the network."""
    site, token = phone_site(desk)
    with Server(site, host, 0) as server:
        if server.server_address[0] == "0.0.0.0":
            raise SwipeError(f"host={host}: a phone needs this machine's own address, such as 192.168.1.20")
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield "http://{}:{}/{}/".format(*server.server_address, token)
        finally:
            server.shutdown()


@contextmanager
def studio_server(desk: Desk, port: int, host: str | None = None) -> Iterator[tuple[Server, str]]:
    """Gives the server, which is yet to be run, and its address. The desk is closed at the end."""
    with closing(desk), ExitStack() as stack:
        phone = stack.enter_context(_phone_page(desk, host)) if host else None
        site, token = studio_site(desk, phone, lambda: server.is_stopping)
        server: Server = stack.enter_context(Server(site, LOOPBACK, port))
        yield server, f"http://{LOOPBACK}:{server.server_address[1]}/{token}/"


def _serve(server: Server, address: str, browser: bool) -> None:
    print(f"The studio is at {address} (each change is saved at once; Ctrl-C stops)", flush=True)
    if browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    server.serve_forever()


def run_studio(settings: StudioSettings) -> None:
    check_writable(root := local_path(settings.workspace))
    with explain_os_errors(root, "make the workspace"):
        root.mkdir(parents=True, exist_ok=True)
    with studio_server(desk := Desk(Workspace(root), settings.device, True), settings.port, settings.host) as served:
        desk.queue.worker.start()
        _serve(*served, settings.browser)


def edit_in_studio(settings: EditSettings) -> None:
    """The folder that holds the mosaic is the workspace."""
    check_writable(folder := load_mosaic(required("mosaic", settings.mosaic)).folder or Path())
    folder = folder.resolve() if folder.is_symlink() or folder.name in ("", "..") else folder.absolute()
    with studio_server(desk := Desk(Workspace(folder.parent), "auto", False), settings.port) as (server, address):
        desk.opened(folder.name)
        _serve(server, f"{address}#/{quote(folder.name, errors='replace')}", settings.browser)
