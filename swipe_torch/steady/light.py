"""One gain for each frame and channel, so that a spot has one colour in all the frames that show it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch

from swipe_torch.geometry.triangulation import in_camera, projected
from swipe_torch.helpers.on_disk import OnDisk
from swipe_torch.layout.axis import differences, near_zero, solve_axis
from swipe_torch.mosaic.overlap import laid_over
from swipe_torch.mosaic.records import Contents, PlacedFrame

from .scene import Scene

# Levels outside these say nothing of the exposure.
_DARKEST, _BRIGHTEST = 20, 245
_FEWEST_SPOTS, _LEAST_SIGMA = 8, 0.002
# A real change of light along a slide shows through after this many frame widths, and this many frames.
_MEMORY, _FEWEST_FRAMES = 2, 24
# In radians round a subject, or frame widths across a scene: a change of light that takes longer than this is slow.
_SLOW = 0.35
# The standard error of a correlation, over the few such stretches that a lap has.
_DOUBT = 0.35
_LAGS, _GRID, _RIM = (1, 2, 4, 8), 14, 0.44


@dataclass(frozen=True)
class Spots:
    """The same things in pairs of saved frames. Places are shares of the width and height, from the centre."""

    pairs: np.ndarray  # (P, 2)
    places: np.ndarray  # (P, 2, S, 2) in each of the two; NaN for none


def spots_of_scene(scene: Scene, rows: np.ndarray, size: tuple[int, int]) -> Spots:
    """The survey's own tracks, as the saved frames in these `rows` that are nearest to its cameras show them."""
    survey = scene.survey
    nearest = np.interp(survey.rows, rows, np.arange(len(rows))).round().astype(int)
    # Each keyframe's best matches also tie it to the frames on either side.
    order, best = np.argsort(scene.sound.sum(1)), np.zeros(len(survey.rows), int)
    best[survey.matches.pairs[order, 0]] = order
    keys, own = scene.keys.ravel(), np.arange(len(rows)).repeat(2)
    pairs = np.vstack([nearest[survey.matches.pairs], np.column_stack([nearest[keys], own])])
    tracks = np.append(np.arange(len(order)), best[keys])
    used = scene.known[pairs].all(1) & (pairs[:, 0] != pairs[:, 1])
    pairs, points = pairs[used], np.where(scene.sound[..., None], scene.points, np.nan)[tracks[used]]
    seen = [projected(in_camera(scene.cameras.take(side), points), survey.focal) for side in pairs.T]
    return Spots(pairs, np.stack(seen, 1) * np.sqrt(np.prod(size)) / size)


def _grid() -> np.ndarray:
    return np.dstack(np.meshgrid(*[np.linspace(-0.47, 0.47, _GRID)] * 2)).reshape(-1, 2)


def _lagged(frames: list[PlacedFrame]) -> np.ndarray:
    pairs = np.vstack([np.arange(max(0, len(frames) - lag))[:, None] + np.array([0, lag]) for lag in _LAGS])
    return pairs[np.diff(np.array([frame.segment for frame in frames])[pairs])[:, 0] == 0]


def spots_of_backdrop(frames: list[PlacedFrame]) -> Spots:
    """Before a still camera, the rim of the picture stays as it is."""
    pairs, rim = _lagged(frames), _grid()[np.abs(_grid()).max(1) > _RIM]
    return Spots(pairs, np.broadcast_to(rim, (len(pairs), 2, *rim.shape)))


def spots_of_map(mosaic: Contents, frames: list[PlacedFrame]) -> Spots:
    """Where the map lays frames over those that follow, and over those that they are joined to or revisit."""
    indices, size = [frame.index for frame in frames], (mosaic.width, mosaic.height)
    linked = np.reshape([*mosaic.loop_closures, *((join.first, join.second) for join in mosaic.joins)], (-1, 2))
    linked = np.interp(linked, indices, np.arange(len(frames))).round().astype(int)
    pairs = np.vstack([_lagged(frames), linked[linked[:, 0] != linked[:, 1]]])
    first, second = ([frames[row] for row in side] for side in pairs.T)
    laid = laid_over(mosaic, first, second, size)
    there = laid[:, None].carried(_grid() * size) / size
    return Spots(pairs, np.stack(np.broadcast_arrays(_grid(), there), 1))


