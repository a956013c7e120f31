"""Transparency, masks that come with photos, and how frames are saved."""

import av
import numpy as np
import pytest
from PIL import Image, ImageDraw

from swipe_torch import SwipeError, build_mosaic
from swipe_torch.media import open_source
from tests.support import codes, encode, positions, save_photos, slide, views, wall

OUTLINE = np.pad(np.full((104, 176), 255, np.uint8), ((20, 20), (40, 40)))


def cut_outs(count=4):
    """What is hidden moves the other way."""
    hidden = views([(-12 * step, 0) for step in range(count)], scene=wall(2))
    return np.array([np.dstack([frame, OUTLINE]) for frame in np.where(OUTLINE[..., None], slide(count), hidden)])


def first_picture(mosaic):
    return np.asarray(Image.open(mosaic.folder / mosaic.frames[0].image), int)


@pytest.mark.parametrize(
    ("name", "codec", "pixels"), [("a.webm", "libvpx-vp9", "yuva420p"), ("a.mov", "prores_ks", "yuva444p10le")]
)
def test_alpha_in_video_hides_what_lies_under_it(tmp_path, name, codec, pixels):
    with av.open(str(tmp_path / name), "w") as file:
        stream = file.add_stream(codec, 10, width=256, height=144, pix_fmt=pixels, bit_rate=3_000_000)
        for picture in cut_outs(8):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "rgba")))
        file.mux(stream.encode())
    mosaic = build_mosaic(tmp_path / name, tmp_path / "out")
    assert first_picture(mosaic)[:12].min() > 245
    np.testing.assert_allclose(positions(mosaic)[-1], [56, 14], atol=1)
    assert codes(mosaic) == []


@pytest.mark.parametrize(("background", "corner"), [("#204060", [32, 64, 96]), ("none", [0, 0, 0, 0])])
def test_the_background_lies_under_transparency_or_leaves_it(tmp_path, background, corner):
    mosaic = build_mosaic(save_photos(tmp_path / "in", cut_outs(2)), tmp_path / "out", background=background)
    picture = first_picture(mosaic)
    assert mosaic.background == background and picture[2, 2, -1] == pytest.approx(corner[-1], abs=3)
    assert background == "none" or picture[2, 2] == pytest.approx(corner, abs=3)
    assert np.abs(picture[30:110, 50:200, :3] - slide(1)[0, 30:110, 50:200]).mean() < 8


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"background": "red;}"}, "must be an opaque colour"),
        ({"background": "none", "format": "jpeg"}, "JPEG has no transparency"),
        ({"format": "gif"}, "must be jpeg, webp, avif"),
    ],
)
def test_a_bad_background_or_format_is_refused(clip, tmp_path, options, cause):
    with pytest.raises(SwipeError, match=cause):
        build_mosaic(clip, tmp_path, **options)


def test_trimmed_cut_outs_keep_one_scale_about_one_axis(tmp_path):
    for number, width in enumerate((60, 140, 90)):
        picture = Image.new("RGBA", (width, 120))
        ImageDraw.Draw(picture).ellipse((0, 0, width - 1, 119), "red")
        picture.save(tmp_path / f"{number}.png")
    source = open_source(tmp_path)
    boxes = np.array([frame.picture.cut_out(source.size).getchannel("A").getbbox() for frame in source.frames()])
    assert (boxes[:, 2:] - boxes[:, :2]).tolist() == [[60, 120], [140, 120], [90, 120]]
    assert np.ptp(boxes[:, 2:] + boxes[:, :2], axis=0).max() <= 2


@pytest.mark.parametrize("pattern", ["in/{}.png", "in/{}_mask.png", "in/masks/{}.jpg.png", "masks/{}.jpg.png"])
def test_masks_are_used_and_are_not_frames(tmp_path, pattern):
    (tmp_path / pattern).parent.mkdir(parents=True)
    save_photos(tmp_path / "in", cut_outs(2)[..., :3], ["0.jpg", "1.jpg"])
    for number in range(2):
        Image.fromarray(OUTLINE).save(tmp_path / pattern.format(number))
    source = open_source(tmp_path / "in")
    frames = list(source.frames())
    assert ([frame.name for frame in frames], [notice.code for notice in source.notices]) == (
        ["0.jpg", "1.jpg"],
        ["masks"],
    )
    assert (
        np.ptp(frames[0].picture.gray(source.size)[:15]) == 0 < np.ptp(frames[0].picture.rgb(source.size), 1)[:15].min()
    )


@pytest.mark.parametrize("kind", ["webp", "avif"])
def test_other_formats_show_the_same_picture(clip, tmp_path, kind):
    mosaic = build_mosaic(clip, tmp_path, format=kind, end=0.2, single_file=True)
    assert Image.open(tmp_path / mosaic.frames[0].image).format == kind.upper() and codes(mosaic) == []
    assert np.abs(first_picture(mosaic) - slide(1)[0]).mean() < 8
    assert f'type="image/{kind}"' in (tmp_path / "mosaic.html").read_text(encoding="utf-8")


def test_nothing_is_saved_at_a_higher_quality_than_the_source_holds(tmp_path):
    for number, frame in enumerate(slide(2)):
        Image.fromarray(frame).save(tmp_path / f"{number}.jpg", quality=70)
    assert build_mosaic(tmp_path, tmp_path / "out").settings["quality"] == 70
    clips = [encode(tmp_path / f"{crf}.mp4", slide(3), options={"crf": crf}) for crf in ("4", "38")]
    assert [build_mosaic(clip, tmp_path / "out").settings["quality"] for clip in clips] == [85, 65]
