"""Decoding on a GPU's video engine, trusted only as far as it agrees with software."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice, zip_longest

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


@dataclass(frozen=True)
class Hardware:
    kind: str  # of torch device
    index: int
    say: Callable[[str], None]

    def _engine(self) -> HWAccel:
        return HWAccel(
            _ENGINES[self.kind], str(self.index) if self.kind == "cuda" else None, allow_software_fallback=False
        )

    def frames(self, decode: Decode) -> Generator[Timed, None, None]:
        """Every frame once. If the hardware fails midway, software decodes up to there again and carries on."""
        done = 0
        try:
            with closing(decode(self._engine())) as own, closing(decode(None)) as software:
                if not all(_same(*pair) for pair in zip_longest(islice(own, _CHECKED), islice(software, _CHECKED))):
                    raise ValueError("its frames differ from the software's")
            with closing(decode(self._engine())) as own:
                for timed in own:
                    yield timed
                    done += 1
            return
        except Exception as error:
            cause = getattr(error, "strerror", None) or first_line(error)
            self.say(f"note: decoding in software, not with {_ENGINES[self.kind]} ({cause})")
        with closing(decode(None)) as software:
            yield from islice(software, done, None)
