"""What release 0.3 stored, and a program that uses what its docs show. Never regenerate the files in release_0_3/."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import pytest

from swipe_torch import SwipeError, build_mosaic, load_mosaic, stages
from swipe_torch.settings import DefaultMethod
from tests.support import codes, holds

STORED = Path(__file__).with_name("release_0_3")
CLIP = STORED.with_name("release_0_1") / "clip.mp4"


@pytest.mark.parametrize("name", ["rings", "wall"])
def test_its_mosaics_open_whole(name):
    mosaic = load_mosaic(STORED / name)
    stored = json.loads((STORED / name / "mosaic.json").read_text())
    assert holds(asdict(mosaic) | {"format": 1, "generator": "swipe-torch"}, stored)
    files = [frame.image for frame in mosaic.frames] + [mosaic.overview.image, mosaic.motion]
    assert all((mosaic.folder / file).is_file() for file in files if file)
    assert "data:image/jpeg" in mosaic._repr_html_()


def test_the_fields_that_it_added():
    rings, wall = load_mosaic(STORED / "rings"), load_mosaic(STORED / "wall")
    pins = [(pin.text, pin.edited, len(pin.seen)) for pin in rings.pins]
    assert pins == [("From the file", False, 11), ("Reworded", True, 3), ("From the editor", True, 16)]
    assert (rings.opening.frame, rings.background, rings.frames[-1].y) == (7, "#eeeeee", -39.0895)
    assert (wall.joins[0].second, wall.joins[0].matrix[2], wall.frames[4].name) == (1, -70.0035, "claim-4.jpg")


def test_its_model_lays_out_a_slide_with_its_own_pair_forest(tmp_path):
    slide = build_mosaic(CLIP, tmp_path / "out", model=STORED / "default.safetensors")
    assert slide.model == "ad5f89a004e0c664"
    assert (slide.frames[-1].x, slide.frames[-1].y) == pytest.approx((87.97, 21.98), abs=0.1)


@pytest.mark.slow
def test_its_model_and_its_pins_outlast_a_rerun_of_the_rings(tmp_path):
    folder = shutil.copytree(STORED / "rings", tmp_path / "rings")
    rings = build_mosaic(STORED / "rings.mp4", folder, model=STORED / "default.safetensors", pins=STORED / "pins.json")
    assert (rings.shape, rings.wrap_x, rings.title, rings.opening.frame) == ("orbit", 573.7482, "Two rings", 7)
    assert (rings.frames[-1].x, rings.frames[-1].y) == pytest.approx((1125, -39.2), abs=2)
    pins = [(pin.text, pin.frame) for pin in rings.pins]
    assert pins == [("From the file", 2), ("Reworded", 30), ("From the editor", 12)]


def test_its_python_interface(tmp_path):
    pin = {"frame": 1, "x": 150, "y": 80, "text": "New tyres", "link": "https://example.org/tyres"}
    (tmp_path / "pins.json").write_text(json.dumps([pin]), encoding="utf-16")
    options = {"pins": tmp_path / "pins.json", "background": "white", "format": "webp", "reverse": True}
    mosaic = build_mosaic(STORED / "photos", tmp_path / "wall", **options)
    assert load_mosaic(tmp_path / "wall") == mosaic and holds(asdict(mosaic.pins[0]), pin)
    assert (mosaic.frames[4].name, mosaic.frames[4].image) == ("claim-4.jpg", "frames/000004.webp")
    assert codes(mosaic) == ["unreadable_photo", "not_reversed"] and "passport.jpg" in mosaic.warnings[0].message
    assert mosaic.joins and mosaic.background == "#ffffff"
    with pytest.raises(SwipeError, match="JPEG has no transparency"):
        build_mosaic(CLIP, tmp_path / "clear", background="none", format="jpeg")

    with stages.read([CLIP, CLIP], method=DefaultMethod(loop_closure=False), stride=4) as clip:
        both = stages.export(stages.locate(clip), tmp_path / "both")
    assert [frame.clip for frame in both.frames] == ["clip.mp4 (1)"] * 3 + ["clip.mp4 (2)"] * 3


@pytest.mark.parametrize(
    "arguments",
    ["infer video=[a,b] reverse=true background=none format=avif pins=c", "train method.rings=2 method.pair.trees=2"],
)
def test_its_options(command, arguments):
    status, output, errors = command(*arguments.split(), "--cfg", "job")
    assert (status, errors) == (0, "")
    assert "rings:" in output
