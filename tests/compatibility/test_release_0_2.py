"""What the second release stored, and a program that uses what it added. Never regenerate the files in release_0_2/."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import pytest

from swipe_torch import build_mosaic, load_mosaic, stages
from swipe_torch.settings import DefaultMethod, ForestSettings
from tests.support import holds

STORED = Path(__file__).with_name("release_0_2")


@pytest.mark.parametrize("name", ["orbit", "replayed"])
def test_its_mosaics_open_whole(name):
    mosaic = load_mosaic(STORED / name)
    stored = json.loads((STORED / name / "mosaic.json").read_text())
    assert holds(asdict(mosaic) | {"format": 1, "generator": "swipe-torch"}, stored)
    files = [frame.image for frame in mosaic.frames] + [mosaic.overview.image, mosaic.motion]
    assert all((mosaic.folder / file).is_file() for file in files if file)
    assert "data:image/jpeg" in mosaic._repr_html_()


def test_the_fields_that_it_added():
    orbit, replayed = load_mosaic(STORED / "orbit"), load_mosaic(STORED / "replayed")
    assert (orbit.shape, orbit.wrap_x, orbit.motion) == ("orbit", 573.7482, None)
    assert (orbit.description, orbit.url) == ("A figure", "https://example.org/figure/")
    assert any(frame.subject_x for frame in orbit.frames) and any(frame.subject_y for frame in orbit.frames)
    assert (replayed.shape, replayed.wrap_x, replayed.motion) == ("flat", None, "frames/motion.js")
    assert [(frame.replay, frame.scale) for frame in replayed.frames] == [(False, 1)] * 13 + [(True, 1)] * 10


def test_its_mosaic_is_replaced(clip, tmp_path):
    shutil.copytree(STORED / "replayed", tmp_path / "old")
    assert len(build_mosaic(clip, tmp_path / "old").frames) == 12
    assert not (tmp_path / "old/frames").exists()


def test_its_model_lays_out_a_slide_and_an_orbit(tmp_path):
    model = STORED / "default.safetensors"
    slide = build_mosaic(STORED.with_name("release_0_1") / "clip.mp4", tmp_path, model=model)
    assert slide.model == "a7e09dce073c91a2"
    assert (slide.frames[-1].x, slide.frames[-1].y) == pytest.approx((87.97, 21.98), abs=0.1)
    orbit = build_mosaic(STORED / "orbit.mp4", tmp_path, model=model)
    assert (orbit.shape, orbit.wrap_x) == ("orbit", 573.7482)
    assert orbit.frames[-1].x / orbit.wrap_x == pytest.approx(35 / 36, abs=0.02)


@pytest.mark.parametrize("shape", ["auto", "flat", "turn", "orbit"])
def test_its_python_interface(clip, tmp_path, shape):
    forest = ForestSettings(trees=2, depth=3, features_tried=4, min_leaf=5)
    method = DefaultMethod(outings=1400, albums=300, shape=forest, step=forest, link=forest)
    options = {"method": method, "shape": shape, "description": "A wall", "url": "https://example.org/wall"}
    with stages.read(clip, **options) as frames:
        mosaic = stages.export(stages.locate(frames), tmp_path)
    assert (mosaic.shape, mosaic.wrap_x) == ("flat" if shape == "auto" else shape, None)
    assert (mosaic.description, mosaic.url) == ("A wall", "https://example.org/wall/")
    assert holds(mosaic.settings, {"shape": shape, "method": asdict(method)})
    assert mosaic.frames[-1].x > mosaic.frames[0].x


@pytest.mark.parametrize(
    "arguments",
    [
        "infer video=a shape=orbit description=b url=https://example.org/",
        "train method.outings=2 method.albums=2 method.shape.trees=2 method.step.depth=2 method.link.min_leaf=2",
    ],
)
def test_its_options(command, arguments):
    status, output, errors = command(*arguments.split(), "--cfg", "job")
    assert (status, errors) == (0, "")
    assert "outings:" in output
