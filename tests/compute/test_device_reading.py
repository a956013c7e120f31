"""Decoding and converting on a GPU, and the ways back to software."""

from dataclasses import replace
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image

from swipe_torch import build_mosaic
from swipe_torch.media import device_copies, hardware, open_source, video
from swipe_torch.media.color import HLG, PQ
from swipe_torch.media.copies import Developer
from swipe_torch.media.device_copies import DeviceDeveloper
from swipe_torch.media.hardware import Hardware
from swipe_torch.media.planes import samples_of
from swipe_torch.media.video import VideoFile
from swipe_torch.media.video_picture import Orientation, VideoPicture
from tests.standin import standin
from tests.support import encode, slide, snapshot


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """Time passes only when a test says so. The stand-ins would otherwise lose every race with software."""
    seconds = [0.0]
    for module in (hardware, device_copies):
        monkeypatch.setattr(module, "perf_counter", lambda: seconds[0])
    return seconds


def taking(clock, seconds, work):
    def slowed(*arguments):
        clock[0] += seconds
        return work(*arguments)

    return slowed


def pictures(count, layout="yuv420p", colours=(1, 1), matrix="ITU709", full=False, **geometry):
    made = []
    for rgb in slide(count, (192, 128)):
        # Resamplers treat fine colour differently, and cameras record little of it.
        soft = rgb[..., 1:2] // 2 + np.asarray(Image.fromarray(rgb).reduce(16).resize((192, 128))) // 4
        frame = av.VideoFrame.from_ndarray(soft).reformat(
            format=layout, dst_colorspace=matrix, dst_color_range="JPEG" if full else "MPEG"
        )
        frame.color_primaries, frame.color_trc = colours
        made.append(replace(VideoPicture(Path("a.mp4"), frame, Orientation(), 1), **geometry))
    return made


def developed(developer, items):
    return [
        [np.asarray(image.convert("RGB"), int) for image in copies()]
        for _, copies in developer.each(items, lambda p: p)
    ]


def on_both(kind, items, size, **fault):
    notes = []
    with standin(kind, **fault) as gpu:
        own = developed(DeviceDeveloper(size, {"preview": 50}, items[0].size, gpu.device, notes.append), items)
    return own, developed(Developer(size, {"preview": 50}), items), notes, gpu


