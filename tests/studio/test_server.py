"""The studio as its page sees it, and its guards."""

import json
import re
import shutil
import sys
import time
import zipfile
from contextlib import suppress
from http.client import HTTPConnection
from io import BytesIO
from urllib.parse import quote, urlsplit

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swipe_torch import build_mosaic, edit, hide, load_mosaic
from swipe_torch.errors import Notice
from swipe_torch.mosaic import document
from swipe_torch.mosaic.folder import CATALOGUE_MARKER
from swipe_torch.mosaic.records import Contents, PlacedFrame
from swipe_torch.studio import uploads
from swipe_torch.studio.remedies import in_plain_words, remedies_for
from swipe_torch.studio.workspace import safe_name
from tests.marked import BOX, marked_slide, traces_under
from tests.support import ROOT, encode, slide, snapshot, start_command, studio

PIN = {"frame": 2, "x": 150, "y": 80, "text": "New tyres"}
RELEASED = sorted(path.parent for path in (ROOT / "tests/compatibility").rglob("mosaic.json"))


class Client:
    def __init__(self, address):
        self.address = urlsplit(address)

    def request(self, method, path, body=None, **headers):
        connection = HTTPConnection(self.address.netloc, timeout=60)
        path = path if path.startswith("/") else self.address.path + path
        connection.request(method, path, body, {"Origin": f"http://{self.address.netloc}"} | headers)
        with connection.getresponse() as reply:
            return reply.status, reply.read()

    def post(self, path, body=None, **headers):
        status, reply = self.request("POST", path, json.dumps(body or {}), **headers)
        return status, json.loads(reply)

    def send(self, name, data):
        upload = f"uploads/{self.post('uploads')[1]['key']}"
        status, reply = self.request("PUT", f"{upload}?name={quote(name)}", data)
        return self.post(f"{upload}/finish") if status == 200 else (status, json.loads(reply))

    def jobs(self, until=lambda jobs: not {job["state"] for job in jobs} & {"waiting", "running"}):
        while not until(jobs := json.loads(self.request("GET", "state")[1])["jobs"]):
            time.sleep(0.02)
        return jobs


@pytest.fixture(scope="module")
def with_single_file(clip, tmp_path_factory):
    return build_mosaic(clip, tmp_path_factory.mktemp("edited") / "out", single_file=True).folder


@pytest.fixture
def client(with_single_file, tmp_path, request):
    shutil.copytree(getattr(request, "param", with_single_file), tmp_path / "out")
    with studio(tmp_path) as (address, desk):
        assert address.startswith("http://127.0.0.1:")
        (client := Client(address)).desk = desk
        yield client


def test_a_pin_and_a_title_are_saved_in_every_page_with_no_job_and_can_be_undone(client, tmp_path):
    before = snapshot(tmp_path)
    assert client.post("mosaics/out/save", {"pins": [PIN], "opening": {"frame": 7}, "title": "<Car>"})[0] == 200
    mosaic, after = load_mosaic(tmp_path / "out"), snapshot(tmp_path)
    assert mosaic.pins[0].seen["11"] == pytest.approx([78, 62], abs=0.6)
    assert (mosaic.opening.frame, mosaic.title, client.jobs()) == (7, "<Car>", [])
    changed = {name for name in before | after if before.get(name) != after.get(name)}
    assert changed == {"out/mosaic.json", "out/index.html", "out/mosaic.html", "out.swipe.json"}
    assert all(b"New tyres" in after[name] for name in changed - {"out.swipe.json"})
    assert (
        client.post("mosaics/out/undo")[0] == 200 and snapshot(tmp_path)["out/mosaic.json"] == before["out/mosaic.json"]
    )


def test_a_title_from_python_outlasts_a_rerun(clip, built):
    assert edit(built, title="Kept").title == build_mosaic(clip, built).title == "Kept"


