"""The page and its element on hosts and in browsers that do things their own way."""

import shutil
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from swipe_torch import export
from tests.support import serving


class CleanAddresses(SimpleHTTPRequestHandler):
    """Serves out/index.html as /out, and drops the query on the way there."""

    def do_GET(self):
        if self.path.startswith("/out/index.html"):
            self.send_response(301)
            self.send_header("Location", "/out")
            return self.end_headers()
        self.path = "/out/index.html" if self.path == "/out" else self.path
        super().do_GET()


class Strict(SimpleHTTPRequestHandler):
    def end_headers(self):
        self.send_header("Content-Security-Policy", "default-src 'self'")
        super().end_headers()


@pytest.mark.parametrize("folder", ["out", "site"])
def test_the_folder_and_the_flat_site_pass_a_strict_content_policy(open_viewer, built, tmp_path, folder):
    export(built, "site", tmp_path / "site")
    listen = "refused = []; addEventListener('securitypolicyviolation', (event) => refused.push(event.blockedURI))"
    with serving(ThreadingHTTPServer(("127.0.0.1", 0), partial(Strict, directory=tmp_path))) as address:
        viewer = open_viewer(address=f"{address}{folder}/#frame=2", prepare=lambda page: page.add_init_script(listen))
        viewer.drag([600, 350], [500, 350])
        assert viewer.frame() > 4 and viewer.page.evaluate("refused") == []


@pytest.fixture
def host(open_viewer, built, tmp_path):
    """Opens a page with this body, on a site that has a mosaic in out/."""
    shutil.copytree(built, tmp_path / "plain")
    with serving(ThreadingHTTPServer(("127.0.0.1", 0), partial(CleanAddresses, directory=tmp_path))) as address:

        def open_page(body):
            (tmp_path / "index.html").write_text(f"<!doctype html>{body}")
            return open_viewer(address=address).page

        yield open_page


def test_the_element_outlasts_a_redirect_and_says_when_a_folder_is_missing(host):
    page = host(
        """<script src="out/embed.js"></script><swipe-mosaic id="a" src="out" controls="false"></swipe-mosaic>
        <swipe-mosaic id="b" src="absent"></swipe-mosaic>"""
    )
    assert page.evaluate("a.goTo({frame: 9}).then((view) => view.frame)") == 9
    next(frame for frame in page.frames if "/out/" in frame.url).wait_for_selector("nav", state="hidden")
    assert "no mosaic at absent" in page.evaluate("b.play().catch((error) => error.message)")
    assert page.evaluate("b.setAttribute('src', 'plain'), b.ready.then(() => b.view.zoom)") == 1


def test_the_element_takes_its_shape_without_constructed_style_sheets(host):
    page = host(
        """<script>delete ShadowRoot.prototype.adoptedStyleSheets; delete window.CSSStyleSheet</script>
        <script src="out/embed.js"></script><div style="width:640px"><swipe-mosaic id="a" src="plain">"""
    )
    assert page.evaluate("a.ready.then(() => a.offsetHeight)") == 360


def test_a_sandboxed_page_closes_its_dialogs_and_gives_up_on_a_missing_picture(host, tmp_path):
    (tmp_path / "plain/frames/000005.jpg").unlink()
    frame = host('<iframe sandbox="allow-scripts" src="plain/#frame=5" width="900" height="600"></iframe>').frames[1]
    frame.click("#help")
    frame.click("#keys button")
    frame.wait_for_selector("#keys", state="hidden")
    frame.wait_for_selector("#stage[aria-busy=false]")
