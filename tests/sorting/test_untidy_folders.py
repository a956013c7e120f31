"""Folders as people really fill them."""

import json
import statistics

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from swipe_torch import SwipeError, build_mosaic
from swipe_torch.evaluation.score import percent_of_way_round
from swipe_torch.job.choosing import glance_at, sorted_choice
from swipe_torch.media import frame as limits
from swipe_torch.media import open_source
from swipe_torch.media.picks import Picks
from swipe_torch.mosaic.author import read_author_file
from swipe_torch.renderer import untidy
from swipe_torch.settings import InferSettings
from tests.rendered import RING, spin
from tests.support import codes, encode, positions, save_photos, slide, views

REASONS = {
    "stranger": "stranger", "empty_set": "empty", "close_ups": "close_up", "thumbnails": "copy", "passes": "companion",
    "bands": "companion", "brackets": "stack", "focus_stacks": "stack",
}  # fmt: skip


def choice_in(folder, **options):
    source = open_source(folder)
    return sorted_choice(source, [glance_at(frame) for frame in source.frames()], InferSettings(**options))


def folder_of(kind, tmp_path, frames=None):
    made = untidy.KINDS[kind](spin()[0] if frames is None else frames, np.random.default_rng(1))
    return made, made.write(tmp_path / "in")


@pytest.mark.parametrize("kind", REASONS)
def test_one_picture_of_each_stop_is_left_and_the_rest_are_named(kind, tmp_path):
    made, folder = folder_of(kind, tmp_path)
    choice = choice_in(folder)
    left = {frame.name for frame in choice.source.frames()}
    assert [len(left & set(stop)) for stop in made.stops] == [1] * 24 and len(left) == 24
    assert {one.name for one in choice.set_aside} == made.pictures.keys() - left
    assert statistics.mode(one.reason for one in choice.set_aside) == REASONS[kind]
    assert choice.source.size == (320, 240)


def test_the_middle_exposure_of_a_bracket_is_shown_even_if_the_hand_sways(tmp_path):
    stops = slide(18, (320, 240), (2, 1))[[0, 1, 2]], slide(3, (320, 240), (120, 0))[[1, 1, 1]]
    frames = (np.concatenate(stops) * np.tile([0.5, 0.8, 1.2], 2)[:, None, None, None]).clip(0, 255).astype(np.uint8)
    assert [frame.index for frame in choice_in(save_photos(tmp_path / "in", frames)).source.frames()] == [1, 4]


def dense_spin():
    return spin("bottle", tuple(np.arange(40) * 0.7))[0]


def flickering_bottle():
    return (spin("bottle")[0] * np.resize([0.95, 0.7], 24)[:, None, None, None]).astype(np.uint8)


def grey_on_one_side(rows=slice(6, 12)):
    frames = spin()[0].copy()
    frames[rows] = frames[rows].mean(3, keepdims=True)
    return frames


TIDY = {
    "tiny steps": dense_spin,
    "a bottle that flickers": flickering_bottle,
    "grey on one side": grey_on_one_side,
    "grey on all sides but one": lambda: grey_on_one_side(slice(2, 22)),
    "each shot twice": lambda: spin()[0].repeat(2, 0),
    "a slide": lambda: slide(12, step=(40, 0)),
    "a slide with one small, darker step": lambda: (
        views([(x, 0) for x in (0, 40, 80, 83, 120, 160)]) // np.uint8([1, 1, 1, 2, 1, 1])[:, None, None, None]
    ),
}


@pytest.mark.parametrize("frames", TIDY.values(), ids=TIDY)
def test_no_sound_photo_is_set_aside(frames, tmp_path):
    choice = choice_in(save_photos(tmp_path / "in", frames()))
    assert (choice.set_aside, choice.order) == ([], None)


def test_cameras_that_fire_in_turn_make_a_ring_each(tmp_path):
    frames, bearings = spin(around=RING * 2, above=(10,) * 24 + (35,) * 24)
    made = untidy.rig(frames, 2)
    mosaic = build_mosaic(made.write(tmp_path / "in"), tmp_path / "out")
    places = {frame.name: (frame.x, frame.y) for frame in mosaic.frames}
    x, y = np.array([places[name] for (name,) in made.stops]).T
    assert percent_of_way_round(x, bearings, mosaic.wrap_x).error < 1
    assert np.ptp(y[:24]) == np.ptp(y[24:]) == 0 and y[0] > y[24]


