"""The simplest model that explains a sample of pairs: a plane, a pure rotation, or full depth."""

from dataclasses import dataclass

import numpy as np

from swipe_torch.forest import LIKELY
from swipe_torch.geometry.cameras import Focal
from swipe_torch.geometry.plane import plane_costs, two_layers
from swipe_torch.geometry.two_view import TwoView, fit_rotation, fit_with_depth
from swipe_torch.layout import Layout
from swipe_torch.layout.record import running_total
from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Task
from swipe_torch.settings import SHAPES

from .keyframes import match_along
from .matching import NearMatches, match_near

_SAMPLES = 18
# A pair shows its model best once the picture has moved by this much of a frame.
TELLING_MOVE = 0.16
# An orbit's picture may hardly move, so no pair spans more than this share of the clip.
_LONGEST_SHARE = 1 / 36
# A richer model must cut a pair's cost to this share, and a pair has its full say from this many points.
_BETTER, _ENOUGH = 0.7, 30
# An orbit turns back by at least this share of its travel.
_FIXATION = 0.55
# A turn or an orbit needs this share of the vote, and a model is a rival from this share.
_MAJORITY, CONTENDER = 0.45, 0.3
_PLAINLY_FLAT, _READABLE = 0.7, 0.25
# A flat layout is left alone unless depth cuts its pairs' cost to this share,
_DEEP = 0.15
# and, in a video, it rolls by this many radians, or its pace over this many stretches varies by this factor.
_BEND, _STRETCHES, _UNEVEN = np.radians(3), 16, 2
# A phone's main camera, in frame sides. EXIF may leave out a digital zoom, so it is trusted little more.
_USUAL_FOCAL, _EXIF_FOCAL_SIGMA = Focal(1.15, 0.5), 0.3
# A scene with less relief than this is a plane.
_RELIEF = 0.06
# Something stays with the camera if it holds this share of a pair's points, and depth leaves this share of the cost
# that two rigid layers have. Only a subject that truly turns cuts it to the last share.
_STAYS, _NEVER_TURNS, _TURNS = 0.08, 0.55, 0.3
_SURE = 0.8
# The first look at a clip also takes in this many of its shakiest stretches.
_SHAKIEST = 2
# With no flat layout to go by, pairs span these many frames by turns, to suit any pace.
_GLIMPSES = (8, 3)


@dataclass(frozen=True)
class Choice:
    votes: dict[str, float]  # for each shape
    upright: bool  # whether the camera looks out at the world, and not down on it
    turn_focal: float  # if the camera only turns
    turntable: bool
    # Near ground moves faster than what stands behind it, which a plane reads as roll or as a change of pace.
    bent_by_parallax: bool
    corner: bool  # some stretch surely goes round something
    followed: bool  # something stays with the camera, and is not the scene
    relief: float  # the share by which the scene's inverse depths usually differ from their mean
    hangs_on_lens: bool  # through the lens that was assumed, many of the pairs that turn would go round something

    @property
    def shape(self) -> str:
        leader = max(self.votes, key=self.votes.__getitem__)
        return leader if self.votes[leader] > _MAJORITY else "flat"

    @property
    def has_near_things(self) -> bool:
        return self.upright and self.relief > _RELIEF

    def shapes_to_try(self, asked: str) -> list[str]:
        """Depth can explain whatever a simpler model can, so it is a rival unless it would follow a subject."""
        votes = self.votes | ({} if self.followed else {"orbit": 1})
        rivals = [shape for shape, vote in votes.items() if vote > CONTENDER]
        return list(dict.fromkeys([self.shape, *rivals])) if asked == "auto" else [asked]


def focal_prior(frames: WorkingFrames) -> Focal:
    diagonal = float(np.hypot(*frames.size) / np.sqrt(np.prod(frames.size)))
    return Focal(frames.focal * diagonal, _EXIF_FOCAL_SIGMA) if frames.focal else _USUAL_FOCAL


