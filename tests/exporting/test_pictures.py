"""Films, stills, sheets and the flat site."""

import errno
import shutil

import av
import numpy as np
import pytest
import torch
from PIL import Image, ImageSequence

from swipe_torch import SwipeError, export, load_mosaic
from swipe_torch.exporting import pictures
from swipe_torch.exporting.route import route_of
from swipe_torch.mosaic.records import Contents, Opening, PlacedFrame
from swipe_torch.saving.morphing import morphed
from tests.standin import standin
from tests.support import ROOT, gray, slide, snapshot, views

RELEASED = sorted(path.parent for path in (ROOT / "tests/compatibility").rglob("mosaic.json"))


def orbit(around, above, filmed=False, closed=True, opening=0):
    degree = np.radians(Contents(300, 300, []).radian)
    places = zip(np.multiply(around, degree), np.multiply(above, -degree))
    frames = [PlacedFrame(n, n / 10 if filmed else None, x, y, 0, 0, 0, "a.jpg") for n, (x, y) in enumerate(places)]
    return Contents(300, 300, frames, shape="orbit", wrap_x=360 * degree if closed else None, opening=Opening(opening))


def indices(route):
    return [frame.index for frame in route.frames]


def test_a_route_keeps_to_the_opening_ring_and_goes_once_round():
    route = route_of(
        orbit(np.tile(np.arange(0, 360, 30), 2) + np.repeat([0, 15], 12), np.repeat([0, 25], 12), opening=14)
    )
    assert route.closed and indices(route) == [*range(14, 24), 12, 13, 14]
    np.testing.assert_allclose(route.even_stops(12), route.along[:-1])
    overlapping = route_of(orbit(np.arange(0, 420, 7), np.arange(60) / 20, filmed=True))
    assert overlapping.length == pytest.approx(route.length, rel=0.03)


def test_a_spiral_and_an_arc_swing_at_an_even_pace():
    spiral = route_of(orbit(15 * np.arange(60), np.arange(60), filmed=True))
    arc = route_of(orbit([0, 5, 30, 35, 90], [0] * 5, closed=False, opening=2))
    assert (spiral.closed, indices(spiral), arc.closed, indices(arc)) == (False, list(range(60)), False, list(range(5)))
    stops = arc.looping_stops(18) * 90 / arc.length
    np.testing.assert_allclose(stops, [*range(30, 90, 10), *range(90, 0, -10), 0, 10, 20], atol=1e-6)


@pytest.mark.parametrize("fades", [True, False])
def test_a_picture_between_two_is_the_view_from_between(fades):
    ends, flow = (
        torch.from_numpy(views([(0, 0), (40, 0)])),
        torch.tensor([-40 / 128, 0]).view(1, 2, 1, 1).repeat(1, 1, 4, 4),
    )
    assert (
        np.abs(
            morphed(ends, flow, torch.tensor([0.25, 0.75]), fades).numpy() - views([(10, 0), (30, 0)]).astype(int)
        ).max()
        <= 1
    )


@pytest.mark.parametrize(
    "kind", ["cpu", pytest.param("cuda", marks=pytest.mark.slow), pytest.param("mps", marks=pytest.mark.slow)]
)
def test_stills_lie_in_even_steps_between_the_frames(clip_mosaic, tmp_path, kind):
    with standin("mps" if kind == "cpu" else kind):
        files = sorted(export(clip_mosaic, "stills", tmp_path / "stills", count=3, device=kind).iterdir())
    assert [file.name for file in files] == ["001.jpg", "002.jpg", "003.jpg"]
    stills, true = gray(np.array([Image.open(file) for file in files])), gray(views([(0, 0), (44, 11), (88, 22)]))
    assert np.abs(stills - true.astype(int)).mean((1, 2)).max() < 5


def test_a_sheet_holds_the_stills_in_rows(clip_mosaic, tmp_path):
    sheet = np.asarray(Image.open(export(clip_mosaic, "sheet", tmp_path / "a.png", count=12, crop="1:1")))
    assert sheet.shape == (3 * 144, 4 * 144, 3)
    assert np.abs(gray([sheet[144:288, 288:432]]) - gray(slide(7)[6:, :, 56:200]).astype(int)).mean() < 5