@pytest.mark.parametrize("client", RELEASED, indirect=True, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_folders_of_each_release_open_and_can_be_pinned(client, tmp_path):
    before = load_mosaic(tmp_path / "out")
    assert "nothing says what it was made from" in json.loads(client.request("GET", "about/out")[1])["no_source"]
    pin = PIN | {"frame": before.dragged[1].index, "x": before.width / 2, "y": before.height / 2}
    assert client.post("mosaics/out/save", {"pins": [pin]})[0] == 200
    after = load_mosaic(tmp_path / "out")
    assert after.frames == before.frames and len(after.pins[0].seen) > 1


@pytest.mark.parametrize(
    ("path", "change", "headers", "status"),
    [
        ("/guess/mosaics/out/save", {"pins": [PIN]}, {}, 403),
        ("mosaics/out/save", {"pins": [PIN]}, {"Origin": "http://127.0.0.1:1"}, 403),
        ("mosaics/out/save", {"pins": [PIN]}, {"Host": "other.example", "Origin": "http://other.example"}, 403),
        ("mosaics/out/save", {"pins": [PIN], "revision": "stale"}, {}, 400),
        ("mosaics/out/save", {"pins": [PIN | {"link": "javascript:1"}]}, {}, 400),
        ("mosaics/out/save", {"pins": [PIN | {"link": "../../up/index.html"}]}, {}, 400),
        ("mosaics/out/save", {"pins": [PIN | {"frame": 99}]}, {}, 400),
        ("mosaics/out/save", {"opening": {"frame": 99}}, {}, 400),
        ("mosaics/out/save", {"title": 7}, {}, 400),
        ("mosaics/out/save", {}, {"Content-Length": "5000000"}, 413),
        ("mosaics/out/mend", {"label": "", "mends": {"out": "elsewhere"}}, {}, 400),
        ("mosaics/out/export", {"label": "", "kind": "../x"}, {}, 400),
        ("mosaics/../save", {"title": "Up"}, {}, 400),
        ("mosaics/out/undo", {}, {}, 400),
    ],
)
def test_what_is_refused_changes_nothing(client, tmp_path, path, change, headers, status):
    before = snapshot(tmp_path)
    assert client.post(path, change, **headers)[0] == status
    assert snapshot(tmp_path) == before


def test_only_the_mosaics_files_are_served_and_only_with_the_token(client, tmp_path, with_single_file):
    (tmp_path / "out/private.txt").write_text("mine")
    (tmp_path / "linked").symlink_to(with_single_file)
    paths = "/", "/mosaics/out/embed.js", "mosaics/out/private.txt", "mosaics/linked/embed.js", "__init__.py"
    assert [client.request("GET", path)[0] for path in (*paths, "mosaics/out/embed.js")] == [
        403,
        403,
        404,
        400,
        404,
        200,
    ]


def test_a_source_outside_the_workspace_is_not_read(client, tmp_path, with_single_file):
    shutil.copy(with_single_file.with_suffix(".swipe.json"), tmp_path)
    status, reply = client.post("mosaics/out/mend", {"label": "Crop", "mends": {"crop": "1:1"}})
    assert status == 400 and "outside the workspace" in reply["error"]


def test_a_full_disk_leaves_the_folder_whole(client, tmp_path, monkeypatch):
    def fill_the_disk(mosaic, folder, _):
        (folder / "index.html").write_text("half")
        raise OSError(28, "No space left on device")

    before = snapshot(tmp_path)
    monkeypatch.setattr(document, "write_documents", fill_the_disk)
    status, reply = client.post("mosaics/out/save", {"pins": [PIN]})
    assert (status, "space" in reply["error"], snapshot(tmp_path)) == (400, True, before)


def test_an_upload_past_the_limit_is_refused_and_leaves_nothing(client, tmp_path, monkeypatch):
    monkeypatch.setattr(uploads, "MAX_BYTES", 1000)
    for body in (bytes(2000), iter([bytes(600)] * 2)):
        status, reply = client.send("big.mp4", body)
        assert status == 400 and "big.mp4: one source may have up to" in reply["error"]
    assert not list(tmp_path.rglob("*.mp4"))


def test_a_batchs_published_folder_takes_no_sources(client, tmp_path):
    (tmp_path / CATALOGUE_MARKER).touch()
    assert "published whole" in client.post("uploads")[1]["error"]


@given(st.text())
def test_any_name_becomes_one_visible_part_of_a_path(name):
    safe = safe_name(name)
    assert re.fullmatch(r"[^./\\\x00][^/\\\x00]*", safe, re.S) and len(safe.encode()) < 200


def test_one_warm_worker_makes_each_clip_and_a_bad_or_cancelled_one_stops_no_other(client, clip, tmp_path):
    long = encode(tmp_path / "long.mp4", slide(400, step=(2, 0))).read_bytes()
    for name, data in [("long.mp4", long), ("bad.mp4", b"no video"), *[("../Küche <1>.mp4", clip.read_bytes())] * 2]:
        assert client.send(name, data)[0] == 200
    client.post(f"jobs/{client.jobs(lambda jobs: jobs[0]['step'] == 'Reading')[0]['key']}/cancel")
    worker = client.desk.queue.worker._process.pid
    jobs = client.jobs()
    assert [job["state"] for job in jobs] == ["cancelled", "failed", "done", "done"]
    assert jobs[1]["message"].startswith("sources/bad.mp4: not a video")
    assert client.desk.workspace.names() == ["_Küche _1_ 2_mosaic", "_Küche _1__mosaic", "out"]
    assert client.desk.queue.worker._process.pid == worker


@pytest.mark.slow
def test_a_mend_that_loses_a_hidden_thing_waits_until_the_author_has_looked(client, tmp_path):
    folder = hide(build_mosaic(marked_slide(tmp_path / "a.mp4", 34), tmp_path / "a"), 0, BOX).folder
    key = client.post("mosaics/a/mend", {"label": "Trim", "mends": {"drop": ["0-26"]}})[1]
    assert [(job["state"], job["unplaced"]) for job in client.jobs()] == [("failed", [1])]
    assert len(load_mosaic(folder).frames) == 34 and client.request("GET", "about/a/review")[1][:2] == b"\xff\xd8"
    client.post(f"jobs/{key}/retry", {"looked": True})
    assert client.jobs()[0]["state"] == "done" and len(load_mosaic(folder).frames) == 7
    client.post("mosaics/a/undo")
    assert client.jobs()[-1]["state"] == "done" and len(load_mosaic(folder).frames) == 34
    assert not any(traces_under(folder).values())


def test_a_tour_downloads_as_one_zip_without_the_users_own_files(client, tmp_path):
    shutil.copytree(tmp_path / "out", tmp_path / "next door")
    (tmp_path / "out/private.txt").write_text("mine")
    assert client.post("mosaics/out/save", {"pins": [PIN | {"link": "../next%20door/index.html#frame=3"}]})[0] == 200
    key = client.post("mosaics/out/export", {"label": "Zip", "kind": "zip"})[1]
    assert client.jobs()[0]["state"] == "done"
    names = set(zipfile.ZipFile(BytesIO(client.request("GET", f"jobs/{key}/download")[1])).namelist())
    assert {"embed-code.html", "out/index.html", "next door/frames/000000.jpg"} <= names
    assert not {"out/private.txt", "out.swipe.json"} & names


def test_a_phone_can_upload_and_do_nothing_else(tmp_path, built):
    with studio(tmp_path) as (address, _):
        assert json.loads(Client(address).request("GET", "state")[1])["phone"] is None
    with studio(tmp_path, "127.0.0.1") as (address, _):
        shown = json.loads((own := Client(address)).request("GET", "state")[1])["phone"]
        phone = Client(shown["address"])
        assert shown["code"].startswith("data:image/svg") and b"Send to the studio" in phone.request("GET", "")[1]
        assert {phone.request("GET", path)[0] for path in ("state", "events", "main.js", "mosaics/out/embed.js")} == {
            404
        }
        assert own.request("GET", f"{phone.address.path}state")[0] == 403
        assert phone.send("from phone.mp4", b"data")[0] == 200
        assert (tmp_path / "sources/from phone.mp4").read_bytes() == b"data"


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_after_a_kill_the_unfinished_job_is_offered_again(clip, built, tmp_path):
    before = snapshot(built)
    server = start_command("studio", "workspace=.", "browser=false", cwd=tmp_path)
    assert Client(re.search(r"http\S+", server.stdout.readline())[0]).send("a.mp4", clip.read_bytes())[0] == 200
    helpers = psutil.Process(server.pid).children()
    server.kill()
    server.communicate()
    assert not [one for one in psutil.wait_procs(helpers, 2)[1] if one.status() != psutil.STATUS_ZOMBIE]
    with studio(tmp_path) as (address, _):
        (job,) = (client := Client(address)).jobs()
        assert (job["state"], snapshot(built)) == ("interrupted", before)
        client.post(f"jobs/{job['key']}/retry")
        assert client.jobs()[0]["state"] == "done" and len(load_mosaic(tmp_path / "a_mosaic").frames) == 12


def test_edit_opens_the_studio_on_one_mosaic_and_leaves_nothing_behind(built, tmp_path):
    before = snapshot(tmp_path)
    server = start_command("edit", "mosaic=out", "browser=false", cwd=tmp_path)
    address = re.search(r"http\S+", server.stdout.readline())[0]
    assert address.endswith("/#/out") and b'id="pin-form"' in Client(address).request("GET", "mosaics/out/")[1]
    server.terminate()
    assert (server.communicate()[1], snapshot(tmp_path)) == ("stopped\n", before)


def test_a_warnings_options_become_buttons():
    mosaic = Contents(8, 8, [PlacedFrame(n, n / 10, n, 0, 0, 1, 1, None) for n in range(50)])
    cut = Notice("cut", "It changes at frame 10. The parts are apart; start= and end= select one.", (9, 10))
    assert in_plain_words(cut.message) == "It changes at frame 10. The parts are apart."
    assert remedies_for(cut, mosaic, ["49"])[0] == {
        "label": "Keep only the longest part",
        "mends": {"drop": ["49", "0-9"]},
    }
    assert [one["mends"] for one in remedies_for(Notice("unsure_shape", ""), mosaic, [])] == [
        {"shape": "turn"},
        {"shape": "orbit"},
    ]


SAVING_FOR_EVER = """
import itertools
from swipe_torch import edit
for count in itertools.count():
    edit("out", pins=[{"frame": 2, "x": 150, "y": 80, "text": f"Saved {count}"}])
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
    assert len(edit(out).pins) == 1