def _may_be_parallax(flat: Layout, size: tuple[int, int]) -> bool:
    """It adds up to a false roll over more than a frame of sideways travel, and a change of layer changes the pace."""
    across, down = np.ptp(flat.poses.shift, axis=0)
    slow, fast = np.quantile(np.diff(flat.travelled()[:: len(flat) // _STRETCHES + 1]), [0.1, 0.9])
    return bool((np.ptp(flat.poses.angle) > _BEND and across > max(size[0], down)) or fast > _UNEVEN * slow)


def _stalls(flat: Layout, pairs: np.ndarray) -> np.ndarray:
    pace = np.linalg.norm(flat.offsets(pairs), axis=1) / np.diff(pairs)[:, 0]
    return _UNEVEN * pace < np.median(pace)


def _turns_back(fit: TwoView) -> np.ndarray:
    """(P,) whether the camera turns against its travel, so as to keep something in view."""
    travel = fit.motion[:, :2, 3]
    share = (travel * fit.turn[:, 1::-1] * [-1, 1]).sum(1) / ((travel**2).sum(1) + 1e-9)
    return (share > _FIXATION) & (share < 2)


def choose_model(task: Task, sample: NearMatches, flat: Layout | None = None) -> Choice:
    """Each pair votes by the costs of its fits, and the shape forest has as much say wherever it can read the flow."""
    found, readings, prior = sample.matches.there, sample.readings, focal_prior(task.frames)
    with task.progress.timed("layout"):
        (depth, _), (layered, stays) = fit_with_depth(found, prior.length, task.device), two_layers(found, task.device)
        left = (depth.cost / (layered + 1e-9))[held := (found.weight * stays).sum(1) > _STAYS * found.weight.sum(1)]
        # A plain subject hardly shows that it turns, so the more the forest believes in an orbit, the more is asked.
        needed = max(_NEVER_TURNS, float(np.median(readings.chance("orbit"))))
        if followed := bool(flat and held.mean() > _READABLE and np.median(left) > needed):
            found = found.weighted(found.weight * ~stays)
            depth, _ = fit_with_depth(found, prior.length, task.device)
        similarity, homography = plane_costs(found, task.device)
        turn = fit_rotation(found, prior.length, prior.log_sigma, task.device)
        # Through a wider lens than was assumed, a turn's perspective passes for travel round something.
        mostly = (rotates := turn.cost < _BETTER * similarity).mean() > LIKELY
        motion = fit_with_depth(found, float(np.median(turn.focal[rotates])), task.device)[0] if mostly else depth
    orbits = (depth.cost < _BETTER * np.minimum(homography, turn.cost)) & _turns_back(motion)
    turns = rotates & ~orbits
    inliers = (found.weight * np.maximum(depth.agreement, turn.agreement)).sum(1)
    by_fit = np.column_stack([~turns & ~orbits, turns, orbits]) * (inliers / _ENOUGH).clip(max=1)[:, None] ** 2
    # One face of a box is a plane, though it turns.
    by_fit[:, 0] *= 1 - readings.chance("turntable") * (homography < _BETTER * similarity)
    by_forest = np.column_stack(
        [readings.chance("flat") + readings.chance("forward"), *map(readings.chance, SHAPES[1:])]
    )
    # The forest may take a zoom for a spin, but no subject turns in a pair that one similarity explains.
    by_forest[:, 2] *= 1 - by_fit[:, 0] * (np.minimum(depth.cost, homography) > _BETTER * similarity)
    both = (by_fit + by_forest) * [1, 1, not followed]
    # Where little could be read, the votes would be shares of next to nothing.
    readable = (both.sum(1) > LIKELY).mean() > _READABLE
    votes = readings.telling @ both + 1e-9 if readable else np.eye(3)[0]
    simpler = np.minimum(similarity, turn.cost) if flat is None else similarity
    deep = np.median(depth.cost / (simpler + 1e-9)) < _DEEP
    # Flow on a repeating pattern can mimic a corner, but only a true one stalls the flat layout.
    sure = np.where(_stalls(flat, found.pairs), LIKELY, _SURE) if flat else _SURE
    corners = orbits & (depth.cost < _TURNS * layered) & (readings.chance("orbit") > sure)
    return Choice(
        dict(zip(SHAPES, votes / votes.sum())),
        readings.share("upright") > LIKELY,
        float(np.median(turn.focal[turns])) if turns.any() else prior.length,
        readings.share("turntable") > LIKELY * readings.share("orbit"),
        bool(deep and (flat is None or _may_be_parallax(flat, task.frames.size))),
        bool(corners.any() and not followed),
        followed,
        float(np.median(depth.relief(found.weight))),
        bool((turns & _turns_back(depth)).mean() > CONTENDER),
    )


def sample_of_clip(task: Task, flat: Layout) -> NearMatches:
    count, side = len(flat), np.sqrt(np.prod(task.frames.size))
    turned = np.abs(np.diff(flat.poses.angle)) + np.abs(np.diff(flat.poses.log_scale))
    moved = flat.travelled() / side + running_total(turned)
    # Half of the samples are even in time and half in distance, so that neither a pause nor a rush takes them all.
    by_distance = np.searchsorted(moved, np.linspace(0, moved[-1], _SAMPLES // 2, endpoint=False))
    by_time = (np.arange(_SAMPLES // 2) + 0.5) * (count - 1) // (_SAMPLES // 2)
    first = np.unique(np.append(by_distance, by_time).astype(int).clip(max=count - 2))
    reach = np.searchsorted(moved, moved[first] + TELLING_MOVE) - first
    pairs = np.column_stack([first, np.minimum(first + reach.clip(1, max(3, int(count * _LONGEST_SHARE))), count - 1)])
    # Most clips are plain cases, which a third of the sample settles.
    early = np.arange(len(pairs)) % 3 == min(1, len(pairs) - 1)
    doubt = np.diff(running_total(np.log(flat.step_sigma.min(1) + 1e-3))[pairs])[:, 0] / np.diff(pairs)[:, 0]
    early[np.argsort(-doubt)[:_SHAKIEST]] = True
    sample = match_along(task, flat, pairs[early])
    if early.all() or sample.readings.chance("flat").min() > _PLAINLY_FLAT:
        return sample
    return sample + match_along(task, flat, pairs[~early])


def is_plainly_an_orbit(task: Task) -> bool:
    """Of a video that has no flat layout yet. A few pairs rule out most that are not."""
    first = np.linspace(0, len(task.frames) - 1 - max(_GLIMPSES), _SAMPLES).astype(int)
    pairs, early = np.column_stack([first, first + np.resize(_GLIMPSES, _SAMPLES)]), np.arange(_SAMPLES) % 5 == 2
    if (sample := match_near(task, pairs[early])).readings.share("orbit") < LIKELY:
        return False
    choice = choose_model(task, sample + match_near(task, pairs[~early]), Layout.unmeasured(len(task.frames)))
    return choice.votes["orbit"] > _SURE and not choice.turntable
