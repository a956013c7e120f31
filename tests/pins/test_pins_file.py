import json
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swipe_torch import SwipeError, build_mosaic, load_mosaic
from swipe_torch.mosaic.document import to_json
from swipe_torch.mosaic.records import Pin
from swipe_torch.pins.entries import checked_pins, read_pins
from tests.support import codes, encode, slide, snapshot

PIN = {"frame": 2, "x": 150, "y": 80, "text": "Größe 大\nline two", "link": "mailto:shop@example.org"}


def written(folder, entries):
    (folder / "pins.json").write_text(json.dumps(entries))
    return folder / "pins.json"


@pytest.fixture(scope="module")
def pinned(clip, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pinned")
    return build_mosaic(clip, folder / "out", pins=written(folder, [PIN, {"frame": 0, "x": 36, "y": 90, "text": "B"}]))


def test_a_pin_is_found_in_every_frame_that_shows_it(pinned):
    middle, leaving = pinned.pins
    assert (middle.text, middle.link, codes(pinned)) == (PIN["text"], PIN["link"], [])
    expected = [(150 - 8 * (index - 2), 80 - 2 * (index - 2)) for index in range(12)]
    np.testing.assert_allclose([middle.seen[str(index)] for index in range(12)], expected, atol=0.6)
    assert list(leaving.seen) == list("01234") and load_mosaic(pinned.folder) == pinned


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_the_file_reads_the_same_however_it_was_saved(tmp_path, encoding, ending):
    text = json.dumps([PIN], indent=1, ensure_ascii=False).replace("\n", ending)
    (tmp_path / "pins.json").write_bytes(text.encode(encoding))
    assert read_pins(tmp_path / "pins.json", (256, 144)) == [Pin(**PIN)]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"link": "javascript:alert(1)"}, "its link must start with"),
        ({"link": " data:text/html,x"}, "its link must start with"),
        ({"text": "x" * 1001}, "its text is over the limit of 1,000"),
        ({"text": " "}, "needs some text"),
        ({"x": 257}, "x must be a number of pixels from 0 to 256"),
        ({"y": float("nan")}, "y must be"),
        ({"frame": 1.5}, "frame must be a whole number"),
        ({"frame": 900}, "frame 900 is past the end of clip.mp4"),
        ({"txet": "a"}, 'has no use for "txet"'),
    ],
)
def test_a_bad_entry_is_named_in_one_line_before_any_work(command, clip, tmp_path, change, cause):
    status, _, errors = command("infer", f"video={clip}", f"pins={written(tmp_path, [PIN, PIN | change])}")
    assert (status, errors.count("\n")) == (1, 1) and f"pins.json: pin 2: {cause}" in errors
    assert [path.name for path in tmp_path.iterdir()] == ["pins.json"]


def test_too_many_pins_and_broken_files_are_refused(tmp_path):
    with pytest.raises(SwipeError, match="201 pins are over the limit of 200"):
        read_pins(written(tmp_path, [PIN] * 201), (256, 144))
    for data, cause in (
        (b"[{]", "not JSON at line 1"),
        (b"\x81\x8d\x00\x8f\x90\x9d\x01", "save it as UTF-8"),
        (b"{}", "must be a list"),
    ):
        (tmp_path / "pins.json").write_bytes(data)
        with pytest.raises(SwipeError, match=cause):
            read_pins(tmp_path / "pins.json", (256, 144))


@given(st.sampled_from(list(PIN)), st.none() | st.booleans() | st.floats() | st.text() | st.lists(st.integers()))
def test_any_value_is_kept_or_refused_by_name(key, value):
    try:
        (pin,) = checked_pins([PIN | {key: value}], (256, 144))
    except ValueError as error:
        assert str(error).startswith("pin 1: ")
    else:
        assert getattr(pin, key) == (None if value == "" else value)


def test_a_file_from_an_old_windows_editor_keeps_its_letters(tmp_path):
    entry = PIN | {"text": "Größe: 5 € für Käse"}
    (tmp_path / "pins.json").write_bytes(json.dumps([entry], ensure_ascii=False).encode("cp1252"))
    assert read_pins(tmp_path / "pins.json", (256, 144)) == [Pin(**entry)]


def test_a_damaged_mosaic_with_pins_is_not_written_over(pinned, tmp_path):
    folder = shutil.copytree(pinned.folder, tmp_path / "out")
    (folder / "mosaic.json").write_text(to_json(pinned)[:-20], encoding="utf-8")
    before = snapshot(folder)
    with pytest.raises(SwipeError, match="It may hold pins"):
        build_mosaic(encode(tmp_path / "a.mp4", slide(3)), folder)
    assert snapshot(folder) == before
