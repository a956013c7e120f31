"""Rendered test media. It is kept on disk until this file or the renderer changes."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from swipe_torch.evaluation.ray_cast import photographs, round_the_box
from swipe_torch.geometry.cameras import Cameras
from swipe_torch.renderer import camera_moves, captures, mixed_moves, places, products, textures
from swipe_torch.renderer.scenes import Part, grid_mesh
from swipe_torch.renderer.studio import photograph_from
from swipe_torch.renderer.suite import render_case, render_circle
from tests.reuse import on_disk

# A spot on the front of the box that `wobbly_walk` goes round.
MARK = np.array([0.1, -0.3, 0.55])
RING = tuple(range(0, 360, 15))


@on_disk
def case(name):
    """A smaller, shorter cut of a benchmark clip, on a seed that no published figure uses."""
    frames = {"stills": 10, "blur": 24, "raster": 110, "loop": 100, "occluder": 60}.get(name, 40)
    return render_case(name, 1, (384, 216), frames)


@on_disk
def circle(name, frames, degrees=360):
    """A turn, an orbit or a turntable: its frames, and their bearings in degrees."""
    return render_circle(name, 1, (320, 240), frames, degrees)


@on_disk
def rings(count, heights, degrees=None):
    """An orbit with a lap at each of these degrees above its subject; or one that only climbs, if `degrees` is 0."""
    rng, share = np.random.default_rng(2), np.arange(count) / count
    start = camera_moves.orbit(rng, np.radians([0, 36]), places.swatches(rng), 0, np.radians([30, 30]))
    ground, walls, *_, subject = start.scene.parts
    climb = ((share * len(heights) - 1) * 6 + 0.5).clip(0, 1) if degrees is None else share
    around = share * (360 * len(heights) if degrees is None else degrees)
    bearings = np.column_stack([around, -heights[0] - (heights[-1] - heights[0]) * climb])
    axes, middle = camera_moves.aimed(*-np.radians(bearings).T), subject.mesh.bounds.mean(0)
    cameras = Cameras(middle - 1.6 * subject.mesh.extents.max() * axes[:, :, 2], axes)
    move = camera_moves.CameraMove(
        replace(start.scene, parts=[ground, walls, subject]), cameras, np.ones(count), bearings
    )
    return camera_moves.film(rng, move, (320, 240)), bearings


@on_disk
def full_case(name, seed):
    return render_case(name, seed)


@on_disk
def render_capture(kind, seed, **options):
    return captures.render_capture(kind, seed, **options)


@on_disk
def filmed(plan, progress, seed=0, size=(256, 144), lens=None):
    """The frames of a camera move, and their bearings in degrees."""
    rng = np.random.default_rng(seed)
    move = plan(rng, progress, places.swatches(rng), 0)
    return camera_moves.film(rng, move, size, fisheye=lens), np.degrees(move.bearing)


@on_disk
def walk(legs, step, closed):
    along = np.arange(0, sum(way for _, way in legs), step)
    return filmed.func(lambda rng, *rest: mixed_moves.walk(rng, legs, *rest, closed), along)


@on_disk
def spin(form="carton", around=RING, above=15, room=False, seed=3):
    rng, (around, above) = np.random.default_rng(seed), np.broadcast_arrays(around, above)
    move = products.spin(rng, form, np.radians(around), np.radians(above), places.swatches(rng), room)
    return camera_moves.film(rng, move, (320, 240)), np.column_stack([around, -above]).astype(float)


@on_disk
def symmetric_half_turn():
    """Of a carton on its axis, with one print on opposite faces."""
    rng, (width, depth) = np.random.default_rng(3), (0.45, 0.25)
    move = products.spin(rng, "carton", np.radians(RING[:12]), np.full(12, 0.25), places.swatches(rng), False)
    carton, corners = move.scene.parts[0], np.array([[-width, -depth], [width, -depth], [width, depth]])
    along, height = np.meshgrid(range(3), [0, 1], indexing="ij")
    uv = np.column_stack([along.ravel(), height.ravel()]) / 2
    halves = [replace(carton, mesh=grid_mesh(np.dstack([way * corners[along], height])), uv=uv) for way in (1, -1)]
    return camera_moves.film(rng, replace(move, scene=replace(move.scene, parts=halves)), (320, 240))


@on_disk
def wobbly_walk(count=44):
    """A hand-held lap of a box, and a little more: the frames, their cameras, and (N, 3) how their light flickers."""
    rng, angle = np.random.default_rng(0), np.radians(np.linspace(0, 370, count))
    level = round_the_box(angle, 0.45, 3.3 + 0.3 * np.sin(1.3 * angle))
    wobble = np.column_stack([0.035 * np.sin(3 * angle), 0.05 * np.cos(4.3 * angle), 0.04 * np.sin(6 * angle)])
    cameras = Cameras(level.centres, level.axes @ Rotation.from_rotvec(wobble).as_matrix())
    flicker = 0.8 * np.exp(0.12 * np.sin(5 * angle)[:, None] + rng.normal(0, 0.015, (count, 3)))
    return np.uint8(photographs(cameras, (400, 300)) * flicker[:, None, None]), cameras, flicker


@on_disk
def off_the_axis(distance):
    """A printed drum on white, this far from the axis of its turntable, in 24 steps."""
    rng, count = np.random.default_rng(1), 24
    around, height = np.meshgrid(np.linspace(0, 1, 49), [0, 1], indexing="ij")
    wall = np.dstack([distance + 0.3 * np.cos(2 * np.pi * around), 0.3 * np.sin(2 * np.pi * around), height])
    print_on = textures.clutter(rng, (512, 256)) // 2 + 30
    drum = Part(grid_mesh(wall), print_on, np.column_stack([around.ravel(), height.ravel()]))
    scene = replace(
        products.spin(rng, "carton", np.zeros(1), np.zeros(1), places.swatches(rng), False).scene,
        parts=[drum],
        lights=[],
        background=1.0,
    )
    return photograph_from(
        scene, round_the_box(np.radians(15 * np.arange(count)), 0.1, 4), np.full(count, 1.8), (320, 240)
    )
