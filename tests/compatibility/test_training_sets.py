"""The shards that each release stored. One training takes them all, since each has kinds of its own."""

import shutil
from pathlib import Path

import numpy as np

from swipe_torch import load_mosaic
from swipe_torch.forest.store import load_model

FRAMES = {"hard": (2, 5, 72, 128), "outing": (2, 3, 72, 128), "album": (2, 6, 72, 128), "ring": (2, 8, 144, 256)}


def test_they_are_found_and_the_least_of_models_is_trained_on_them_and_used(command, clip, tmp_path):
    for stored in Path(__file__).parent.glob("release_*/shards"):
        shutil.copytree(stored, tmp_path / "data", dirs_exist_ok=True)
    before = {shard: shard.stat().st_mtime_ns for shard in (tmp_path / "data").iterdir()}
    least = [f"method.{kind}=2" for kind in ("scenes", "outings", "albums", "rings", "captures")]
    least += ["validation_scenes=2", "method.width=128", "workers=1"]
    assert command("train", "preset=tiny", *least, "data=data", "out=model")[0] == 0
    assert {shard: shard.stat().st_mtime_ns for shard in (tmp_path / "data").glob("*-train-*")} == before
    assert {shard.name.partition("-")[0]: np.load(shard)["frames"].shape for shard in before} == FRAMES

    assert command("infer", f"video={clip}", "method.width=128", "model=model")[0] == 0
    assert load_mosaic(tmp_path / "clip_mosaic").model == load_model(tmp_path / "model").identity()
