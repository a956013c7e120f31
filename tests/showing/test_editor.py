import json
import re
import shutil
import sys
import time
from contextlib import suppress
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest

from swipe_torch import build_mosaic, load_mosaic
from swipe_torch.mosaic import document
from swipe_torch.showing.editing import EditedFolder
from swipe_torch.showing.editor import make_editor
from swipe_torch.showing.server import make_server
from tests.support import ROOT, serving, snapshot, start_command

PIN = {"frame": 2, "x": 150, "y": 80, "text": "New tyres"}
RELEASED = sorted(path.parent for path in (ROOT / "tests/compatibility").rglob("mosaic.json"))


class Client:
    def __init__(self, address):
        self.address = urlsplit(address)
        self.own = {"Origin": f"http://{self.address.netloc}", "X-Token": address.partition("token=")[2]}

    def request(self, method, path, body=None, **headers):
        connection = HTTPConnection(self.address.netloc)
        connection.request(method, path, body, headers)
        with connection.getresponse() as reply:
            return reply.status, reply.read().decode()

    def save(self, change, **headers):
        revision = re.search('data-revision="(.*?)"', self.request("GET", f"/?{self.address.query}")[1])[1]
        return self.request("POST", "/save", json.dumps({"revision": revision} | change), **self.own | headers)


@pytest.fixture(scope="module")
def with_single_file(clip, tmp_path_factory):
    return build_mosaic(clip, tmp_path_factory.mktemp("edited"), single_file=True).folder


@pytest.fixture
def editor(with_single_file, tmp_path, request):
    server, address = make_editor(shutil.copytree(getattr(request, "param", with_single_file), tmp_path / "out"), 0)
    assert server.server_address[0] == "127.0.0.1"
    with serving(server):
        yield Client(address)


def test_a_pin_is_tracked_and_saved_in_every_page_and_nothing_else_changes(editor, tmp_path):
    before = snapshot(tmp_path)
    assert editor.save({"pins": [PIN], "opening": {"frame": 7, "zoom": 1, "x": 0, "y": 0}})[0] == 200
    mosaic, after = load_mosaic(tmp_path / "out"), snapshot(tmp_path)
    assert mosaic.pins[0].seen["11"] == pytest.approx([78, 62], abs=0.6) and mosaic.opening.frame == 7
    changed = {name for name in before | after if before.get(name) != after.get(name)}
    assert changed == {"out/mosaic.json", "out/index.html", "out/mosaic.html", "out.swipe.json"}
    assert all(b"New tyres" in after[name] for name in changed - {"out.swipe.json"})


@pytest.mark.parametrize("editor", RELEASED, indirect=True, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_folders_of_each_release_can_be_pinned(editor, tmp_path):
    before = load_mosaic(tmp_path / "out")
    frame = before.dragged[1].index
    assert editor.save({"pins": [PIN | {"frame": frame, "x": before.width / 2, "y": before.height / 2}]})[0] == 200
    after = load_mosaic(tmp_path / "out")
    assert after.frames == before.frames and len(after.pins[0].seen) > 1


@pytest.mark.parametrize(
    ("change", "headers", "status"),
    [
        ({"pins": [PIN]}, {"X-Token": "guess"}, 403),
        ({"pins": [PIN]}, {"Origin": "http://127.0.0.1:1"}, 403),
        ({"pins": [PIN]}, {"Host": "other.example", "Origin": "http://other.example"}, 403),
        ({"pins": [PIN], "revision": "stale"}, {}, 400),
        ({"pins": [PIN | {"link": "javascript:1"}]}, {}, 400),
        ({"pins": [PIN | {"frame": 99}]}, {}, 400),
        ({"opening": {"frame": 99}}, {}, 400),
        ({}, {"Content-Length": "5000000"}, 413),
    ],
)
def test_what_is_refused_changes_nothing(editor, tmp_path, change, headers, status):
    before = snapshot(tmp_path)
    assert editor.save(change, **headers)[0] == status
    assert snapshot(tmp_path) == before


def test_the_page_needs_the_token_and_only_the_mosaics_files_are_served(editor, tmp_path):
    (tmp_path / "out/private.txt").write_text("mine")
    assert [editor.request("GET", path)[0] for path in ("/", "/private.txt", "/embed.js")] == [403, 404, 200]


def test_a_full_disk_leaves_the_folder_whole(editor, tmp_path, monkeypatch):
    def fill_the_disk(mosaic, folder, _):
        (folder / "index.html").write_text("half")
        raise OSError(28, "No space left on device")

    before = snapshot(tmp_path)
    monkeypatch.setattr(document, "write_documents", fill_the_disk)
    status, reply = editor.save({"pins": [PIN]})
    assert (status, "space" in reply, snapshot(tmp_path)) == (400, True, before)


def test_view_stays_read_only(with_single_file):
    with serving(make_server(with_single_file, "127.0.0.1", 0)) as address:
        assert Client(address).request("POST", "/save", "{}")[0] == 501


SAVING_FOR_EVER = """
import itertools, pathlib, sys
from swipe_torch.showing.editing import EditedFolder
edited = EditedFolder(pathlib.Path("out"))
for count in itertools.count():
    edited.save({"revision": edited._revision, "pins": [{"frame": 2, "x": 150, "y": 80, "text": f"Saved {count}"}]})
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_kill_in_the_middle_of_a_save_leaves_every_file_with_the_same_pins(with_single_file, tmp_path):
    out = shutil.copytree(with_single_file, tmp_path / "out")
    process = start_command("-c", SAVING_FOR_EVER, cwd=tmp_path, prefix=[sys.executable])
    # A helper runs only while the files are being swapped.
    while not (helpers := psutil.Process(process.pid).children()):
        assert process.poll() is None, process.stderr.read()
    process.kill()
    process.communicate()
    with suppress(psutil.NoSuchProcess):
        while any(helper.status() != psutil.STATUS_ZOMBIE for helper in helpers):
            time.sleep(0.01)
    texts = [
        re.findall(r"Saved \d+", (out / name).read_text()) for name in ("mosaic.json", "index.html", "mosaic.html")
    ]
    assert texts == [texts[0]] * 3
    assert len(EditedFolder(out).mosaic.pins) == 1
