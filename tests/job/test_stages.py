from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure

from swipe_torch import build_mosaic, load_mosaic, stages
from swipe_torch.helpers.progress import Progress
from swipe_torch.methods.baselines.pairwise import Match, PairwiseEstimator, place
from swipe_torch.methods.default.tracking.cell_matching.faint import Rescaled
from swipe_torch.methods.interface import MethodEntry
from swipe_torch.methods.registry import METHODS
from swipe_torch.settings import Method
from tests.support import estimator, slide, snapshot, working


def test_the_stages_do_all_that_infer_does_and_leave_their_inputs_alone(clip, tmp_path):
    (tmp_path / "poses.txt").write_text("".join(f"{n / 10} {-n} 0 0 0 0 0 1\n" for n in range(9)))
    options = {"poses": tmp_path / "poses.txt", "diagnostics": True}
    whole = build_mosaic(clip, tmp_path / "whole", **options)
    with stages.read(clip, out=tmp_path / "staged", **options) as frames:
        stages.locate(frames)
        staged = stages.export(stages.locate(frames))
    assert [warning.code for warning in staged.warnings] == ["no_pose"]
    assert staged == whole and staged.frames[8].x < -60
    assert snapshot(tmp_path / "staged") == snapshot(tmp_path / "whole")


def test_one_reading_can_be_exported_twice_and_after_its_block(clip, tmp_path):
    with stages.read(clip) as frames:
        located = stages.locate(frames)
        stages.export(located, tmp_path / "inside")
    stages.export(located, tmp_path / "after")
    assert snapshot(tmp_path / "after") == snapshot(tmp_path / "inside")


def test_a_method_is_one_entry_in_the_registry(command, clip, tmp_path, monkeypatch):
    class Diagonal(PairwiseEstimator):
        def describe(self, frame):
            return None

        def compare(self, first, second):
            return Match(3, 4)

    monkeypatch.setitem(METHODS, "diagonal", MethodEntry(lambda: Method("diagonal", window=1), Diagonal, place))
    assert "diagonal" in command("infer", "--help")[1]
    assert command("infer", f"video={clip}", "method=diagonal")[0] == 0
    last = load_mosaic(tmp_path / "clip_mosaic").frames[-1]
    assert (last.x, last.y) == pytest.approx((33, 44))


def test_a_faint_clips_trees_are_drawn_in_the_usual_pixels():
    axes = Figure().subplots()
    Rescaled(estimator(working(slide(2))), np.array([2.0, 2.0])).explain(np.array([[0, 1]]), axes)
    assert len(axes.lines) > 10
    assert axes.lines[0].get_xydata().mean(0) == pytest.approx([16, 4], abs=0.3)


def test_a_stage_within_another_is_not_counted_twice(monkeypatch):
    ticks, progress = iter([0, 1, 4, 10]), Progress()
    monkeypatch.setattr("swipe_torch.helpers.progress.time", SimpleNamespace(perf_counter=lambda: next(ticks)))
    with progress.timed("layout"), progress.timed("match"):
        pass
    assert progress.seconds == {"match": 3, "layout": 7}
