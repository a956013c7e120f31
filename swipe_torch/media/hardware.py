"""Decoding on a GPU's video engine, trusted only as far as it agrees with software and beats it."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice, zip_longest
from time import perf_counter

import numpy as np
from av.codec.hwaccel import HWAccel

from swipe_torch.errors import first_line

from .planes import coding_of, samples_of
from .video_picture import VideoPicture

Timed = tuple[float, VideoPicture]
Decode = Callable[[HWAccel | None], Generator[Timed, None, None]]

_ENGINES = {"cuda": "cuda", "mps": "videotoolbox"}
# Enough to include frames that are predicted from others.
_CHECKED = 8
# Enough to outlast the frames that software's threads have ready when the first one appears.
_TIMED = 48


def _same(own: Timed | None, software: Timed | None) -> bool:
    """Decoders of one standard give the same samples, though older standards let them round differently."""
    if own is None or software is None:
        return False
    first, second = (
        (
            time,
            picture.size,
            picture.orientation,
            coding_of(picture.frame),
            picture.frame.color_primaries,
            picture.frame.color_trc,
        )
        for time, picture in (own, software)
    )
    if first != second or coding_of(software[1].frame) is None:
        return False
    planes = zip(samples_of(own[1].frame), samples_of(software[1].frame))
    return all(a.shape == b.shape and np.abs(a.astype(np.int16) - b.astype(np.int16)).max() <= 1 for a, b in planes)


def _trial(frames: Generator[Timed, None, None]) -> tuple[list[Timed], float]:
    """The first few frames, and the seconds that a longer run takes once the decoder has started."""
    with closing(frames):
        kept, start = list(islice(frames, 1)), perf_counter()
        kept += islice(frames, _CHECKED - 1)
        for _ in islice(frames, _TIMED - _CHECKED):
            pass
        return kept, perf_counter() - start


def _cause(error: Exception) -> str:
    # FFmpeg reports a missing library as -1, which reads as "Operation not permitted".
    if isinstance(error, PermissionError):
        return "the driver's video library could not be loaded"
    return getattr(error, "strerror", None) or first_line(error)


@dataclass(frozen=True)
class Hardware:
    kind: str  # of torch device
    index: int
    say: Callable[[str], None]

    def _engine(self) -> HWAccel:
        return HWAccel(
            _ENGINES[self.kind], str(self.index) if self.kind == "cuda" else None, allow_software_fallback=False
        )

    def _compare(self, decode: Decode) -> None:
        (own, own_seconds), (software, software_seconds) = _trial(decode(self._engine())), _trial(decode(None))
        if not all(_same(*pair) for pair in zip_longest(own, software)):
            raise ValueError("its frames differ from the software's")
        if own_seconds > software_seconds:
            raise ValueError("it is slower here")

    def frames(self, decode: Decode) -> Generator[Timed, None, None]:
        """Every frame once. If the hardware fails midway, software decodes up to there again and carries on."""
        done = 0
        try:
            self._compare(decode)
            with closing(decode(self._engine())) as own:
                for timed in own:
                    yield timed
                    done += 1
            return
        except Exception as error:
            self.say(f"note: decoding in software, not with {_ENGINES[self.kind]} ({_cause(error)})")
        with closing(decode(None)) as software:
            yield from islice(software, done, None)
