import io
from itertools import product
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image

from swipe_torch.media import video_picture
from swipe_torch.media.color import HLG, PQ, signal_to_srgb
from swipe_torch.media.copies import Developer
from swipe_torch.media.planar import Planar
from swipe_torch.media.video_picture import Orientation, VideoPicture
from tests.support import wall


def coloured_scene():
    scene = wall()[:240, :400, :1] // 3 + np.array(Image.fromarray(wall()).resize((25, 15)).resize((400, 240))) // 3
    scene[:20] = np.linspace(0, 255, 400)[:, None]
    return scene


def picture_of(scene, layout, colours, **geometry):
    frame = av.VideoFrame.from_ndarray(scene).reformat(format=layout, dst_colorspace="ITU709")
    frame.color_primaries, frame.color_trc = colours
    return VideoPicture(Path("a.mp4"), frame, **{"orientation": Orientation(), "pixel_aspect": 1} | geometry)


@pytest.mark.parametrize(
    ("layout", "colours", "size"),
    [("yuv420p10le", (9, HLG), (400, 240)), ("p010le", (9, PQ), (305, 183)), ("yuv420p", (12, 13), (400, 240))],
)
def test_the_tables_for_large_frames_give_the_same_colours(monkeypatch, layout, colours, size):
    picture = picture_of(scene := coloured_scene(), layout, colours)
    monkeypatch.setattr(video_picture, "_LARGE", 0)
    fast = np.asarray(picture.rgb(size).convert("RGB"), int)
    exact = Image.fromarray((255 * signal_to_srgb(scene / 255, *colours)).round().astype(np.uint8)).resize(size)
    assert np.abs(fast - np.asarray(exact)).mean() < 2.5
    assert np.abs(fast - np.asarray(exact))[:10].max() <= 5


@pytest.mark.parametrize("steps", list(product([False, True], repeat=3)))
def test_planar_copies_are_the_same_pictures_in_every_orientation(monkeypatch, steps):
    monkeypatch.setattr(video_picture, "_LARGE", 0)
    picture = picture_of(scene := coloured_scene(), "yuv420p10le", (9, HLG), orientation=Orientation(*steps))
    exact = (255 * signal_to_srgb(scene / 255, 9, HLG)).round().astype(np.uint8)
    exact = np.flip(exact.swapaxes(0, 1) if steps[0] else exact, [1] * steps[1] + [0] * steps[2])
    copies = Developer(picture.size, {"medium": 200, "preview": 100}, planar_from=10_000).copies(picture)
    assert [isinstance(copy, Planar) for copy in copies] == [True, True, False]
    for copy, factor in zip(copies, (1, 2, 4), strict=True):
        shown = Image.open(io.BytesIO(copy.jpeg(98))) if factor < 4 else copy.convert("RGB")
        assert np.abs(np.asarray(shown, int) - np.asarray(Image.fromarray(exact).reduce(factor))).mean() < 3


@pytest.mark.parametrize(("geometry", "size"), [({"aperture": (0.25, 0, 1, 1)}, (300, 240)), ({}, (305, 183))])
def test_a_picture_that_is_cut_or_has_odd_sides_is_not_left_planar(monkeypatch, geometry, size):
    monkeypatch.setattr(video_picture, "_LARGE", 0)
    picture = picture_of(coloured_scene(), "yuv420p10le", (9, HLG), **geometry)
    (copy,) = Developer(size, {}, planar_from=0).copies(picture)
    np.testing.assert_array_equal(copy, picture.rgb(size))