@pytest.mark.parametrize("kind", ["cuda", "mps"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"layout": "nv12", "matrix": "ITU601", "full": True},
        {"layout": "p010le", "colours": (9, HLG), "orientation": Orientation(True, True, False)},
        {"layout": "yuv422p10le", "colours": (9, PQ), "orientation": Orientation(False, False, True)},
        {"layout": "yuv444p", "colours": (12, 13), "pixel_aspect": 1.5, "aperture": (0.125, 0.25, 1, 1)},
    ],
)
def test_a_gpu_makes_the_same_pictures_as_software(kind, options):
    items = pictures(3, **options)
    for size in (items[0].size, (items[0].size[0] // 2, items[0].size[1] // 2)):
        own, software, notes, gpu = on_both(kind, items, size)
        assert notes == [] and gpu.peak > 10**6
        for first, second in zip(own[-1], software[-1], strict=True):
            # Software rounds to eight bits before it tone-maps a small frame, and PQ's curve is steep.
            assert np.abs(first - second).mean() < (3.5 if PQ in options.get("colours", ()) else 2.5)


@pytest.mark.parametrize("fault", [{"fails_after": 0}, {"fails_after": 60}, {"memory": 10**5}])
def test_software_takes_over_the_pictures_when_the_gpu_fails(fault):
    own, software, notes, _ = on_both("cuda", pictures(30), (192, 128), **fault)
    assert len(own) == 30 and len(notes) == 1 and "converting frames in software" in notes[0]
    np.testing.assert_array_equal(own[-1][0], software[-1][0])


@pytest.mark.parametrize("wrong", [lambda x: x.flip(1), lambda x: x.flip(3), lambda x: 0.95 * x, lambda x: x[..., 4:]])
@pytest.mark.parametrize("after", [0, 8])
def test_software_takes_over_when_the_gpus_pictures_differ(monkeypatch, wrong, after):
    right, calls = device_copies._upright_srgb, iter(range(after))
    monkeypatch.setattr(
        device_copies, "_upright_srgb", lambda *a: right(*a) if next(calls, -1) >= 0 else wrong(right(*a))
    )
    own, software, notes, _ = on_both("mps", pictures(4) * 17, (192, 128))
    assert len(notes) == 1 and "differ" in notes[0]
    assert max(np.abs(a[0] - b[0]).mean() for a, b in zip(own, software, strict=True)) < 2.5


@pytest.mark.parametrize(("batch_seconds", "kept"), [(3, True), (5, False)])
def test_a_gpu_makes_the_pictures_only_if_it_beats_all_of_softwares_cores(monkeypatch, clock, batch_seconds, kept):
    monkeypatch.setattr(device_copies, "image_workers", lambda size: 2)
    monkeypatch.setattr(Developer, "copies", taking(clock, 1, Developer.copies))
    monkeypatch.setattr(DeviceDeveloper, "_batch", taking(clock, batch_seconds, DeviceDeveloper._batch))
    own, software, notes, _ = on_both("cuda", pictures(4) * 6, (192, 128))
    assert len(own) == 24 and np.array_equal(own[-1][0], software[-1][0]) != kept
    assert ["slower" in note for note in notes] == [True] * (not kept)


@pytest.fixture
def engine(monkeypatch):
    """Stands in for a video engine, which gives interleaved chroma. `fault` may change or refuse each frame."""
    state = {"fault": lambda index, frame: frame, "software": lambda frame: frame, "frames": 0, "threads": {}}
    opened, decoded = video._open, VideoFile._decoded

    def decode(self, stream, packets, strict):
        for index, frame in enumerate(decoded(self, stream, packets, strict)):
            state["frames"] += strict
            state["threads"][strict] = stream.codec_context.thread_count
            yield state["fault"](index, frame.reformat(format="nv12")) if strict else state["software"](frame)

    monkeypatch.setattr(video, "_open", lambda path, engine=None: opened(path))
    monkeypatch.setattr(Hardware, "_engine", lambda self: "engine")
    monkeypatch.setattr(VideoFile, "_decoded", decode)
    return state


def _fails_at(when):
    def fault(index, frame):
        if index == when:
            raise av.error.InvalidDataError(1, "the engine stopped")
        return frame

    return fault


def _smears(index, frame):
    samples_of(frame)[2][:8, :8] += np.uint8(9 * (index == 5))
    return frame


def _loses_its_tags(index, frame):
    frame.color_trc = PQ
    return frame


@pytest.mark.parametrize(
    ("fault", "in_hardware"),
    [(None, 12), (_fails_at(0), 0), (_fails_at(10), 10), (_smears, 0), (_loses_its_tags, 0)],
)
def test_hardware_decodes_only_while_it_agrees_with_software(clip, engine, monkeypatch, fault, in_hardware):
    monkeypatch.setattr(hardware, "_TIMED", 9)
    engine["fault"] = fault or engine["fault"]
    source, notes = open_source(clip), []
    frames = list(source.frames(Hardware("cuda", 0, notes.append)))
    assert [frame.picture.frame.format.name for frame in frames].count("nv12") == in_hardware
    assert len(notes) == (fault is not None) and source.notices == []
    for own, software in zip(frames, source.frames(), strict=True):
        assert (own.index, own.time) == (software.index, software.time)
        np.testing.assert_array_equal(own.picture.gray((256, 144)), software.picture.gray((256, 144)))


@pytest.mark.parametrize(("start_up", "each", "kept"), [(0, 0.5, True), (100, 0.5, True), (0, 12, False)])
def test_hardware_decodes_only_if_it_is_faster(clip, engine, clock, start_up, each, kept):
    def decode(index, frame):
        clock[0] += each if index else start_up
        return frame

    engine["fault"], engine["software"] = decode, taking(clock, 1, lambda frame: frame)
    notes = []
    frames = list(open_source(clip).frames(Hardware("mps", 0, notes.append)))
    assert [frame.picture.frame.format.name == "nv12" for frame in frames] == [kept] * 12
    assert notes == ["note: decoding in software, not with videotoolbox (it is slower here)"] * (not kept)
    assert engine["threads"][True] == 1


@pytest.mark.parametrize("kind", ["cuda", "mps"])
def test_a_whole_job_decodes_and_converts_on_the_gpu(command, clip, tmp_path, engine, kind):
    on_cpu = build_mosaic(clip, tmp_path / "cpu", device="cpu")
    assert engine["frames"] == 0
    with standin(kind):
        status, _, errors = command("infer", f"video={clip}", "out=gpu")
    assert (status, "in software" in errors, engine["frames"]) == (0, False, 12 + 12), errors
    assert snapshot(tmp_path / "gpu").keys() == snapshot(on_cpu.folder).keys()
    own, software = (np.asarray(Image.open(tmp_path / name / on_cpu.frames[9].image), int) for name in ("gpu", "cpu"))
    assert np.abs(own - software).mean() < 3


def test_an_engine_that_this_machine_lacks_costs_only_a_note(tmp_path):
    source, notes = open_source(encode(tmp_path / "a.mp4", slide(3))), []
    assert len(list(source.frames(Hardware("cuda", 99, notes.append)))) == 3
    assert len(notes) == 1 and "decoding in software" in notes[0] and "damaged" not in notes[0]
    assert "not permitted" not in notes[0]
