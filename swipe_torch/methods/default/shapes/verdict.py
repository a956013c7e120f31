"""Which shape a whole clip or set of photos has, from a sample of its pairs."""

from dataclasses import dataclass

import numpy as np

from swipe_torch.errors import Notice
from swipe_torch.layout import Layout
from swipe_torch.layout.turn import Focal
from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Task
from swipe_torch.motion import Motions

from .reader import Readings, read_pairs

# Photos are further apart, so each pair is harder to read.
_SAMPLES, _PHOTO_SAMPLES = 18, 30
# A pair shows its shape best once the picture has moved by this much of a frame.
_TELLING_MOVE = 0.16
# An orbit's picture may hardly move, so no pair spans more than this share of the clip.
_LONGEST_SHARE = 1 / 36
# Pairs that move less than this much of a frame show little, and count less.
_SLIGHT_MOVE = 0.02
# A turn or an orbit needs this share of the vote. The verdict is unsure if another shape comes this close to it.
_MAJORITY, _CLOSE = 0.45, 0.12
# A phone's main camera, in units of a frame's typical side, and how far off each source of a focal length may be.
_USUAL_FOCAL, _EXIF_SIGMA, _FITTED_SIGMA = 1.15, 0.1, 0.3
_LIKELY, _PLAINLY_FLAT = 0.5, 0.7
# Unless this share of the pairs can be read, the map is flat. An orbit needs far more.
_READABLE, _ORBIT_RELATED = 0.25, 0.8
# A match is among a photo's firmest from this share of its best.
_FIRM_SHARE = 0.4
_NAMES = {"flat": "a slide", "turn": "a turn on the spot", "orbit": "an orbit round a subject"}


@dataclass(frozen=True)
class Verdict:
    readings: Readings
    # What is known apart from the pairs multiplies the vote for an orbit by this.
    orbit_odds: float = 1.0

    @property
    def upright(self) -> bool:
        """Whether the camera looks out at the world, and not down on it."""
        return self.share("upright") > _LIKELY

    def _weights(self) -> np.ndarray:
        size = self.readings.described.value("size")
        return size / (size + _SLIGHT_MOVE)

    def share(self, kind: str) -> float:
        weights = self._weights()
        return float(weights @ self.readings.chance(kind) / (weights @ self.readings.related + 1e-3))

    def _votes(self) -> dict[str, float]:
        # Soft strangers can pass for steps of an orbit, where nothing else checks them. A real one has few gaps.
        orbit = self.orbit_odds * self.share("orbit") * bool(self.readings.related.mean() > _ORBIT_RELATED)
        votes = {"flat": self.share("flat") + self.share("forward"), "turn": self.share("turn"), "orbit": orbit}
        return {name: vote / (sum(votes.values()) + 1e-9) for name, vote in votes.items()}

    def shape(self, wanted: str) -> tuple[str, list[Notice]]:
        """The shape to use for the option `wanted`, with a warning if that is a close call."""
        if wanted != "auto":
            return wanted, []
        votes = self._votes()
        leader = max(votes, key=votes.__getitem__)
        # Where little could be read, the votes are shares of next to nothing.
        readable = (self.readings.related > _LIKELY).mean() > _READABLE
        shape = leader if readable and votes[leader] > _MAJORITY else "flat"
        rival = max((name for name in votes if name != shape), key=votes.__getitem__)
        if not readable or votes[rival] < votes[shape] - _CLOSE:
            return shape, []
        message = (
            f"This was laid out as {_NAMES[shape]}, but it may be {_NAMES[rival]}. If so, run again with shape={rival}."
        )
        return shape, [Notice("unsure_shape", message)]

    def focal(self, frames: WorkingFrames) -> Focal:
        """From EXIF, or else from how much faster a turn's picture moves at its sides: 1 / f^2."""
        side = float(np.sqrt(np.prod(frames.size)))
        if frames.focal:
            return Focal(frames.focal * float(np.hypot(*frames.size)), _EXIF_SIGMA)
        telling = self.readings.chance("turn") * self._weights() > _LIKELY / 2
        perspective = (
            np.median(self.readings.described.value("perspective")[telling]) if telling.any() else _USUAL_FOCAL**-2
        )
        return Focal(side * float(np.clip(perspective, 0.02, 4)) ** -0.5, _FITTED_SIGMA)


def _judge(task: Task, pairs: np.ndarray, shifts: np.ndarray) -> Verdict:
    """Most clips are plain cases, which a third of the sample settles."""
    early = np.arange(len(pairs)) % 3 == min(1, len(pairs) - 1)
    readings = read_pairs(task, pairs[early], shifts[early])
    if early.all() or readings.chance("flat").min() > _PLAINLY_FLAT:
        return Verdict(readings)
    return Verdict(readings + read_pairs(task, pairs[~early], shifts[~early]))


def judge_clip(task: Task, layout: Layout) -> Verdict:
    count, side = len(layout), np.sqrt(np.prod(task.frames.size))
    turned = np.abs(np.diff(layout.poses.angle)) + np.abs(np.diff(layout.poses.log_scale))
    moved = layout.travelled() / side + np.append(0, np.cumsum(turned))
    # Half of the samples are even in time and half in distance, so that neither a pause nor a rush takes them all.
    by_distance = np.searchsorted(moved, np.linspace(0, moved[-1], _SAMPLES // 2, endpoint=False))
    by_time = (np.arange(_SAMPLES // 2) + 0.5) * (count - 1) // (_SAMPLES // 2)
    first = np.unique(np.append(by_distance, by_time).astype(int).clip(max=count - 2))
    reach = np.searchsorted(moved, moved[first] + _TELLING_MOVE) - first
    pairs = np.column_stack([first, np.minimum(first + reach.clip(1, max(3, int(count * _LONGEST_SHARE))), count - 1)])
    matched = np.array([not layout.guessed[start:end].any() for start, end in pairs])
    return _judge(task, pairs, np.where(matched[:, None], layout.poses.between(pairs).shift, np.nan))


def judge_photos(task: Task, links: Motions, strength: np.ndarray, order: np.ndarray) -> Verdict:
    """Each sampled photo is read with one of its firmest matches, or else with the next in the likely `order`."""
    pairs, shifts, side = [], [], np.sqrt(np.prod(task.frames.size))
    for position in np.unique(np.linspace(0, len(order) - 2, _PHOTO_SAMPLES).astype(int)):
        own = np.flatnonzero((links.pairs == order[position]).any(1))
        own = own[strength[own] >= _FIRM_SHARE * strength[own].max(initial=0)]
        if len(own):
            best = own[np.abs(np.linalg.norm(links.pose.shift[own], axis=1) / side - _TELLING_MOVE).argmin()]
        pairs.append(links.pairs[best] if len(own) else order[position : position + 2])
        shifts.append(links.pose.shift[best] if len(own) else np.full(2, np.nan))
    return _judge(task, np.array(pairs), np.array(shifts))
