"""Moves that are no one shape: walks round corners, a subject that stays with the camera, and a thing that passes.

In each, the bearing's first column is the way covered, in radians that the view changes by.
"""

from dataclasses import replace

import numpy as np

from swipe_torch.poses import Cameras

from . import camera_moves, paths, places, textures
from .camera_moves import CameraMove, Stock, aimed, lens, surroundings, tremor
from .nurbs import grid_mesh
from .scenes import Part, block, merged

# For each radian of a leg: how far the spot that is looked at moves, and how far the camera turns right.
_LEGS = {"slide": (1, 0), "corner": (0, -1), "turn": (1, 1)}
_SAMPLES_A_RADIAN = 40
Legs = list[tuple[str, float]]


def random_legs(rng: np.random.Generator, closed: bool) -> Legs:
    """Right round a box, or along a wall with an outer corner and perhaps an inner one."""
    long, short, last = rng.uniform([1.2, 0.3, 0.8], [2.5, 1.2, 1.6]).tolist()
    if closed:
        return [("slide", long), ("corner", np.pi / 2), ("slide", short), ("corner", np.pi / 2)] * 2
    legs = [("slide", long), ("corner", rng.uniform(1.1, np.pi / 2)), ("slide", last)]
    return legs + [("turn", rng.uniform(0.7, np.pi / 2)), ("slide", short)] * (rng.random() < 0.5)


def _trail(legs: Legs) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Along the walk: the way covered, the spot that is looked at from a distance of one, and the heading."""
    counts = [int(length * _SAMPLES_A_RADIAN) + 1 for _, length in legs]
    way = np.repeat([length / count for (_, length), count in zip(legs, counts)], counts)
    moves, turns = np.repeat([_LEGS[name] for name, _ in legs], counts, 0).T * way
    spots = np.cumsum(np.append(0, moves * np.exp(-1j * (np.cumsum(turns) - turns / 2))))
    return np.cumsum(np.append(0, way)), spots, np.cumsum(np.append(0, turns))


def walk(
    rng: np.random.Generator, legs: Legs, progress: np.ndarray, stock: Stock, jolt: float, closed: bool
) -> CameraMove:
    """`progress` runs from 0 to the sum of the `legs`."""
    distance, lead = rng.uniform(1.5, 3), 0 if closed else 1.5
    way, spots, heading = _trail([("slide", lead), *legs, ("slide", lead)])
    spots = distance * (spots - spots.mean())
    corners = spots[np.append(True, np.abs(np.diff(spots)) > 1e-9)]
    corners = corners[np.concatenate([[True], np.abs(np.diff(np.angle(np.diff(corners)))) > 1e-6, [True]])]
    along, height = np.meshgrid(np.arange(len(corners)), [0, rng.uniform(1.8, 4)], indexing="ij")
    mesh = grid_mesh(np.stack([corners.real[along], corners.imag[along], height], -1))
    covered = np.cumsum(np.abs(np.diff(corners, prepend=corners[0])))[along].ravel()
    uv = np.column_stack([covered, height.ravel() + 0.23 * covered]) / (distance * rng.uniform(1.5, 3))
    wall = Part(mesh, textures.clutter(rng, (512, 512)), uv)

    azimuth = np.interp(progress + lead, way, heading)
    standing = np.interp(progress + lead, way, spots) - 1j * distance * np.exp(-1j * azimuth)
    centres = np.column_stack([standing.real, standing.imag, np.full(len(progress), 1.3)])
    centres += distance * tremor(rng, progress, jolt / 3, 0.04)
    yaw, pitch, roll = tremor(rng, progress, jolt, rng.choice([0.05, 0.15])).T
    around = surroundings(rng, np.vstack([centres, mesh.vertices]), distance, stock)
    cameras = Cameras(centres, aimed(azimuth + yaw, rng.uniform(0, 0.25) + pitch, roll))
    bearing = np.outer(progress * (2 * np.pi / way[-1] if closed else 1), [1, 0])
    return CameraMove(replace(around, parts=[wall, *around.parts]), cameras, lens(rng, len(progress)), bearing)


def followed(rng: np.random.Generator, progress: np.ndarray, stock: Stock, jolt: float) -> CameraMove:
    """A pan, with something held low in the view or followed in its middle."""
    move, count = camera_moves.turn(rng, progress, stock, jolt), len(progress)
    axes, reach, width = move.cameras.axes, 0.7, rng.uniform(0.25, 0.5) / move.focals[0]
    place = [0, rng.choice([0, 0.15]) / move.focals[0], 1] + 0.02 * np.column_stack(
        [paths.wander(rng, count, 6) for _ in range(3)]
    )
    subject = places.subject(rng, reach * width * np.array([1, 0.7, 1]), stock)
    subject.mesh.apply_translation(-subject.mesh.bounds.mean(0))
    track = move.cameras.centres + reach * (axes @ place[..., None])[..., 0]
    held = replace(subject, track=track, spin=0.05 * paths.wander(rng, count, 6) - move.bearing[:, 0])
    return replace(move, scene=replace(move.scene, parts=[held, *move.scene.parts]))


def passing(rng: np.random.Generator, progress: np.ndarray, stock: Stock, jolt: float) -> CameraMove:
    """A train that goes by a camera on a tripod, or in a steady hand."""
    count, distance = len(progress), rng.uniform(2.5, 5)
    length, height = distance * rng.uniform(0.8, 2), distance * rng.uniform(0.2, 0.5)
    places_along = np.arange(-3 * distance + distance * progress.min(), distance * (progress.max() + 3), length)
    mesh = merged([block([x, distance, 0.7 + height / 2], [0.95 * length, 0.5, height]) for x in places_along])
    uv = mesh.vertices @ [[1, 0.13], [0.5, 0.5], [0, 1]] / (distance * rng.uniform(1, 2))
    train = Part(mesh, textures.clutter(rng, (512, 512)), uv, track=np.outer(-distance * progress, [1, 0, 0]))
    yaw, pitch, roll = (rng.random() < 0.5) * jolt * np.array([paths.wander(rng, count, 4) for _ in range(3)])
    cameras = Cameras(np.tile([0, 0, 1.3], (count, 1)), aimed(rng.normal(0, 0.08) + yaw, pitch, roll))
    around = surroundings(rng, cameras.centres, 1.3 * distance, stock)
    scene = replace(around, parts=[train, *around.parts])
    return CameraMove(scene, cameras, lens(rng, count), np.outer(progress, [1, 0]))
