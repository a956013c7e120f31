import csv

import numpy as np
import pytest

from tests.boxes import filmed_boxes, turn, two_rings
from tests.support import save_photos


def compared(command, folder, peer, frames, around):
    save_photos(folder / "set", frames)
    rows = "".join(f"{index},{angle},0\n" for index, angle in enumerate(around))
    (folder / "set.truth.csv").write_text(f"index,x_deg,y_deg\n{rows}")
    status, _, errors = command("compare", "clips=.", f"methods=[default,{peer}]")
    assert status == 0, errors
    _, errors, linked, seconds = csv.reader((folder / "comparison/results.csv").read_text().splitlines())
    assert seconds[:2] == ["set, CPU time", "s"] and float(seconds[2]) > 0
    return errors[2:], linked[2:]


@pytest.mark.slow
def test_colmaps_cameras_are_scored_as_ours_are(command, tmp_path):
    frames = filmed_boxes(two_rings, 0, np.arange(9)).frames
    errors, linked = compared(command, tmp_path, "colmap", frames, 10 * np.arange(9))
    assert linked == ["9", "9"] and max(map(float, errors)) < 2


def test_so_are_the_stitchers_and_a_peer_may_fail(command, tmp_path):
    frames = filmed_boxes(turn, 0, np.arange(0, 20, 5)).frames
    errors, linked = compared(command, tmp_path, "stitcher", frames, 20 * np.arange(4))
    assert linked == ["4", "4"] and max(map(float, errors)) < 2
    errors, linked = compared(command, tmp_path, "stitcher", np.zeros((4, 60, 80, 3), np.uint8), 20 * np.arange(4))
    assert (errors[1], linked[1]) == ("failed", "0")
