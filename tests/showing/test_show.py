import http.client
import os
import shutil
import subprocess
import time
import webbrowser

import numpy as np
import pytest
from PIL import ImageGrab

from swipe_torch import SwipeError, build_mosaic
from swipe_torch.showing.viewing import make_server
from tests.support import save_photos, serving, slide, start_command


def test_view_opens_the_browser(command, clip, tmp_path, monkeypatch):
    opened = []
    monkeypatch.setattr(webbrowser, "open", lambda address: opened.append(address) or True)
    build_mosaic(clip, tmp_path / "my #1")
    assert command("view", "mosaic=my #1")[0] == 0
    assert opened == [f"{tmp_path.as_uri()}/my%20%231/index.html"]


def test_serving_is_on_loopback_and_shows_only_the_mosaic(clip, tmp_path):
    out = build_mosaic(clip, tmp_path / "out").folder
    for secret in (out / "diary.txt", tmp_path / "beside.txt"):
        secret.write_text("private")
    server = start_command("view", "mosaic=out", "serve=true", "port=0", cwd=tmp_path)
    try:
        host, port = server.stdout.readline().split("/")[2].split(":")
        assert host == "127.0.0.1"

        def get(path):
            connection = http.client.HTTPConnection(host, int(port), timeout=10)
            connection.request("GET", path)
            response = connection.getresponse()
            return response.read() if response.status == 200 else response.status

        assert get("/") == (out / "index.html").read_bytes()
        assert get("/frames/000000.jpg") == (out / "frames/000000.jpg").read_bytes()
        assert [get(path) for path in ("/diary.txt", "/../beside.txt", "/frames/")] == [404] * 3
    finally:
        server.terminate()
        server.communicate()


@pytest.mark.skipif(not shutil.which("Xvfb"), reason="needs Xvfb")
def test_the_desktop_window_shows_the_scene(tmp_path):
    green = slide(3) // 8 + np.array([0, 200, 0], np.uint8)
    build_mosaic(save_photos(tmp_path / "in", green), tmp_path / "out")
    screen = subprocess.Popen(
        ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", "1280x800x24"],
        stdout=subprocess.PIPE,
        text=True,
    )
    display = f":{screen.stdout.readline().strip()}"
    window = start_command("view", "mosaic=out", "window=true", cwd=tmp_path, DISPLAY=display, QT_QPA_PLATFORM="xcb")
    try:
        share = 0
        for _ in range(120):
            pixels = np.asarray(ImageGrab.grab(xdisplay=display), int)
            share = np.mean(pixels[..., 1] - pixels[..., 0] > 150)
            if share > 0.4 or window.poll() is not None:
                break
            time.sleep(0.5)
    finally:
        window.terminate()
        errors = window.communicate()[1]
        screen.terminate()
        screen.communicate()
    assert share > 0.4, errors


def test_a_file_that_changed_within_the_second_is_sent_again(clip, built):
    def get(path, **headers):
        connection = http.client.HTTPConnection(address.split("/")[2], timeout=10)
        connection.request("GET", path, headers=headers)
        return connection.getresponse()

    with serving(make_server(built, "127.0.0.1", 0)) as address:
        first = get("/")
        known = {"If-None-Match": first.headers["ETag"], "If-Modified-Since": first.headers["Last-Modified"]}
        assert (get("/", **known).status, first.headers["Cache-Control"]) == (304, "no-cache")
        date = (built / "index.html").stat().st_mtime
        again = build_mosaic(clip, built, title="Changed", stride=4)
        os.utime(built / "index.html", (date, date))
        assert b"Changed" in get("/", **known).read()
        assert get(f"/{again.frames[0].image}").status == 200


def test_view_is_read_only_and_a_busy_port_is_named(built):
    with serving(make_server(built, "127.0.0.1", 0)) as address:
        (connection := http.client.HTTPConnection(address.split("/")[2], timeout=10)).request("POST", "/save", "{}")
        assert connection.getresponse().status == 405
        with pytest.raises(SwipeError, match=f"port={connection.port}: cannot serve there"):
            make_server(built, "127.0.0.1", connection.port)
