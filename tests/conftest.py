import json
import shutil
from contextlib import nullcontext
from unittest import mock

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from swipe_torch.cli import main

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def clip(tmp_path_factory):
    """Twelve frames, a tenth of a second apart, each 8 pixels right of and 2 below the last."""
    # Imported late, or the process that only hands out tests would keep the others waiting for torch.
    from tests.support import encode, slide

    return encode(tmp_path_factory.mktemp("input") / "clip.mp4", slide(12))


@pytest.fixture(scope="session")
def clip_mosaic(clip, tmp_path_factory):
    """Made from `clip` with the default options. Tests must leave it as it is."""
    from swipe_torch import build_mosaic

    return build_mosaic(clip, tmp_path_factory.mktemp("shared") / "out")


@pytest.fixture
def built(clip_mosaic, tmp_path):
    """A copy of that mosaic's folder, `out`, with its author's file."""
    shutil.copytree(clip_mosaic.folder.parent, tmp_path, dirs_exist_ok=True)
    return tmp_path / "out"


@pytest.fixture(scope="session")
def walk(shared_folder):
    """The mosaic of `wobbly_walk`, with a pin on its `MARK`. It is made once for all test processes."""
    from swipe_torch import build_mosaic, load_mosaic
    from swipe_torch.geometry.triangulation import in_camera, projected
    from tests.rendered import MARK, wobbly_walk
    from tests.support import encode

    home, (frames, cameras, _) = shared_folder / "walk", wobbly_walk()
    with FileLock(shared_folder / "walk.lock"):
        if not (home / "out").exists():
            home.mkdir(exist_ok=True)
            x, y = projected(in_camera(cameras, MARK[None]), 400)[1, 0].tolist()
            (home / "pins.json").write_text(json.dumps([{"frame": 1, "x": x + 200, "y": y + 150, "text": "Mark"}]))
            build_mosaic(encode(home / "walk.mp4", frames), home / "out", pins=home / "pins.json")
    return load_mosaic(home / "out")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Jobs on the same frames share a layout, except in the tests of how layouts are made. Fixtures' jobs do too."""
    from tests.reuse import place_frames_once

    own = item.path.parent.name in ("methods", "layout", "compute") or item.get_closest_marker("fresh")
    with nullcontext() if own else mock.patch("swipe_torch.job.locating.place_frames", place_frames_once):
        return (yield)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs swipe-mosaic in an empty folder; returns its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def shared_folder(tmp_path_factory, worker_id):
    """The same for all test processes."""
    own = tmp_path_factory.getbasetemp()
    return own if worker_id == "master" else own.parent


@pytest.fixture(scope="session")
def tiny_training(shared_folder):
    """The command for a tiny model, with scenes that are rendered once for all tests."""
    return "train", "preset=tiny", "workers=1", f"data={shared_folder / 'shards'}"
