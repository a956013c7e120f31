"""Printed boxes, filmed with the depths that say where each spot lies in every frame and whether it can be seen."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from swipe_torch.geometry.cameras import Cameras
from swipe_torch.renderer import camera_moves, places, textures
from swipe_torch.renderer.scenes import Part, block
from swipe_torch.renderer.studio import photograph_with_depths
from tests.reuse import on_disk

SIZE = np.array([400, 300])
# A spot is plainly seen if it faces the camera to within these degrees, and has this many clear pixels round it.
FACING, CLEAR = 50, 8


def box(rng, middle, extent):
    mesh = block(middle, extent)
    return Part(mesh, textures.clutter(rng, (512, 512)), mesh.vertices @ [[1, 0.4], [-0.8, 0.5], [0.1, 1]] / 2.5)


def two_rings(rng):
    share = np.arange(72) / 36
    axes = camera_moves.aimed(-2 * np.pi * share, np.radians(12 + 22 * ((share - 1) * 6 + 0.5).clip(0, 1)))
    return Cameras([0, 0, 0.5] - 2.4 * axes[:, :, 2], axes), [box(rng, [0, 0, 0.5], [1.2, 0.9, 1])]


def turn(rng):
    axes = camera_moves.aimed(np.radians(np.arange(0, 120, 4)), 0.1)
    boxes = [box(rng, [3 * np.sin(angle), 3 * np.cos(angle), 1], [1.5, 1.5, 2]) for angle in (0.3, 1, 1.7)]
    return Cameras(np.tile([0, 0, 1.2], (30, 1)), axes), boxes


def three_depths(rng):
    centres = np.linspace([-1.5, 0, 1], [1.5, 0, 1], 36)
    boxes = [box(rng, [x, 2, 0.7], [0.45, 0.2, 1.4]) for x in (-0.9, 0.5)]
    boxes += [box(rng, [x, 3.2, 1], [1, 0.2, 2]) for x in (-1, 1.2)] + [box(rng, [0, 5, 2], [9, 0.2, 4])]
    return Cameras(centres, camera_moves.aimed(0 * centres[:, 0], 0)), boxes


@dataclass
class Filmed:
    cameras: Cameras
    frames: np.ndarray
    depths: np.ndarray
    boxes: list

    def point(self, row, pixel):
        ray = np.append((pixel + 0.5 - SIZE / 2) / SIZE[0], 1) * self.depths[row, pixel[1], pixel[0]]
        return self.cameras.centres[row] + self.cameras.axes[row] @ ray

    def sightings(self, row, pixel):
        """(N, 2) the spot in every frame, and (N,) whether it is plainly seen, and whether it is plainly not."""
        point = self.point(row, pixel)
        normal = np.cross(*(self.point(row, pixel + step) - point for step in ([0, 3], [3, 0])))
        rays = point - self.cameras.centres
        own = (rays[:, None] @ self.cameras.axes)[:, 0]
        spots = SIZE[0] * own[:, :2] / np.abs(own[:, 2:]) + SIZE / 2
        facing = -rays @ normal / np.linalg.norm(rays, axis=1) / np.linalg.norm(normal) > np.cos(np.radians(FACING))
        margin = np.where(own[:, 2] > 0, np.minimum(spots, SIZE - spots).min(1), -np.inf)
        seen, hidden = facing & (margin > 2 * CLEAR), margin < -CLEAR
        for other in np.flatnonzero(margin > CLEAR):
            x, y = spots[other].astype(int) - CLEAR
            around = self.depths[other, y : y + 2 * CLEAR, x : x + 2 * CLEAR] / own[other, 2]
            seen[other] &= np.abs(around - 1).max() < 0.06
            hidden[other] = around[CLEAR // 2 : -CLEAR // 2, CLEAR // 2 : -CLEAR // 2].max() < 0.95
        return spots, seen, hidden

    def spots_to_pin(self, rng, count):
        """On some detail of a box, as an author would choose them."""
        while count:
            row, pixel = int(rng.integers(len(self.frames))), rng.integers(2 * CLEAR, SIZE - 2 * CLEAR)
            point = self.point(row, pixel)
            on_a_box = any((np.abs(point - point.clip(*bounds)) < 0.02).all() for bounds in self.boxes)
            around = self.frames[row, pixel[1] - 10 : pixel[1] + 10, pixel[0] - 10 : pixel[0] + 10].mean(2)
            slopes = np.reshape(np.gradient(ndimage.gaussian_filter(around, 1)), (2, -1))
            if on_a_box and np.linalg.eigvalsh(np.cov(slopes))[0] > 2 and self.sightings(row, pixel)[1][row]:
                count -= 1
                yield row, pixel


@on_disk
def filmed_boxes(plan, seed, rows=None):
    rng = np.random.default_rng(seed)
    cameras, boxes = plan(rng)
    cameras = cameras if rows is None else cameras.take(rows)
    around = camera_moves.surroundings(rng, cameras.centres, 6, places.swatches(rng))
    scene, focals = replace(around, parts=around.parts[:2] + boxes), np.ones(len(cameras.centres))
    frames, depths = zip(*photograph_with_depths(scene, cameras, focals, tuple(SIZE.tolist())))
    return Filmed(cameras, np.array(frames), np.array(depths), [part.mesh.bounds for part in boxes])