def test_close_ups_lie_apart_and_the_ring_stays_even_and_closed(tmp_path):
    mosaic = build_mosaic(folder_of("close_ups", tmp_path)[1], tmp_path / "out", crop="1:1")
    assert percent_of_way_round(positions(mosaic)[:24, 0], spin()[1], mosaic.wrap_x).error < 0.5
    assert [frame.segment for frame in mosaic.dragged] == [0] * 24 + [1, 2, 3]
    assert len({frame.y for frame in mosaic.frames[24:]}) == 1 and mosaic.edge_colour
    assert {Image.open(mosaic.folder / frame.image).size for frame in mosaic.dragged} == {mosaic.window_size}


def test_the_run_says_what_it_set_aside_and_a_kept_picture_stays_kept(command, tmp_path):
    made, _ = folder_of("stranger", tmp_path, spin(around=RING[::2])[0])
    (name,) = made.pictures.keys() - {name for (name,) in made.stops}
    (line,) = [line for line in command("infer", "video=in", "out=out")[2].splitlines() if "Set aside" in line]
    assert f"not of the subject ({name})" in line and name not in (tmp_path / "out/mosaic.json").read_text()
    assert [one.name for one in read_author_file(tmp_path / "out").set_aside] == [name]
    assert command("infer", "video=in", "out=out", f"keep=[{name}]")[0] == 0
    again = build_mosaic(tmp_path / "in", tmp_path / "out")
    assert len(again.frames) == 13 and "set_aside" not in codes(again)
    assert "keep=nothing.jpg: this is no photo's name" in command("infer", "video=in", "keep=nothing.jpg")[2]


def test_thumbnails_do_not_shrink_the_mosaic_or_its_pins(tmp_path):
    (pins := tmp_path / "pins.json").write_text(json.dumps([{"frame": 0, "x": 200, "y": 130, "text": "Here"}]))
    folder = folder_of("thumbnails", tmp_path, slide(4, (320, 240), (60, 0)))[1]
    for file in folder.glob("*-64x64.jpg"):
        file.unlink()
    mosaic = build_mosaic(folder, tmp_path / "out", pins=pins)
    assert (mosaic.width, [frame.index for frame in mosaic.frames], len(mosaic.pins)) == (320, [0, 2, 4, 6], 1)


def test_360_photos_are_refused_but_a_wide_picture_is_not(tmp_path):
    folder = save_photos(tmp_path / "in", slide(3, (256, 128), (30, 0)), [f"{n}.jpg" for n in range(3)])
    assert len(build_mosaic(folder, tmp_path / "wide").frames) == 3
    for file in folder.iterdir():
        Image.open(file).save(file, xmp=untidy.SPHERE_TAG)
    with pytest.raises(SwipeError, match=r"360 picture .* reframed"):
        build_mosaic(folder, tmp_path / "out")


def test_360_video_is_refused(tmp_path):
    """The box of Google's first spherical format goes at the end of the track, which ends the file."""
    data = bytearray(encode(path := tmp_path / "a.mp4", slide(3, (256, 128))).read_bytes())
    fields = "Spherical>true", "Stitched>true", "StitchingSoftware>x", "ProjectionType>equirectangular"
    text = "".join(f"<GSpherical:{field}</GSpherical:{field.partition('>')[0]}>" for field in fields).encode()
    box = (24 + len(text)).to_bytes(4) + b"uuid" + bytes.fromhex("ffcc8263f8554a938814587a02521fdd") + text
    movie, track = data.rindex(b"moov") - 4, data.rindex(b"trak") - 4
    end = track + int.from_bytes(data[track : track + 4])
    for start in (movie, track):
        data[start : start + 4] = (int.from_bytes(data[start : start + 4]) + len(box)).to_bytes(4)
    path.write_bytes(data[:end] + box + data[end:])
    assert len(list(av.open(path).decode(video=0))) == 3
    with pytest.raises(SwipeError, match=r"a\.mp4: it is a 360 picture"):
        build_mosaic(path, tmp_path / "out")


def test_too_many_photos_are_refused_before_any_is_opened(tmp_path):
    (folder := tmp_path / "in").mkdir()
    for number in range(limits.MAX_PHOTOS + 1):
        (folder / f"{number}.jpg").touch()
    with pytest.raises(SwipeError, match="more than 10,000 photos; take fewer with stride="):
        build_mosaic(folder, tmp_path / "out")


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 5))))
def test_ranges_pick_just_their_frames(spans):
    picks = Picks.parse("drop", f"[{', '.join(f'{start}-{start + more}' for start, more in spans)}]")
    wanted = {index for start, more in spans for index in range(start, start + more + 1) if index < 25}
    assert set(picks.among((index, f"{index}.jpg") for index in range(25))) == wanted
    assert {index for index in range(25) if picks.has_number(index)} == wanted
