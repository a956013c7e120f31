"""How each saved frame is to be drawn: the steps of steadying, in order."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch

from swipe_torch.geometry.survey import Survey
from swipe_torch.helpers.on_disk import OnDisk
from swipe_torch.helpers.progress import Progress
from swipe_torch.media.working import WorkingFrames
from swipe_torch.mosaic.describe import with_cameras
from swipe_torch.mosaic.document import Mosaic
from swipe_torch.mosaic.overlap import ring_links, short_way
from swipe_torch.mosaic.records import PlacedFrame, Window

from .aim import Aim, aim_by_cameras, carried
from .easing import eased
from .light import as_in_a_studio, colours_within, even_gains, spots_of_backdrop, spots_of_map, spots_of_scene
from .roll import hand_roll, turns
from .scene import Scene, scene_of
from .turntable import aim_by_what_moves
from .window import CORNERS, Rectangle, borders, centred, choose_window, room

# Frames are left as they are if no corner would move by more than this share of the diagonal, or their light by this.
_RIG, _EVEN = 0.003, 0.03
# No picture is brightened or darkened by more than this factor.
_MOST_GAIN = 1.8
# A frame counts as eased once its window has moved by this share of its diagonal.
_EASED = 0.015
# A close-up fills under this share of the window's width. It leaves the ring if a frame within these radians does not.
_CLOSE_UP, _STAND_IN = 0.75, np.radians(12)
# No more than this share of the frames leaves.
_MOST_LEAVING = 0.25


@dataclass(frozen=True)
class Footage:
    """The saved frames, and what is known of them."""

    mosaic: Mosaic
    rows: np.ndarray  # (N,) among the mosaic's frames
    thumbnails: OnDisk  # (N, height, width, 3) uint8
    working: WorkingFrames
    survey: Survey | None

    @property
    def frames(self) -> list[PlacedFrame]:
        return [self.mosaic.frames[row] for row in self.rows]

    @property
    def size(self) -> tuple[int, int]:
        return self.mosaic.width, self.mosaic.height

    @property
    def step(self) -> float:
        """The usual distance on the map from one to the next."""
        steps = short_way(self.mosaic, np.diff([(frame.x, frame.y) for frame in self.frames], axis=0))
        return float(np.linalg.norm(steps, axis=1).mean()) if len(steps) else 0


def _moves(matrices: np.ndarray, half: np.ndarray) -> np.ndarray:
    """(N,) how far each takes a rectangle's corners from where most do, as a share of its diagonal."""
    corners = carried(matrices, CORNERS * half)
    return np.linalg.norm(corners - np.median(corners, 0), axis=2).max(1) / (2 * np.linalg.norm(half))


def _aim(footage: Footage, scene: Scene | None, steady: bool) -> Aim:
    """A rig's frames keep their places, and so do any if `steady` is not wanted."""
    count = len(footage.rows)
    aim = Aim(np.tile(np.eye(3), (count, 1, 1)), np.full((count, 2, 2), np.nan))
    if steady and footage.mosaic.is_orbit:
        found = scene and aim_by_cameras(scene, footage.size)
        aim = found or aim_by_what_moves(footage.mosaic, footage.frames, footage.thumbnails)
    elif steady:
        aim = replace(aim, matrices=turns(hand_roll(footage.frames)))
    if _moves(aim.matrices, np.divide(footage.size, 2)).max() > _RIG:
        return aim
    return Aim(np.tile(np.eye(3), (count, 1, 1)), carried(np.linalg.inv(aim.matrices), aim.boxes))


def _close_ups(footage: Footage, aim: Aim, window: Rectangle) -> np.ndarray:
    """(N,) the frames that are far too near to fill the window, and that the ring can do without."""
    near = room(centred(borders(aim.matrices, footage.size), aim.matrices), np.zeros(2), window.half) < _CLOSE_UP
    places = np.array([(frame.x, frame.y) for frame in footage.frames])
    apart = np.linalg.norm(short_way(footage.mosaic, places[near, None] - places[~near]), axis=2)
    near[near] = apart.min(1, initial=np.inf) < _STAND_IN * footage.mosaic.radian
    return near & (near.mean() <= _MOST_LEAVING)


