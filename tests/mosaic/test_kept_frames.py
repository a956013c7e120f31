"""Which frames are saved as they pass, and which of them are kept."""

import weakref
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from swipe_torch import build_mosaic
from swipe_torch.media import Frame
from swipe_torch.media.video import VideoFile
from swipe_torch.media.video_picture import VideoPicture
from swipe_torch.mosaic import weight
from swipe_torch.saving.selection import runs_of
from tests.support import encode, gray, slide, views, wall

LAP = [(25 * step, 0) for step in [*range(20), *range(20, 0, -1)]]


def saved_as_they_pass(frames, rate):
    passing = ((Frame(n, n / rate, None), frame, float(n % 6 == 3)) for n, frame in enumerate(gray(frames)))
    return [run.sharpest.index for run in runs_of(passing)]


def test_the_sharpest_frame_of_each_short_run_is_saved():
    assert saved_as_they_pass(slide(32, step=(0.3, 0)), 60) == [0, 3, 9, 15, 21, 27, 31]
    assert saved_as_they_pass(slide(32, step=(0.3, 0)), 10) == list(range(32))


@pytest.mark.parametrize("step", [(9, 0, 0, 0), (0, -9, 0, 0), (0, 0, 4, 0), (0, 0, 0, 0.07)])
def test_every_frame_of_a_fast_move_turn_or_zoom_is_saved(step):
    path = np.outer(range(8), step)
    path[:, 3] = np.exp(path[:, 3])
    assert saved_as_they_pass(views(path), 60) == list(range(8))


def test_every_frame_is_saved_when_only_the_subject_changes():
    frames = slide(8, step=(0, 0))
    frames[:, 48:96, 85:170] = slide(8, (85, 48), step=(12, 0))
    assert saved_as_they_pass(frames, 60) == list(range(8))


@given(st.lists(st.tuples(st.floats(0.001, 0.2), st.integers(0, 12), st.floats(0, 1)), min_size=1, max_size=20))
def test_runs_cover_every_frame_once_and_hold_few_of_them(steps):
    class Picture:
        pass

    waits, moves, sharpness = zip(*steps)
    times, alive = np.cumsum(waits), weakref.WeakSet()

    def passing():
        for index, x in enumerate(np.cumsum(moves)):
            alive.add(picture := Picture())
            assert len(alive) <= 5
            yield Frame(index, times[index], picture), wall()[:72, x : x + 128, 0], sharpness[index]

    runs = [(run.first, run.sharpest.index, run.last) for run in runs_of(passing())]
    assert [n for first, _, last in runs for n in range(first, last + 1)] == list(range(len(steps)))
    assert (runs[0], runs[-1]) == ((0, 0, 0), (len(steps) - 1,) * 3)
    for first, sharpest, last in runs:
        assert times[last] - times[first] < 0.1 and sharpness[sharpest] == max(sharpness[first : last + 1])


def test_a_video_is_decoded_once_and_only_saved_frames_are_converted(tmp_path, monkeypatch):
    clip, decoded, converted = encode(tmp_path / "a.mp4", slide(60, step=(2, 0)), rate=30), [], []
    decode, convert = VideoFile._decoded, VideoPicture._rgb
    monkeypatch.setattr(VideoFile, "_decoded", lambda *a, **k: (decoded.append(f.pts) or f for f in decode(*a, **k)))
    monkeypatch.setattr(VideoPicture, "_rgb", lambda *a: converted.append(a) or convert(*a))
    saved = [frame for frame in build_mosaic(clip, tmp_path / "out").frames if frame.image]
    # Opening the file takes one frame, and choosing the quality another.
    assert (len(decoded), len(converted), len(saved)) == (60 + 2, 22 + 2, 22)


def test_frames_saved_only_because_something_moved_are_dropped(tmp_path):
    frames = slide(30, step=(2, 0))
    frames[:, 48:96, 85:170] = slide(30, (85, 48), step=(12, 0))
    mosaic = build_mosaic(encode(tmp_path / "a.mp4", frames, rate=30), tmp_path / "out")
    saved = [frame.index for frame in mosaic.frames if frame.image]
    assert len(saved) == 12 and np.diff(saved).max() <= 5
    assert len(list((tmp_path / "out" / "frames").glob("*.jpg"))) == 12


def test_further_passes_keep_only_small_pictures_for_playback(tmp_path):
    lap = views(LAP, (640, 360))
    one, five = (
        build_mosaic(encode(tmp_path / f"{laps}.mp4", np.concatenate([lap] * laps)), tmp_path / str(laps))
        for laps in (1, 5)
    )
    assert weight.folder_bytes(five) < 1.6 * weight.folder_bytes(one)
    shown = [frame for frame in five.frames if frame.image]
    dragged = [frame for frame in shown if not frame.replay]
    assert [frame.index for frame in dragged[:21]] == list(range(21)) and len(dragged) <= 27
    assert np.diff([frame.time for frame in shown]).max() < 0.55 and shown[-1].index == 199
    sizes = {(frame.replay, Image.open(five.folder / frame.image).width) for frame in shown}
    assert sizes == {(False, 640), (True, 320)}


@pytest.mark.parametrize("fault", ["blocked", "blurred"])
def test_a_second_pass_is_kept_where_the_first_saw_less(tmp_path, fault):
    frames = views([(x / 2, y) for x, y in LAP])
    for row in range(6, 10):
        frames[row] = 90 if fault == "blocked" else Image.fromarray(frames[row]).reduce(3).resize((256, 144))
    mosaic = build_mosaic(encode(tmp_path / "a.mp4", frames), tmp_path / "out")
    assert [frame.index for frame in mosaic.frames[26:] if not frame.replay] == [31, 32, 33, 34]


def test_a_blank_frame_on_a_second_pass_is_only_played_back(tmp_path):
    frames = views([(x / 2, y) for x, y in LAP])
    frames[32] = 90
    assert build_mosaic(encode(tmp_path / "a.mp4", frames, options={"qp": "0"}), tmp_path / "out").frames[32].replay


def test_the_run_says_what_it_wrote_and_how_to_write_less(command, clip, tmp_path, monkeypatch):
    output = command("infer", f"video={clip}", "out=out")[1]
    written = sum(path.stat().st_size for path in (tmp_path / "out").rglob("*") if path.is_file())
    assert f"Wrote {written / 1e6:.1f} MB.\n" in output
    monkeypatch.setattr(weight, "_HEAVY_BYTES", 1000)
    large = replace(build_mosaic(clip, "out"), width=3840, height=2160)
    assert "try max_size=1920 or quality=70 or a shorter stretch" in weight.weight_report(large)
    tried = replace(large, settings={"max_size": 1920, "quality": 60})
    assert "try max_size=1280 or a shorter stretch" in weight.weight_report(tried)