def test_the_default_film_suits_a_marketplace_and_swings_in_true_colour(command, built, tmp_path):
    status, output, _ = command("export", "mosaic=out", "size=128")
    assert (status, output) == (0, "Wrote out_video.mp4: 12 s at 128x72, which swings.\n")
    data = (tmp_path / "out_video.mp4").read_bytes()
    with av.open(tmp_path / "out_video.mp4") as file:
        stream, frames = file.streams.video[0], [frame.to_ndarray(format="rgb24") for frame in file.decode(video=0)]
        assert (stream.codec_context.name, stream.pix_fmt, stream.average_rate, len(frames)) == (
            "h264",
            "yuv420p",
            30,
            360,
        )
    assert data.index(b"moov") < data.index(b"mdat")
    steps = np.abs(np.diff(np.array([*frames[::12], frames[0]], int), axis=0)).mean((1, 2, 3))
    assert steps.max() < 1.3 * np.median(steps)
    assert np.abs(np.mean(frames, (0, 1, 2)) - slide(12).mean((0, 1, 2))).max() < 3


@pytest.mark.parametrize("name", ["a.gif", "a.webp"])
def test_an_animation_loops_for_ever(clip_mosaic, tmp_path, name):
    with Image.open(export(clip_mosaic, "gif", tmp_path / name, seconds=1, size=128)) as film:
        frames = [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(film)]
        assert (film.info["loop"], len(frames), film.size) == (0, 20, (128, 72))
    assert np.abs(np.mean(frames, (0, 1, 2)) - slide(12).mean((0, 1, 2))).max() < 4


@pytest.mark.parametrize("folder", RELEASED, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_a_folder_of_each_release_exports_its_pictures_and_no_names(folder, tmp_path):
    assert len(list(export(folder, "stills", tmp_path / "stills", count=3, size=64).iterdir())) == 3
    files = snapshot(export(folder, "site", tmp_path / "My site"))
    assert not any("/" in name or b"claim-" in data or b"Reserve" in data for name, data in files.items())
    for old, new in zip(load_mosaic(folder).dragged, load_mosaic(tmp_path / "My site").dragged, strict=True):
        assert new.image.startswith("my-site-") and files[new.image] == (folder / old.image).read_bytes()
    with pytest.raises(SwipeError, match="no measured cameras: an earlier release"):
        export(folder, "colmap", tmp_path / "model")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("kind=film", "kind=film: must be video, gif"),
        ("out=a.mov", "a.mov: for kind=video, the name must end in .mp4"),
        ("count=9", "count=9: kind=video has no use for it"),
        ("seconds=601", "from 1 to 600"),
        ("kind=stills count=1001", "from 2 to 1000"),
        ("kind=sheet count=997", "over the limit of 16,383"),
        ("out=mine.mp4", "mine.mp4: it exists"),
        ("kind=site out=out overwrite=true", "a folder is never replaced"),
        ("kind=colmap", "no measured cameras: it was mapped as a flat picture"),
    ],
)
def test_what_is_refused_writes_nothing(command, built, tmp_path, options, cause):
    (tmp_path / "mine.mp4").write_text("mine")
    before = snapshot(tmp_path)
    status, _, errors = command("export", "mosaic=out", "quiet=true", *options.split())
    assert (status, errors.count("\n"), snapshot(tmp_path)) == (1, 1, before) and cause in errors


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
@pytest.mark.parametrize("options", [["out=old.mp4", "overwrite=true"], ["kind=stills"]])
def test_a_stop_or_a_full_disk_leaves_nothing_half_written(command, built, tmp_path, monkeypatch, fault, options):
    def failing(views, stops):
        yield from [np.zeros((*views.size[::-1], 3), np.uint8)] * 3
        raise fault

    (tmp_path / "old.mp4").write_text("old")
    before = snapshot(tmp_path), set(tmp_path.iterdir())
    monkeypatch.setattr(pictures._Views, "at", failing)
    assert command("export", "mosaic=out", *options)[0] == (130 if isinstance(fault, KeyboardInterrupt) else 1)
    assert (snapshot(tmp_path), set(tmp_path.iterdir())) == before


def test_a_picture_outside_the_folder_is_not_exported(built, tmp_path):
    shutil.move(built / "frames/000003.jpg", tmp_path / "private.jpg")
    (built / "mosaic.json").write_text(
        (built / "mosaic.json").read_text().replace("frames/000003.jpg", "../private.jpg")
    )
    with pytest.raises(SwipeError, match=r"private\.jpg: this file of the mosaic is missing"):
        export(built, "site", tmp_path / "site")
