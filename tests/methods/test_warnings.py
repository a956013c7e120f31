"""What the author is told of a verdict."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from swipe_torch.geometry.view_graph import Edges
from swipe_torch.methods.default.cameras.reconstruction import Solved
from swipe_torch.methods.default.judge.verdict import judged
from swipe_torch.methods.default.judge.warnings import warnings_of
from swipe_torch.methods.default.judge.weak_links import weak_links
from tests.rendered import rings
from tests.support import first_candidate, task_of, with_layout


@cache
def right_orbit():
    task = task_of(rings(40, (10, 35))[0][:5], photos=True)
    return task, judged(task, first_candidate(task))


def told(chance, rivals=(), cameras=None, **changes):
    task, verdict = right_orbit()
    candidate = replace(verdict.candidate, solved=replace(verdict.candidate.solved, **cameras or {}), **changes)
    return warnings_of(task, replace(verdict, candidate=candidate, chance=chance), list(rivals), faint=False)


@pytest.mark.parametrize(
    ("cameras", "code"),
    [
        ({"estimated": 0.6}, "estimated"),
        ({"contradicted": 0.6}, "contradiction"),
        ({"closed": True, "stretch": 1.35}, "contradiction"),
    ],
)
def test_a_cause_of_doubt_is_named_unless_the_judge_is_sure(cameras, code):
    assert [[notice.code for notice in told(chance, cameras=cameras)] for chance in (0.6, 0.95)] == [[code], []]


def test_an_unlikely_map_with_no_plain_fault_says_how_unlikely():
    (notice,) = told(0.2)
    assert notice.code == "misplaced" and "about 20%" in notice.message


def test_a_circle_that_closes_with_no_match_says_where_however_sure_the_judge_is():
    (notice,), labels = told(0.99, unseen_step=(4, 0)), right_orbit()[0].frames.labels()
    assert notice.code == "guessed" and f"between {labels[0]} and {labels[4]}." in notice.message


@pytest.mark.parametrize(("chance", "expected"), [(0.65, ["unsure_shape"]), (0.1, [])])
def test_a_likely_rival_of_another_shape_is_offered(chance, expected):
    verdict = right_orbit()[1]
    turn = with_layout(verdict.candidate, replace(verdict.candidate.placement.layout, shape="turn"))
    notices = told(0.7, [replace(verdict, candidate=turn, chance=chance)])
    assert [notice.code for notice in notices if "shape=turn" in notice.message] == expected


@pytest.mark.parametrize(
    ("beliefs", "paced", "weak"),
    [([0.2], False, True), ([0.2], True, False), ([0.9], False, False), ([0.4, 0.3], False, False)],
)
def test_groups_of_photos_that_hang_on_one_doubtful_pair_are_found(beliefs, paced, weak):
    pairs = np.array([[0, 1], [1, 2], [3, 4], [4, 5], [2, 3], [1, 4]])[: 4 + len(beliefs)]
    edges = Edges.guessed(pairs, np.zeros((len(pairs), 3)))
    edges = replace(edges, strength=edges.strength + 50, belief=np.array([0.95] * 4 + beliefs))
    assert weak_links(Solved(None, edges, np.zeros(6, int), paced=paced)).tolist() == [[2, 3]] * weak
