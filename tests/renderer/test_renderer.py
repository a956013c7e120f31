from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.progress import Progress
from swipe_torch.renderer import effects, scenes, textures
from swipe_torch.renderer.clips import render_clip
from swipe_torch.renderer.nurbs import nurbs_points
from swipe_torch.renderer.shards import PairScenes, plan_shards, read_shard
from swipe_torch.training.labels import true_poses
from swipe_torch.training.rendering import render_missing
from tests.support import gray

PATH = np.array([[0, 0, 0.05], [0.06, -0.03, 0.13]])


def mismatch(frames, pose):
    """For each pixel in the middle of the second frame, how far it is from what the pose says the first shows there."""
    y, x = np.mgrid[30:114, 40:216] - np.array([71.5, 127.5])[:, None, None]
    there = (x + 1j * y) * np.exp(1j * pose[2]) + complex(*pose[:2])
    return np.abs(
        ndimage.map_coordinates(frames[0].astype(float), [there.imag + 71.5, there.real + 127.5])
        - frames[1, 30:114, 40:216]
    )


def labelled(world, flaws=()):
    clip = render_clip(np.random.default_rng(3), (256, 144), PATH, world, textures.clutter, flaws)
    frames = gray(clip.frames)
    truths = true_poses(PairScenes(frames[None], clip.path[None], clip.gains[None]), np.array([[0, 1]]))[0]
    return frames, np.column_stack([truths.shift, truths.angle])


@pytest.mark.parametrize("flaws", [(), (effects.motion_blur, effects.defocus, effects.sensor)])
def test_labels_fit_the_pixels_better_than_any_nearby_pose(flaws):
    frames, poses = labelled(scenes.billboard, flaws)
    best = mismatch(frames, poses[0]).mean()
    assert best < 3
    for nudge in np.diag([0.3, 0.3, 0.005]):
        assert best < min(mismatch(frames, poses[0] + nudge).mean(), mismatch(frames, poses[0] - nudge).mean())


@pytest.mark.parametrize("world", [scenes.pillars, scenes.nurbs, scenes.layers])
def test_labels_cover_the_depths_of_a_solid_scene(world):
    frames, poses = labelled(world)
    errors = np.array([ndimage.uniform_filter(mismatch(frames, pose), 7) for pose in poses])
    assert np.ptp(poses[:, 0]) > 0.5
    assert np.median(errors.min(0)) < 3
    assert errors.min(0).mean() < 0.4 * mismatch(frames, poses[7] * [0.5, 0.5, 1]).mean()


def test_weights_make_an_exact_circle():
    control = np.array([[[x, y, z] for z in (0, 1)] for x, y in [(1, 0), (1, 1), (0, 1)]], float)
    weights = np.array([[1, 1], [0.5**0.5] * 2, [1, 1]])
    points = nurbs_points(control, weights, (np.array([0, 0, 0, 1, 1, 1.0]), np.array([0, 0, 1, 1.0])), 9)
    np.testing.assert_allclose(np.hypot(points[..., 0], points[..., 1]), 1)


def test_a_users_photo_becomes_the_billboard(tmp_path):
    Image.new("RGB", (40, 30), (200, 30, 90)).save(tmp_path / "wall.png")
    clip = render_clip(
        np.random.default_rng(0), (64, 36), PATH, scenes.billboard, textures.photo_painter([tmp_path / "wall.png"])
    )
    assert np.abs(clip.frames - np.array([200, 30, 90])).max() <= 2


def test_shards_are_seeded_resumable_and_keyed_on_their_settings(tmp_path):
    first, second = (replace(shard, scenes=2) for shard in plan_shards("hard", "train", 0, 40, (128, 72)))
    render_missing([first], tmp_path, 1, Progress())
    written = first.file(tmp_path).stat().st_mtime_ns
    render_missing([first, second], tmp_path, 1, Progress())
    assert first.file(tmp_path).stat().st_mtime_ns == written
    assert np.array_equal(read_shard(second.file(tmp_path)).frames, second.render().frames)
    assert not np.array_equal(first.render().paths, replace(first, split="test").render().paths)
    assert (
        len({shard.file(tmp_path) for shard in (first, replace(first, seed=1), replace(first, size=(256, 144)))}) == 3
    )
    first.file(tmp_path).write_bytes(first.file(tmp_path).read_bytes()[:999])
    with pytest.raises(SwipeError, match="damaged training shard"):
        read_shard(first.file(tmp_path))


def test_surfaces_at_the_same_depth_are_always_drawn_in_the_same_order():
    def tied(rng, area, paint):
        return scenes.Scene([part for _ in range(6) for part in scenes.billboard(rng, area / 4, paint).parts])

    first, *others = (
        render_clip(np.random.default_rng(0), (64, 36), PATH, tied, textures.clouds).frames for _ in range(6)
    )
    assert all(np.array_equal(first, other) for other in others)
