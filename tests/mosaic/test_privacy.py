"""The folder is for visitors, and the names are the author's."""

import json
import shutil
from urllib.request import Request, urlopen

import pytest

from swipe_torch import build_mosaic, edit, load_mosaic
from swipe_torch.errors import Notice
from swipe_torch.mosaic.author import read_author_file
from swipe_torch.mosaic.privacy import names_of, published, with_names
from swipe_torch.mosaic.records import Contents, PlacedFrame
from swipe_torch.showing.viewing import make_server
from tests.support import ROOT, save_photos, serving, slide, snapshot

NAMES = [f"claim-{number}.png" for number in range(4)]


def found_in(folder, *words):
    everything = b"".join(name.encode() + data for name, data in snapshot(folder).items())
    return [word for word in words if word.encode() in everything]


@pytest.fixture(scope="module")
def photos(tmp_path_factory):
    folder = save_photos(tmp_path_factory.mktemp("private") / "wall", slide(4), NAMES)
    (folder / "passport.jpg").write_bytes(b"\xff\xd8\xff" + bytes(200))
    return folder


@pytest.fixture(scope="module")
def mosaic(photos):
    return build_mosaic(photos, photos.with_name("out"), single_file=True)


def test_the_folder_names_no_file_and_python_still_does(mosaic, photos):
    assert found_in(mosaic.folder, "claim", "passport", photos.parent.name, "wall") == ["wall"]
    assert "claim" not in mosaic._repr_html_()
    assert load_mosaic(mosaic.folder) == mosaic and [frame.name for frame in mosaic.frames] == NAMES
    assert "passport.jpg" in mosaic.warnings[0].message


def test_names_are_published_only_for_the_run_that_asks(photos, tmp_path):
    build_mosaic(photos, tmp_path, names=True)
    assert [frame["name"] for frame in json.loads((tmp_path / "mosaic.json").read_text())["frames"]] == NAMES
    assert found_in(tmp_path, "passport") == []
    assert found_in(build_mosaic(photos, tmp_path).folder, "claim") == []


def test_warnings_name_frames_by_number():
    frames = [PlacedFrame(n, None, n, 0, 0, 1, 1, None, name=name) for n, name in enumerate(["1.jpg", "11.jpg"])]
    warnings = [Notice("guessed", "From 11.jpg to 1.jpg."), Notice("a_new_kind", "See secret.txt.")]
    private = Contents(8, 8, frames, warnings=warnings)
    public = published(private)
    assert public.warnings[0].message == "From frame 1 to frame 0." and "secret" not in public.warnings[1].message
    assert with_names(public, names_of(private)) == private


def test_only_the_author_is_served_the_names(mosaic):
    with serving(make_server(mosaic.folder, "127.0.0.1", 0)) as address:
        asked = [(address + "?author", {}), (address, {}), (address + "?author", {"Host": "other.example"})]
        pages = [urlopen(Request(url, headers=headers)).read() for url, headers in asked]
    assert [b"claim-0.png" in page for page in pages] == [True, False, False]


def test_an_old_folder_is_cleaned_at_its_next_edit(tmp_path):
    out = shutil.copytree(ROOT / "tests/compatibility/release_0_3/wall", tmp_path / "out")
    private = "claim-", "passport", "Reserve price"
    assert found_in(out, *private) == list(private)
    edit(before := load_mosaic(out), opening={"frame": before.dragged[0].index})
    assert found_in(out, *private) == [] and load_mosaic(out).frames == before.frames
    assert [one.pin.text for one in read_author_file(out).unplaced_pins] == ["Reserve price"]
