import numpy as np
import pytest

from swipe_torch import build_mosaic
from swipe_torch.mosaic.records import Pin
from swipe_torch.pins.pictures import Pictures
from swipe_torch.pins.tracking import tracked
from tests.boxes import SIZE, filmed_boxes, three_depths, turn, two_rings
from tests.support import encode


def misses(plan, seed, folder, count=12):
    """For each pin: its miss in frame widths wherever it is plainly seen, and whether it shows where plainly hidden."""
    filmed = filmed_boxes(plan, seed)
    mosaic = build_mosaic(encode(folder / "clip.mp4", filmed.frames), folder / "out")
    pictures, saved = Pictures(mosaic, mosaic.folder), np.array([bool(frame.image) for frame in mosaic.frames])
    for row, pixel in filmed.spots_to_pin(np.random.default_rng(seed), count):
        found = tracked(Pin(row, *(pixel + 0.5).tolist(), "note"), mosaic, pictures).seen
        own = np.array([found.get(str(index), [np.inf] * 2) for index in range(len(saved))])
        spots, seen, hidden = filmed.sightings(row, pixel)
        yield np.linalg.norm(own - spots, axis=1)[seen & saved] / SIZE[0], np.isfinite(own[hidden & saved, 0])


@pytest.mark.parametrize(
    "plan", [pytest.param(two_rings, marks=pytest.mark.slow), pytest.param(turn, marks=pytest.mark.slow), three_depths]
)
def test_pins_stay_on_their_spots_and_hide_with_them(plan, tmp_path):
    where_seen, where_hidden = map(np.concatenate, zip(*misses(plan, 0, tmp_path)))
    assert min(len(where_seen), len(where_hidden)) > 50
    # Beside the edge of something nearer, a pin may hide a frame early.
    found = np.isfinite(where_seen)
    assert found.mean() > 0.98 and where_seen[found].max() < 0.01 and not where_hidden.any()
