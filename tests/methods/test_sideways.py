"""Footage that lies on its side, with no tag to say so, runs up the map."""

import numpy as np
import pytest

from swipe_torch import build_mosaic
from swipe_torch.evaluation.score import percent_of_way_round, score_mosaic
from swipe_torch.methods.default.graph import photo_matching
from swipe_torch.methods.default.prepare.scene import Scene
from swipe_torch.methods.default.proposing import proposals
from tests.rendered import circle, rings
from tests.support import codes, encode, estimator, place, task_of


def on_its_side(frames):
    """What was right is now down, and what was down is now left."""
    return np.rot90(frames, -1, (1, 2)).copy()


def test_an_orbit_on_its_side_keeps_to_its_ring():
    frames, bearings = rings(24, (30,), degrees=200)
    placement, poses = place(on_its_side(frames))
    assert (placement.layout.shape, placement.notices) == ("orbit", [])
    assert percent_of_way_round(poses[:, 1], bearings, None).error < 1
    assert np.ptp(poses[:, 0]) < 0.05 * np.ptp(poses[:, 1])
    assert np.abs(placement.layout.poses.angle).max() < np.radians(3)


@pytest.mark.slow
def test_a_turn_on_its_side_wraps_from_top_to_bottom(tmp_path):
    frames, bearings = circle("turn", 60)
    mosaic = build_mosaic(encode(tmp_path / "clip.mp4", on_its_side(frames)), tmp_path / "out")
    assert (mosaic.shape, mosaic.wrap_x, codes(mosaic)) == ("turn", None, [])
    assert mosaic.overview.height == pytest.approx(mosaic.wrap_y, abs=0.01)
    rows = [f"{index},{-y},{x}" for index, (x, y) in enumerate(bearings)]
    (tmp_path / "truth.csv").write_text("\n".join(["index,x_deg,y_deg", *rows]))
    assert score_mosaic(mosaic, tmp_path / "truth.csv").error < 0.5


def test_photos_on_their_side_are_matched_once_for_both_ways_up(monkeypatch):
    matched, match = [], photo_matching.match_keypoints

    def noting(task, views, pairs, with_ground=False):
        matched.extend((*pair, with_ground) for pair in pairs.tolist())
        return match(task, views, pairs, with_ground)

    monkeypatch.setattr(photo_matching, "match_keypoints", noting)
    task = task_of(on_its_side(rings(24, (25,), degrees=72)[0][::4]), photos=True)
    upright, sideways = next(filter(None, proposals(Scene.of(task), estimator(task.frames))))
    assert (upright.evidence.scene.transposed, sideways.evidence.scene.transposed) == (False, True)
    assert len(matched) == len(set(matched)) > 4
    one, other = (own.evidence.graph.pairs.quickly(np.array([[0, 1]])).there for own in (upright, sideways))
    assert np.array_equal(one.second, other.second[..., ::-1]) and one.weight.sum() > 20
