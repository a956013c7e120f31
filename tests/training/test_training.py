from functools import partial

import numpy as np
import pytest
from PIL import Image

from swipe_torch import load_mosaic
from swipe_torch.compute.device import CPU
from swipe_torch.forest.store import load_model
from swipe_torch.methods.default.tracking.cell_matching.training import extract, validate
from swipe_torch.models import shipped_model
from swipe_torch.renderer.shards import plan_shards
from tests.support import positions


@pytest.mark.slow
@pytest.mark.parametrize(("method", "tolerance"), [("default", 1), ("paper", 70)])
def test_a_tiny_model_trains_repeats_and_works(command, clip, tmp_path, tiny_training, method, tolerance):
    training = *tiny_training, f"method={method}"
    assert command(*training, "diagnostics=true")[0] == 0
    model = load_model(tmp_path / f"trained/{method}.safetensors")
    assert 0.3 < model.training["validation"]["within_two_sigma_x"] <= 1
    assert all(
        Image.open(tmp_path / f"trained/{method}.{plot}.png").width > 900 for plot in ("features", "calibration")
    )
    assert command(*training, "out=again")[0] == 0
    assert load_model(tmp_path / "again").identity() == model.identity()

    assert command("infer", f"video={clip}", f"method={method}", "model=again")[0] == 0
    mosaic = load_mosaic(tmp_path / "clip_mosaic")
    assert mosaic.model == model.identity()
    assert positions(mosaic)[-1] == pytest.approx([88, 22], abs=tolerance)


@pytest.mark.slow
def test_rendering_splits_into_jobs_and_workers(command, tmp_path):
    small = "preset=tiny", "method.scenes=2", "validation_scenes=2", "method.width=128"
    assert command("train", *small, "parts=2", "part=0", "workers=2")[0] == 0
    shards, captures = (partial((tmp_path / "training_data").glob, name) for name in ("*.npz", "captures/*.truth.json"))
    assert (len(list(shards())), len(list(captures()))) == (5, 3)
    assert command("train", "--multirun", *small, "parts=2", "part=0,1", "workers=1")[0] == 0
    splits = [file.name.split("-")[1] for file in shards()]
    assert (len(splits), set(splits), len(list(captures()))) == (10, {"calibration", "test", "train"}, 5)
    assert [path.name for path in tmp_path.iterdir()] == ["training_data"]


def test_training_will_not_replace_a_users_file(command, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    status, _, errors = command("train", "preset=tiny", "out=notes.txt")
    assert (status, (tmp_path / "notes.txt").read_text()) == (1, "mine")
    assert "notes.txt: this file is not a swipe-torch model" in errors


def test_the_shipped_models_are_small_and_have_the_papers_shape():
    paper = load_model(shipped_model("paper")).forests
    assert [(len(forest.roots), forest.depth) for forest in (paper["translation"], paper["rotation"])] == [
        (10, 12),
        (20, 12),
    ]
    assert sum(shipped_model(name).stat().st_size for name in ("default", "paper")) < 10e6


@pytest.mark.slow
def test_the_shipped_sigmas_are_calibrated_on_fresh_scenes():
    shards = (shard.render() for shard in plan_shards("hard", "test", 7, 60, (256, 144)))
    validation = validate(load_model(shipped_model("default")), extract(shards, CPU), CPU)
    assert validation.accepted > 0.6
    assert 0.9 <= np.mean([np.abs(validation.errors[axis]) <= 2 * validation.sigmas[axis] for axis in "xy"]) <= 0.99
