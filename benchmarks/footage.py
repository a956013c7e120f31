"""Phone-sized clips, made by enlarging a given one and playing it out and back."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path

import av
import numpy as np

from swipe_torch.media.planes import samples_of

_RATE = 30
# Noise of up to this many grey levels keeps the encoder from repeating itself.
_NOISE = 3


@dataclass(frozen=True)
class Recording:
    size: tuple[int, int]
    bit_rate: int
    hdr: bool = False


FULL_HD, HDR_4K = Recording((1920, 1080), 16_000_000), Recording((3840, 2160), 40_000_000, hdr=True)


def _out_and_back(video: Path) -> list[av.VideoFrame]:
    with av.open(str(video)) as container:
        frames = list(islice(container.decode(video=0), 20 * _RATE))
    return frames + frames[-2:0:-1]


def lap_frames(video: Path) -> int:
    return len(_out_and_back(video))


def _noisy(video: Path, recording: Recording, count: int) -> Iterator[av.VideoFrame]:
    (width, height), rng = recording.size, np.random.default_rng(0)
    layout, kind, unit = ("yuv420p10le", np.uint16, 4) if recording.hdr else ("yuv420p", np.uint8, 1)
    noise = rng.integers(0, 2 * _NOISE * unit + 1, (height + 64, width + 64), kind)
    for index, small in enumerate(islice(cycle(_out_and_back(video)), count)):
        frame, enlarged = (
            av.VideoFrame(width, height, layout),
            small.reformat(width, height, layout, interpolation="BICUBIC"),
        )
        for target, source in zip(samples_of(frame), samples_of(enlarged)):
            target[:] = source
        luma, (down, across) = samples_of(frame)[0], rng.integers(64, size=2)
        luma[:] = luma.clip(16 * unit, 235 * unit) + noise[down:, across:][:height, :width] - _NOISE * unit
        frame.pts = index
        yield frame


def enlarged_clip(folder: Path, video: Path, recording: Recording, count: int) -> Path:
    """`count` frames at 30 a second: H.264, or 10-bit HEVC that is tagged as HLG."""
    path = folder / f"{video.stem}-{recording.size[1]}p-{count}.mp4"
    if path.exists():
        return path
    if recording.hdr:
        tags = "colorprim=bt2020:transfer=arib-std-b67:colormatrix=bt2020nc:log-level=error"
        codec, options = "libx265", {"preset": "ultrafast", "x265-params": tags}
    else:
        codec, options = "libx264", {"preset": "veryfast"}
    with av.open(str(path.with_suffix(".part")), "w", format="mp4") as container:
        stream = container.add_stream(codec, _RATE, options)
        assert isinstance(stream, av.VideoStream)
        (stream.width, stream.height), stream.bit_rate = recording.size, recording.bit_rate
        stream.pix_fmt = "yuv420p10le" if recording.hdr else "yuv420p"
        for frame in _noisy(video, recording, count):
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path.with_suffix(".part").rename(path)
