"""Map: photos of a slide past near things, whose pairs follow different depths. The cameras give one for all."""

from dataclasses import replace

import numpy as np

from swipe_torch.geometry.bundle import Reconstruction
from swipe_torch.geometry.mapping import STEEP, headings
from swipe_torch.layout import Layout
from swipe_torch.layout.arrange import without_noise
from swipe_torch.methods.placing import Placement, Task
from swipe_torch.motion import Pose, rotated

from ..cameras.reconstruction import STEADY_ZOOM, Solved
from .round_map import closures_of, sigmas_of

# No camera may go this share of the way to the plane, or turn from it by more than this cosine.
_APPROACH, _FACING = 0.5, 0.8
# The nearest things stand out from the usual inverse depth by this many times the relief.
_NEAREST = 3
# A hand's sway should move a photo by under this share of the slide's length, or neighbours change places.
_SWAY = 0.02
# Cameras explain a pair within this many radians. They should explain all that are this firm.
_MISS, _FIRM = 0.05, 0.7


def unexplained_pairs(solved: Solved) -> np.ndarray:
    """(U, 2) firm pairs whose travel the cameras do not explain, as on a pattern that repeats."""
    edges, found = solved.edges, solved.found
    motion, (first, second) = found.motions(edges.pairs), edges.pivot.swapaxes(0, 1)
    ray = (motion[:, :3, :3] @ first[..., None])[..., 0]
    # The pivot may lie at a range of depths.
    landings = ray + np.geomspace(0.25, 4, 41)[:, None, None] * motion[:, :3, 3]
    misses = np.linalg.norm(landings[..., :2] / landings[..., 2:] - second[:, :2] / second[:, 2:], axis=2)
    return edges.pairs[(misses.min(0) > _MISS) & (edges.firmness() > _FIRM)]


def _distance_of_plane(found: Reconstruction, relief: float) -> float:
    """Among the nearer things, where pictures line up best; or nearer still, so that sway is small beside travel."""
    centres = found.cameras.centres - found.cameras.centres.mean(0)
    way = np.linalg.svd(centres, full_matrices=False)[2][0]
    along, aim = centres @ way, found.cameras.axes[:, :, 2] @ way
    sway = np.std(aim - along * (along @ aim) / (along @ along + 1e-12))
    nearest, nearer = np.median(found.distance) / (1 + relief * np.array([_NEAREST, 1]))
    return float(np.clip(_SWAY * np.ptp(along) / (sway + 1e-9), nearest, nearer))


def map_slide(task: Task, solved: Solved, relief: float) -> Placement | None:
    """Each photo lies where it looks, on one plane.

    None unless all were measured, and face that plane. `relief` is as in `Vote`.
    """
    cameras, distance = solved.found.cameras, _distance_of_plane(solved.found, relief)
    ahead, normal = cameras.axes[:, :, 2], cameras.mean_direction()
    scale = 1 - (cameras.centres - cameras.centres.mean(0)) @ normal / distance
    heading = headings(cameras.axes)
    if solved.part.any() or solved.estimated or np.median(np.abs(heading.dip)) > STEEP:
        return None
    if scale.min() < 1 - _APPROACH or (ahead @ normal).min() < _FACING:
        return None
    unit = solved.found.focal * task.frames.side
    # The plane's axes are the first camera's, and the map's are level.
    tilt = np.median(heading.roll - cameras.project(cameras.best_fit_plane()).angle)
    poses = Pose.of(
        rotated(cameras.aim_points(distance), tilt) * unit / distance,
        heading.roll,
        without_noise(np.log(scale), STEADY_ZOOM),
    )
    layout = replace(Layout.unordered(poses, sigmas_of(solved) * unit, solved.part), level=True)
    return Placement(layout, layout, closures_of(solved, np.arange(len(layout)), 2), survey=solved.survey())
