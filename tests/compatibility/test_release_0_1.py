"""What release 0.1 stored, and a program written against it. Never regenerate the files in release_0_1/."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import pytest

from swipe_torch import Mosaic, SwipeError, build_mosaic, load_mosaic, stages
from swipe_torch.settings import DefaultMethod, ForestSettings, Method, MicroSfmMethod, PaperMethod
from tests.support import holds

STORED = Path(__file__).with_name("release_0_1")


def test_its_mosaic_opens_whole():
    stored = json.loads((STORED / "mosaic/mosaic.json").read_text())
    mosaic = load_mosaic(STORED / "mosaic")
    assert holds(asdict(mosaic) | {"format": 1, "generator": "swipe-torch"}, stored)
    assert all((mosaic.folder / frame.image).is_file() for frame in mosaic.frames)


def test_its_mosaic_is_scored_and_replaced(command, clip, tmp_path):
    shutil.copytree(STORED / "mosaic", tmp_path / "old")
    (tmp_path / "truth.csv").write_text("index,x,y\n" + "".join(f"{n},{8 * n},{2 * n}\n" for n in range(8)))
    assert float(command("evaluate", "mosaic=old", "truth=truth.csv", "rescale=false")[1].split()[0]) < 0.05
    assert len(build_mosaic(clip, "old").frames) == 12
    assert not (tmp_path / "old/frames").exists()


@pytest.mark.parametrize(
    ("method", "checksum", "end"),
    [("default", "1c5c1cd9b4dda24c", (87.97, 21.98)), ("paper", "d1946750bcc89eb4", (63.05, 4.3))],
)
def test_its_models_give_the_same_layout(tmp_path, method, checksum, end):
    mosaic = build_mosaic(STORED / "clip.mp4", tmp_path, method=method, model=STORED / f"{method}.safetensors")
    assert mosaic.model == checksum
    assert (mosaic.frames[-1].x, mosaic.frames[-1].y) == pytest.approx(end, abs=0.1 if method == "default" else 1)


def test_its_python_interface(clip, tmp_path):
    options = {"start": 0.2, "end": "0:01", "stride": 2, "max_size": 128, "quality": 70, "title": "Shelf"}
    mosaic = build_mosaic(clip, tmp_path / "a", method="default", quiet=True, device="cpu", single_file=True, **options)
    assert isinstance(mosaic, Mosaic) and load_mosaic(mosaic.folder) == mosaic
    assert [(frame.index, round(frame.x)) for frame in mosaic.frames] == [(2 + 2 * n, 16 * n) for n in range(5)]
    assert mosaic.folder == tmp_path / "a"
    with pytest.raises(SwipeError):
        build_mosaic(tmp_path / "absent.mp4")

    with stages.read(clip, method=DefaultMethod(loop_closure=False), stride=2) as frames:
        located = stages.locate(frames)
        assert isinstance(frames, stages.Clip) and isinstance(located, stages.Located)
        assert (len(frames), round(located.frames[-1].x), located.frames[-1].image) == (6, 80, None)
        assert stages.export(located, tmp_path / "b").frames[-1].x == located.frames[-1].x


@pytest.mark.parametrize(
    "method",
    [
        Method(name="esm", width=320, window=2),
        DefaultMethod(window=2, motion_prior=False, use_forest=False, belief=ForestSettings(trees=32)),
        PaperMethod(loop_gap=25),
        MicroSfmMethod(width=320, window=2, weighted=False),
    ],
)
def test_its_method_classes(clip, tmp_path, method):
    mosaic = build_mosaic(clip, tmp_path, method=method)
    assert holds(mosaic.settings["method"], asdict(method))
    assert mosaic.frames[-1].x == pytest.approx(88, abs=12)


@pytest.mark.parametrize(
    "arguments",
    [
        "infer video=a out=b model=c start=1 end=2 stride=2 mask=d poses=e max_size=99 quality=9 title=f device=cpu "
        "single_file=true diagnostics=true pair=[1,2] quiet=true method.window=2 method.motion_prior=false "
        "method.use_forest=false method.loop_closure=false method.width=256",
        "train preset=tiny out=a data=b photos=c seed=1 validation_scenes=2 workers=1 parts=2 part=1 diagnostics=true "
        "method.scenes=2 method.belief.trees=2 method.error.depth=2",
        "train method=paper method.loop_gap=9 method.rotation_scenes=2 method.translation.features_tried=2 "
        "method.rotation.min_leaf=2",
    ],
)
def test_its_options(command, arguments):
    status, output, errors = command(*arguments.split(), "--cfg", "job")
    assert (status, errors) == (0, "")
    assert "method:" in output
