"""A turn closes into a circle when it has gone right round, and only then."""

import pytest

from swipe_torch.evaluation.score import percent_of_way_round
from tests.rendered import circle, render_capture
from tests.support import first_candidate, place, task_of, vote_for


def outcome(placement):
    return placement.layout.shape, bool(placement.layout.wrap_x), [notice.code for notice in placement.notices]


def vote(monkeypatch, flat):
    votes = {"flat": flat, "turn": 1 - flat, "orbit": 0}
    vote_for(monkeypatch, votes=votes, bent_by_parallax=False, corner=False, hangs_on_lens=False)


@pytest.mark.slow
def test_wallpaper_that_repeats_does_not_close_part_of_a_turn():
    capture = render_capture("turn", 17016, fisheye=True)
    placement, poses = place(capture.frames, photos=True)
    assert outcome(placement) == ("turn", False, [])
    assert percent_of_way_round(poses[:, 0], capture.truth, None).error < 0.5


@pytest.mark.parametrize(("frames", "shape"), [(60, "turn"), pytest.param(50, "flat", marks=pytest.mark.slow)])
def test_a_close_vote_for_a_slide_gives_way_only_to_a_full_circle(monkeypatch, frames, shape):
    vote(monkeypatch, flat=0.6)
    placement = first_candidate(task_of(circle("turn", 60)[0][:frames])).placement
    assert outcome(placement) == (shape, shape == "turn", [])


@pytest.mark.slow
def test_photos_that_come_back_to_their_start_are_a_turn_whatever_the_vote(monkeypatch):
    vote(monkeypatch, flat=1)
    frames, bearings = (part[::4] for part in circle("turn", 60))
    placement, _ = place(frames, photos=True)
    assert outcome(placement) == ("turn", True, [])
    assert percent_of_way_round(placement.layout.poses.shift[:, 0], bearings, placement.layout.wrap_x).error < 0.5
