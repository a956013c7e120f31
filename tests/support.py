"""Test media, made in code."""

import io
import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path

import av
import numpy as np
from PIL import Image

from swipe_torch.compute.device import CPU
from swipe_torch.helpers.progress import Progress
from swipe_torch.job.locating import place_frames
from swipe_torch.media.working import WorkingFrames, working_size
from swipe_torch.methods.default import proposing
from swipe_torch.methods.default.prepare.scene import Scene
from swipe_torch.methods.default.proposing import proposals
from swipe_torch.methods.default.voting.votes import take_vote
from swipe_torch.methods.placing import Task
from swipe_torch.methods.registry import METHODS, default_method
from swipe_torch.renderer import textures
from swipe_torch.renderer.suite import REPEATABLE_X264
from swipe_torch.studio.desk import Desk
from swipe_torch.studio.launching import studio_server
from swipe_torch.studio.workspace import Workspace

ROOT = Path(__file__).parents[1]


@cache
def wall(seed=0, size=(1400, 800)):
    rng = np.random.default_rng(seed)
    return textures.to_bytes(textures.clutter(rng, size) + 14 * textures.fractal_noise(rng, size, 1.0))


def views(path, size=(256, 144), scene=None):
    """RGB frames of a flat scene from (x, y, clockwise degrees, magnification) poses; the last two are optional."""
    picture = Image.fromarray(wall() if scene is None else scene)
    frames = []
    for pose in path:
        x, y, degrees, zoom = [*pose, *[0, 1][len(pose) - 2 :]]
        cos, sin = np.cos(np.radians(degrees)) / zoom, np.sin(np.radians(degrees)) / zoom
        left, top = (300 + x - (cos * size[0] - sin * size[1]) / 2, 300 + y - (sin * size[0] + cos * size[1]) / 2)
        frames.append(picture.transform(size, Image.AFFINE, (cos, -sin, left, sin, cos, top), Image.BICUBIC))
    return np.array(frames)


def slide(count=8, size=(256, 144), step=(8, 2)):
    return views(np.outer(np.arange(count), step), size)


def gray(frames, size=None):
    return np.array(
        [Image.fromarray(frame).convert("L").resize(size or frame.shape[1::-1], Image.BILINEAR) for frame in frames]
    )


def encode(
    path,
    frames,
    codec="libx264",
    *,
    pixels="yuv420p",
    ticks=None,
    options=None,
    container=None,
    muxing=None,
    prepare=None,
    rate=10,
):
    """`ticks` are the frames' times, in steps of 1 / `rate` seconds."""
    with av.open(str(path), "w", format=container, options=muxing) as file:
        stream = file.add_stream(
            codec,
            rate,
            options or ({"crf": "14", "preset": "veryfast", **REPEATABLE_X264} if codec == "libx264" else {}),
        )
        stream.height, stream.width = frames[0].shape[:2]
        stream.pix_fmt = pixels
        if codec not in ("libx264", "libsvtav1"):
            stream.bit_rate = 3_000_000
        if prepare:
            prepare(stream)
        for index, picture in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), "rgb24")
            frame.pts, frame.time_base = ticks[index] if ticks else index, Fraction(1, rate)
            file.mux(stream.encode(frame))
        file.mux(stream.encode())
    if codec == "libsvtav1" and hasattr(os, "sched_setscheduler"):
        # Run as root, this encoder gives its caller real-time priority, which starves every other process.
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    return path


def save_photos(folder, frames, names=None):
    folder.mkdir(exist_ok=True)
    for number, frame in enumerate(frames):
        Image.fromarray(frame).save(folder / (names[number] if names else f"IMG_{number}.png"))
    return folder


def working(frames, width=256, photos=False):
    source_size = frames.shape[2], frames.shape[1]
    store = WorkingFrames(io.BytesIO(), working_size(source_size, width), source_size)
    for index, frame in enumerate(gray(frames, store.size)):
        store.append(frame, index, None if photos else index / 30)
    return store


@cache
def _model(name):
    return METHODS[name].model and METHODS[name].model(default_method(name), None)


def _settings(method):
    return default_method(method) if isinstance(method, str) else method


def _task(store, method):
    return Task(store, method, _model(method.name), CPU, Progress())


def task_of(frames, method="default", photos=False):
    return _task(working(frames, _settings(method).width, photos), _settings(method))


def estimator(store, method="default"):
    return METHODS[_settings(method).name].estimator(_task(store, _settings(method)))


def place(frames, method="default", photos=False):
    """The placement, and its (x, y, degrees) poses in source pixels."""
    task = task_of(frames, method, photos)
    placement, _ = place_frames(task)
    poses, store = placement.layout.poses, task.frames
    return placement, np.column_stack([poses.shift * np.divide(store.source_size, store.size), np.degrees(poses.angle)])


def first_candidate(task):
    """The default method's first map, before it is judged."""
    return next(filter(None, proposals(Scene.of(task), METHODS["default"].estimator(task))))[0]


def with_layout(candidate, layout):
    return replace(candidate, placement=replace(candidate.placement, layout=layout))


def vote_for(monkeypatch, **changes):
    """Overrule what the default method's pairs suggest."""
    monkeypatch.setattr(proposing, "take_vote", lambda *given: replace(take_vote(*given), **changes))


def positions(mosaic):
    return np.array([(frame.x, frame.y) for frame in mosaic.frames])


def codes(mosaic):
    return [warning.code for warning in mosaic.warnings]


def holds(now, then):
    """Whether everything in `then` is still in `now`."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    return len(now) == len(then) and all(map(holds, now, then)) if isinstance(then, list) else now == then


def snapshot(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@contextmanager
def serving(server):
    """Gives its address."""
    with server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_address[1]}/"
        finally:
            server.shutdown()


@contextmanager
def studio(workspace, host=None):
    """Gives its address, and its desk."""
    with studio_server(desk := Desk(Workspace(workspace), "cpu", True), 0, host) as (server, address), serving(server):
        yield address, desk


def start_command(*arguments, cwd, prefix=(sys.executable, "-m", "swipe_torch"), **environment):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    pipe = subprocess.PIPE
    # A shell starts background jobs with Ctrl-C ignored, and children would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    return subprocess.Popen(
        [*prefix, *map(str, arguments)], cwd=cwd, env=environment, stdout=pipe, stderr=pipe, text=True
    )