def _framed(footage: Footage, aim: Aim, crop: float | None) -> tuple[Window, list[dict]]:
    """The window, and each saved frame's new fields."""
    mosaic, is_aimed = footage.mosaic, not np.allclose(aim.matrices, np.eye(3))
    rectangle = choose_window(aim, footage.size, crop)
    leaving = _close_ups(footage, aim, rectangle) & mosaic.is_orbit
    if leaving.any():
        rectangle = choose_window(Aim(aim.matrices[~leaving], aim.boxes[~leaving]), footage.size, crop)
    # Whole, even sides suit video codecs, and let a plain crop copy its pixels.
    half = np.floor(rectangle.half + 1e-6).clip(1)
    centre = rectangle.centre if is_aimed else np.trunc(rectangle.centre) + np.mod(footage.size, 2) / 2
    links = ring_links(mosaic, footage.frames) if mosaic.is_orbit else np.zeros((0, 2), int)
    step = None if footage.working.are_photos else max(footage.step / mosaic.radian, 0.01)
    windows = eased(aim, Rectangle(centre, half), footage.size, links[~leaving[links].any(1)], step)
    strayed = np.linalg.norm(carried(windows, CORNERS * half) - centre - CORNERS * half, axis=2).max(1)
    matrices = np.linalg.inv(windows) @ aim.matrices
    fields = [
        {"matrix": [float(f"{value:.7g}") for value in matrix.flat], "eased": bool(far), "replay": bool(leaves)}
        for matrix, far, leaves in zip(matrices, strayed > 2 * _EASED * np.linalg.norm(half), leaving)
    ]
    return Window(int(2 * half[0]), int(2 * half[1]), is_aimed and mosaic.is_orbit), fields


def _gains(footage: Footage, scene: Scene | None, aim: Aim, device: torch.device) -> np.ndarray:
    """(N, 3). An orbit whose camera moved, but whose scene is unknown, keeps its light."""
    mosaic = footage.mosaic
    if not mosaic.is_orbit:
        frames, thumbnails = footage.frames, footage.thumbnails
        gains = even_gains(spots_of_map(mosaic, frames), thumbnails, footage.step / mosaic.width, device)
        colours = colours_within(thumbnails, np.tile([[-0.5, -0.5], [0.5, 0.5]], (len(frames), 1, 1)))
        places = np.array([(frame.x, frame.y) for frame in frames])
        return as_in_a_studio(gains, colours, places, lambda offsets: short_way(mosaic, offsets) / mosaic.width)
    if scene:
        gains = even_gains(spots_of_scene(scene, footage.rows, footage.size), footage.thumbnails, None, device)
        colours = colours_within(footage.thumbnails, carried(np.linalg.inv(aim.matrices), aim.boxes) / footage.size)
        return as_in_a_studio(gains, colours, scene.cameras.axes[:, :, 2])
    if footage.survey:
        return np.ones((len(footage.rows), 3))
    return even_gains(spots_of_backdrop(footage.frames), footage.thumbnails, None, device)


def planned(footage: Footage, steady: bool, crop: float | None, device: torch.device, progress: Progress) -> Mosaic:
    """The mosaic with a window, and a matrix and a gain for each saved frame, as far as any is needed.

    `crop` is the window's width over its height. A close-up that leaves the ring is marked as a `replay`.
    """
    mosaic, survey, scene = footage.mosaic, footage.survey, None
    # A homography cannot aim a lens that bows straight lines.
    if steady and mosaic.is_orbit and survey and not survey.barrel:
        scene = scene_of(survey, footage.rows, footage.working, device, progress)
    if scene:
        mosaic = with_cameras(mosaic, footage.rows[scene.known], scene.cameras.take(scene.known))
    aim, window, fields = _aim(footage, scene, steady), None, [dict[str, Any]() for _ in footage.rows]
    if crop or not np.allclose(aim.matrices, np.eye(3)):
        window, fields = _framed(footage, aim, crop)
    if steady and np.abs(np.log(gains := _gains(footage, scene, aim, device))).max() > _EVEN:
        fields = [
            own | {"gain": gain} for own, gain in zip(fields, gains.clip(1 / _MOST_GAIN, _MOST_GAIN).round(3).tolist())
        ]
    changes = dict(zip(footage.rows.tolist(), fields))
    frames = [replace(frame, **changes[row]) if row in changes else frame for row, frame in enumerate(mosaic.frames)]
    return replace(mosaic, frames=frames, window=window)
