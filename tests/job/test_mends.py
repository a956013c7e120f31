"""The options by which an author overrules a map."""

import shutil

import numpy as np
import pytest

from swipe_torch import SwipeError, build_mosaic
from swipe_torch.evaluation.score import percent_of_way_round
from tests.rendered import RING, spin
from tests.support import codes, positions, save_photos


@pytest.fixture(scope="module")
def photos(tmp_path_factory):
    return save_photos(tmp_path_factory.mktemp("mends") / "in", spin(around=RING[::2])[0])


def degrees(mosaic):
    return np.degrees(positions(mosaic)[:, 0] / mosaic.radian)


def test_dropped_frames_stay_dropped_until_the_source_changes(clip, tmp_path):
    def numbers(video, **options):
        return [frame.index for frame in build_mosaic(video, tmp_path / "out", **options).frames]

    assert numbers(clip, drop=["0-1", 5, "10-99"]) == numbers(clip) == [2, 3, 4, 6, 7, 8, 9]
    assert numbers(shutil.copy(clip, tmp_path / "other.mp4")) == list(range(12))


def test_a_circle_is_opened_and_an_arc_is_closed(photos, tmp_path, clip):
    assert build_mosaic(photos, tmp_path / "open", closed=False).wrap_x is None
    closed = build_mosaic(photos, tmp_path / "closed", closed=True, drop="8-11")
    assert closed.wrap_x == pytest.approx(2 * np.pi * closed.radian, rel=0.01)
    arc = degrees(build_mosaic(photos, tmp_path / "arc", drop="8-11"))
    np.testing.assert_allclose(degrees(closed) / degrees(closed)[-1], arc / arc[-1], atol=1e-3)
    assert np.diff(degrees(closed)).mean() == pytest.approx(45, abs=2)
    assert np.std(degrees(closed) - 45 * np.arange(8)) < 0.02 * 360
    assert codes(build_mosaic(clip, tmp_path / "flat", closed=True)) == ["not_closed"]


def test_stated_rings_are_even_and_in_the_stated_order(tmp_path):
    frames, bearings = spin(around=RING * 2, above=(10,) * 24 + (35,) * 24)
    shuffle = np.random.default_rng(0).permutation(24)
    folder = save_photos(tmp_path / "in", frames[::2][shuffle])
    mosaic = build_mosaic(folder, tmp_path / "out", rings=2, order=[f"IMG_{n}.png" for n in np.argsort(shuffle)])
    assert percent_of_way_round(positions(mosaic)[:, 0], bearings[::2][shuffle], mosaic.wrap_x).error < 0.01
    lower, upper = positions(mosaic)[np.argsort(shuffle), 1].reshape(2, 12)
    assert np.ptp(lower) == np.ptp(upper) == 0 and upper[0] < lower[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rings": 5}, "12 photos do not make that many equal rings"),
        ({"drop": "9-3"}, "starts with its lower number"),
        ({"drop": "all"}, "leaves no photos"),
        ({"order": ["IMG_77.png"]}, "order=IMG_77.png: this is no photo's name"),
    ],
)
def test_a_mend_that_makes_no_sense_is_refused(photos, tmp_path, options, message):
    with pytest.raises(SwipeError, match=message):
        build_mosaic(photos, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
