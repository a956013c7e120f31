"""Whole jobs, on footage whose cameras are known."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.transform import Rotation

from swipe_torch import build_mosaic, edit, load_mosaic
from swipe_torch.compute.device import CPU
from swipe_torch.evaluation.ray_cast import BOX
from swipe_torch.geometry.triangulation import in_camera, projected
from swipe_torch.job import locating
from swipe_torch.mosaic.records import Opening
from swipe_torch.mosaic.shown import as_shown, in_window, moved_opening
from swipe_torch.mosaic.summary import summary
from swipe_torch.steady.aim import carried
from tests.rendered import MARK, off_the_axis, wobbly_walk
from tests.standin import standin
from tests.support import codes, encode, positions, save_photos, slide, views

SIZE = np.array([400, 300])
CORNERS = np.stack(np.meshgrid(*BOX.T), -1).reshape(-1, 3)


def seen(points, rows):
    """(N, P, 2) in the source frames, from their centres."""
    return projected(in_camera(wobbly_walk()[1].take(rows), np.array(points)), SIZE[0])


def in_pictures(mosaic, points):
    frames = mosaic.dragged
    return carried(np.array([frame.to_window for frame in frames]), seen(points, [frame.index for frame in frames]))


def picture(mosaic, frame):
    return np.asarray(Image.open(mosaic.folder / frame.image), float)


def difference(one, other):
    """In luma, since compression keeps only half of the colour."""
    return np.abs((one - other) @ [0.299, 0.587, 0.114]).mean()


def test_the_subject_stays_put_upright_at_one_size_and_whole(walk):
    assert (walk.shape, codes(walk), walk.window.aimed) == ("orbit", [], True) and load_mosaic(walk.folder) == walk
    axis = [[0, 0, BOX[1, 2]], [0, 0, 0]]
    (top, foot), filmed = in_pictures(walk, axis).swapaxes(0, 1), seen(axis, np.arange(len(walk.frames)))
    height = np.linalg.norm(foot - top, axis=1)
    assert np.ptp(filmed.mean(1), axis=0).max() > 0.15 * height.mean()
    assert np.ptp(top + foot, axis=0).max() / 2 < 0.04 * height.mean() and np.ptp(np.log(height)) < 0.04
    assert np.abs(np.degrees(np.arctan2(*(foot - top).T))).max() < 2
    assert (np.abs(in_pictures(walk, CORNERS)) < np.divide(walk.window_size, 2)).all()
    assert "held the subject still" in summary(walk, diagnostics=False).lower()


def test_each_picture_is_its_source_through_its_matrix_and_in_one_light(walk):
    frames, _, flicker = wobbly_walk()
    lights = np.array([flicker[frame.index] * frame.gain for frame in walk.dragged])
    assert np.ptp(np.log(flicker), axis=0).min() > 0.2 and np.ptp(np.log(lights), axis=0).max() < 0.07
    for frame in walk.dragged[::7]:
        back = np.array([[1, 0, 200], [0, 1, 150], [0, 0, 1]]) @ np.linalg.inv(frame.to_window)
        back = back @ [[1, 0, -walk.window.width / 2], [0, 1, -walk.window.height / 2], [0, 0, 1]]
        terms = (back / back[2, 2]).ravel()[:8]
        true = Image.fromarray(frames[frame.index]).transform(walk.window_size, Image.PERSPECTIVE, terms, Image.BICUBIC)
        assert difference(picture(walk, frame), np.asarray(true) * frame.gain) < 4


def test_the_stored_cameras_are_the_true_ones(walk):
    stored = json.loads((walk.folder / "mosaic.json").read_text())
    assert stored["format"] == 2 and stored["lens"]["focal"] == pytest.approx(400, rel=0.06)
    turns = Rotation.from_quat([frame.camera.rotation for frame in walk.dragged])
    true = Rotation.from_matrix(wobbly_walk()[1].axes[[frame.index for frame in walk.dragged]])
    assert np.degrees(((turns[0].inv() * turns).inv() * (true[0].inv() * true)).magnitude()).max() < 2.5


def assert_on_the_mark(mosaic, limit):
    pin, true = as_shown(mosaic).pins[-1], in_pictures(mosaic, [MARK])[:, 0] + np.divide(mosaic.window_size, 2)
    misses = [
        np.hypot(*(pin.seen[key] - at))
        for key, at in zip((str(one.index) for one in mosaic.dragged), true)
        if key in pin.seen
    ]
    assert len(misses) >= 8 and np.quantile(misses, 0.8) < limit
    # The walk ends where it began.
    assert str(mosaic.dragged[-2].index) in pin.seen


def test_a_pin_lands_on_its_thing_across_the_seam_from_a_file_or_the_editor(walk, tmp_path):
    assert_on_the_mark(walk, 2.5)
    folder, frame = shutil.copytree(walk.folder, tmp_path / "out"), walk.dragged[2]
    x, y = (seen([MARK], [frame.index])[0, 0] + SIZE / 2).tolist()
    (pin,) = as_shown(edit(folder, pins=[{"frame": frame.index, "x": x, "y": y, "text": "B"}])).pins
    assert pin.seen[str(frame.index)] == pytest.approx(in_window(walk, frame, [x, y]), abs=0.2)
    assert_on_the_mark(load_mosaic(tmp_path / "out"), 3)


def test_a_zoomed_opening_is_stored_for_the_source_frame(walk):
    view = Opening(walk.dragged[3].index, 2, 30, -20)
    stored = moved_opening(walk, view, to_window=False)
    shown = as_shown(replace(walk, opening=stored)).opening
    assert stored != view and (shown.x, shown.y) == pytest.approx((30, -20), abs=0.2)


def test_steady_false_keeps_the_map_the_frames_and_the_pins(walk, tmp_path):
    out = shutil.copytree(walk.folder.parent, tmp_path / "copy") / "out"
    plain = build_mosaic(out.with_name("walk.mp4"), out, steady=False)
    assert not plain.is_redrawn and json.loads((out / "mosaic.json").read_text())["format"] == 1
    assert np.array_equal(positions(plain), positions(walk)) and plain.lens == walk.lens
    assert difference(picture(plain, plain.dragged[5]), wobbly_walk()[0][plain.dragged[5].index]) < 4
    assert_on_the_mark(plain, 3)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["cuda", "mps"])
def test_a_gpu_steadies_as_the_cpu_does(walk, tmp_path, kind, monkeypatch):
    # The map has its own tests on the stand-in, and takes minutes there.
    place = locating.place_frames
    monkeypatch.setattr(locating, "place_frames", lambda task: place(replace(task, device=CPU)))
    with standin(kind) as gpu:
        mosaic = build_mosaic(walk.folder.with_name("walk.mp4"), tmp_path / "out", device=kind)
    assert gpu.operations > 1000 and mosaic.window == walk.window
    assert difference(picture(mosaic, mosaic.dragged[4]), picture(walk, walk.dragged[4])) < 4


def test_a_spin_from_a_rig_is_left_as_it_is_on_a_page_of_its_colour(tmp_path):
    photos = save_photos(tmp_path / "in", off_the_axis(0))
    mosaic, plain = build_mosaic(photos, tmp_path / "a"), build_mosaic(photos, tmp_path / "b", steady=False)
    assert mosaic.is_orbit and not mosaic.is_redrawn and mosaic.page_colour == "#ffffff"
    assert np.array_equal(picture(mosaic, mosaic.frames[3]), picture(plain, plain.frames[3]))


def test_a_product_off_the_turntables_axis_is_centred(tmp_path):
    mosaic = build_mosaic(save_photos(tmp_path / "in", off_the_axis(0.2)), tmp_path / "out")

    def swing(pictures):
        middles = np.array([np.flatnonzero((own.min(2) < 200).any(0))[[0, -1]].mean() for own in pictures])
        return 2 * np.abs(np.fft.rfft(middles)[1]) / len(middles)

    assert swing(off_the_axis(0.2)) > 12 and swing([picture(mosaic, frame) for frame in mosaic.frames]) < 2


def test_a_slide_loses_its_flicker_and_its_roll_and_keeps_its_map(tmp_path):
    steps = np.arange(20)
    frames = views(np.column_stack([6 * steps, 0 * steps, 1.5 * np.sin(steps * np.pi * 6 / 19)]))
    flicker = 0.8 + 0.12 * np.cos(2 * steps)
    video = encode(tmp_path / "a.mp4", np.uint8(frames * flicker[:, None, None, None]))
    mosaic = build_mosaic(video, tmp_path / "out", quality=95)
    shown = as_shown(mosaic)
    assert (
        np.ptp([frame.rotation_deg for frame in mosaic.frames])
        > 2.5
        > 8 * np.ptp([f.rotation_deg for f in shown.frames])
    )
    level = views([(frame.x, frame.y) for frame in shown.frames], mosaic.window_size)
    light = np.array([picture(mosaic, frame).mean() / own.mean() for frame, own in zip(shown.frames, level)])
    assert np.ptp(light) < 0.03
    assert difference(picture(mosaic, shown.frames[5]), light[5] * level[5]) < 4


def test_a_crop_is_kept_and_a_pin_that_it_cuts_off_waits(clip, tmp_path):
    (tmp_path / "pins.json").write_text(json.dumps([{"frame": 0, "x": 30, "y": 90, "text": "Far left"}]))
    mosaic = build_mosaic(clip, tmp_path / "out", crop="1:1", quality=95, pins=tmp_path / "pins.json")
    assert (mosaic.window_size, mosaic.pins, codes(mosaic)) == ((144, 144), [], ["unplaced_pins"])
    assert difference(picture(mosaic, mosaic.frames[2]), slide(3)[2, :, 56:200]) < 4
    assert build_mosaic(clip, tmp_path / "out", max_size=72).window_size == (144, 144)
    assert [pin.text for pin in build_mosaic(clip, tmp_path / "out", crop="none").pins] == ["Far left"]


def test_a_slide_from_shade_into_sun_keeps_the_exposure_that_the_camera_chose(tmp_path):
    sun = np.exp(np.tanh(np.linspace(-4, 4, 256 + 16 * 39)))[:, None]
    lit = [frame * sun[16 * row : 16 * row + 256] for row, frame in enumerate(slide(40, (256, 144), step=(16, 0)))]
    filmed = np.array([(frame * 110 / frame.mean()).clip(0, 255) for frame in lit], np.uint8)
    mosaic = build_mosaic(save_photos(tmp_path / "in", filmed), tmp_path / "out")
    levels = [np.mean(Image.open(mosaic.folder / frame.image)) for frame in mosaic.frames if frame.image]
    assert levels == pytest.approx([110] * len(levels), abs=22)