def _log_ratio(thumbnails: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, float]:
    """(3,) how much brighter the second of two thumbnails is at (2, S, 2) places, and the sigma of that."""
    x, y = np.moveaxis((places[:, (np.abs(places) < 0.5).all((0, 2))] + 0.5) * thumbnails.shape[2:0:-1], 2, 0).astype(
        int
    )
    colours = thumbnails[np.arange(2)[:, None], y, x].astype(np.float32)
    colours = colours[:, ((colours.mean(2) > _DARKEST) & (colours.max(2) < _BRIGHTEST)).all(0)]
    if colours.shape[1] < _FEWEST_SPOTS:
        return np.zeros(3), np.inf
    ratios = np.diff(np.log(colours + 1), axis=0)[0]
    usual = np.median(ratios, 0)
    miss = np.abs(ratios - usual).mean(1)
    # A median of whole levels is too coarse to add up along a clip.
    return ratios[miss <= np.quantile(miss, 0.6)].mean(0), _LEAST_SIGMA + 2 * np.median(miss) / np.sqrt(len(miss))


def colours_within(thumbnails: OnDisk, boxes: np.ndarray) -> np.ndarray:
    """(N, 3) the mean colour in each frame's (2, 2) box, which is in shares of its sides from the centre."""
    colours = []
    for row, box in enumerate(np.where(np.isfinite(boxes), boxes, [[-0.25], [0.25]]).clip(-0.49, 0.49) + 0.5):
        picture = thumbnails[np.array([row])][0]
        (left, top), (right, bottom) = (np.sort(box, 0) * picture.shape[1::-1]).astype(int)
        colours.append(picture[top : bottom + 1, left : right + 1].mean((0, 1)) + 1)
    return np.array(colours)


def as_in_a_studio(
    gains: np.ndarray,
    colours: np.ndarray,
    places: np.ndarray,
    shortest: Callable[[np.ndarray], np.ndarray] = lambda offsets: offsets,
) -> np.ndarray:
    """The (N, 3) gains, less any slow change that would make the subject look less even than it was filmed.

    A camera brightens a shaded side and dims a sunlit one, as a studio's lamps would. `colours` are the subject's mean
    in each frame. `shortest` turns offsets between `places` into radians or frame widths. Unit vectors from an orbit's
    cameras to its subject need nothing.
    """
    nearness = (np.exp(-(shortest(places - place) ** 2).sum(1) / (2 * _SLOW**2)) for place in places)
    logs, both = np.log(gains), np.log(np.hstack([gains, colours]))
    slow, looks = np.hsplit(np.array([weights @ both / weights.sum() for weights in nearness]), 2)
    slow, looks = slow - slow.mean(0), looks - looks.mean(0)
    # Brightness and hue are judged apart.
    for part in (np.full((3, 3), 1 / 3), np.eye(3) - 1 / 3):
        change = slow @ part
        # With this share of it the subject is as even as it was, as far as sides that differ let that be told.
        doubt = _DOUBT * np.linalg.norm(change) * np.linalg.norm(looks @ part)
        harmless = np.clip(2 * (doubt - (change * looks).sum()) / ((change**2).sum() + 1e-9), 0, 1)
        logs -= (1 - harmless) * change
    return np.exp(logs - np.median(logs, 0))


def even_gains(spots: Spots, thumbnails: OnDisk, step: float | None, device: torch.device) -> np.ndarray:
    """(N, 3) factors for red, green and blue. `step` is a slide's from frame to frame, in frame widths."""
    count, measured = (
        len(thumbnails),
        [_log_ratio(thumbnails[pair], own) for pair, own in zip(spots.pairs, spots.places)],
    )
    ratios, sigma = np.reshape([ratio for ratio, _ in measured], (-1, 3)), np.array([own for _, own in measured])
    if not np.isfinite(sigma).any():
        return np.ones((count, 3))
    memory = max(_MEMORY / max(step, 1e-3), _FEWEST_FRAMES) if step is not None else 3 * count
    # The solver holds its first value at 0, so that one stands for no gain, and the frames follow it.
    prior = near_zero(np.arange(count + 1), np.median(sigma[np.isfinite(sigma)]) * memory / 4)
    order = np.sign(np.diff(spots.pairs))
    steps = (differences(np.sort(spots.pairs) + 1, channel, sigma) for channel in (-order * ratios).T)
    logs = np.column_stack([solve_axis([own, prior], count + 1, device)[1:] for own in steps])
    return np.exp(logs - np.median(logs, 0))
