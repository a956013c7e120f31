"""The benchmark suite: one seeded clip for each kind of difficulty, with its true path."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import av
import numpy as np

from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.storage import check_writable, owned_files

from . import camera_moves, effects, paths, places, scenes, textures
from .clips import Clip, World, render_clip

Route = Callable[[np.random.Generator, int], np.ndarray]


def _sliding(step: float) -> Route:
    return lambda rng, count: paths.slide(rng, count, step)


def _still_then_sliding(rng: np.random.Generator, count: int) -> np.ndarray:
    return np.cumsum(np.outer((np.arange(count) - count * 0.6).clip(0, 5) / 5, [0.015, 0]), 0)


# Its output depends on its thread count and on the processor; with AVX-512, it even differs from run to run.
REPEATABLE_X264 = {"threads": "2", "x264-params": "cpu-independent=1"}


@dataclass(frozen=True)
class Case:
    route: Route = _sliding(0.022)
    paint: textures.Painter = textures.clutter
    flaws: tuple[effects.Effect, ...] = ()
    world: World = scenes.billboard
    roll_deg: float = 0
    frames: int = 90
    handheld: bool = True
    zoom: float = 1  # reached halfway, and undone by the end


CASES = {
    "textured": Case(),
    "tripod": Case(_still_then_sliding, handheld=False),
    "raster": Case(lambda _, count: paths.rows(count, 1.2, 0.28, 3), frames=160),
    "loop": Case(lambda _, count: paths.circuit(count, 0.7), roll_deg=3, frames=160),
    "roll": Case(roll_deg=10),
    "stills": Case(_sliding(0.24), frames=16),
    "blur": Case(_sliding(0.06), textures.soft, (effects.motion_blur,), frames=50),
    "parallax": Case(paint=textures.soft, world=scenes.layers),
    "repeated": Case(paint=textures.bricks),
    "plain": Case(paint=textures.faint, flaws=(effects.vignette,)),
    "overlay": Case(paint=textures.soft, flaws=(effects.captions,)),
    "subject": Case(paint=textures.soft, flaws=(effects.subject,)),
    "occluder": Case(flaws=(effects.occluder,)),
    "whiteout": Case(flaws=(effects.whiteout,)),
    "zoom": Case(_sliding(0.012), zoom=2.5),
}
# Full circles, with how many frames each has.
CIRCLES = {"turn": 150, "orbit": 120, "turntable": 36}


def render_case(name: str, seed: int = 0, size: tuple[int, int] = (640, 360), frames: int | None = None) -> Clip:
    case, rng = CASES[name], np.random.default_rng([seed, *name.encode()])
    route = case.route(rng, frames or case.frames)
    path = paths.handheld(rng, route, case.roll_deg) if case.handheld else np.pad(route, [(0, 0), (0, 1)])
    zoom = case.zoom ** (np.sin(np.linspace(0, np.pi, len(path))) ** 2)
    return render_clip(rng, size, path, case.world, case.paint, [*case.flaws, effects.sensor], zoom=zoom)


def render_circle(
    name: str, seed: int = 0, size: tuple[int, int] = (640, 360), frames: int | None = None, degrees: float = 360
) -> tuple[np.ndarray, np.ndarray]:
    """The frames, and their (N, 2) bearings in degrees. The last frame is one step short of `degrees`."""
    rng, count = np.random.default_rng([seed, *name.encode()]), frames or CIRCLES[name]
    pace = np.exp(0.25 * paths.wander(rng, count, count / 20) * (name != "turntable"))
    progress = (np.cumsum(pace) - pace) * np.radians(degrees) / pace.sum()
    move = camera_moves.PLANS[name](rng, progress, places.swatches(rng), 0)
    return camera_moves.film(rng, move, size), np.degrees(move.bearing - move.bearing[0])


def write_video(frames: np.ndarray, path: Path, quality: int = 20, rate: int = 30) -> None:
    """(N, height, width, 3) frames as H.264. `quality` is x264's CRF."""
    with av.open(str(path), "w", format="mp4") as container:
        stream = container.add_stream("libx264", rate, {"crf": str(quality), **REPEATABLE_X264})
        stream.height, stream.width = frames.shape[1:3]
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "rgb24")))
        container.mux(stream.encode())


def write_truth(clip: Clip, path: Path) -> None:
    width = clip.frames.shape[2]
    table = np.column_stack([np.arange(len(clip.path)), clip.path * [width, width, 180 / np.pi]])
    np.savetxt(path, table, "%d,%.3f,%.3f,%.3f", header="index,x,y,rotation_deg", comments="")


def write_suite(out: Path, seed: int, progress: Progress) -> None:
    check_writable(out)
    with owned_files(
        out, [name + suffix for name in [*CASES, *CIRCLES] for suffix in (".mp4", ".truth.csv")]
    ) as staging:
        for name in progress.each(CASES, "Rendering", len(CASES), "clips"):
            clip = render_case(name, seed)
            write_video(clip.frames, staging / f"{name}.mp4")
            write_truth(clip, staging / f"{name}.truth.csv")
        for name in progress.each(CIRCLES, "Rendering", len(CIRCLES), "circles"):
            frames, bearings = render_circle(name, seed)
            write_video(frames, staging / f"{name}.mp4")
            table = np.column_stack([np.arange(len(frames)), bearings])
            np.savetxt(staging / f"{name}.truth.csv", table, "%d,%.3f,%.3f", header="index,x_deg,y_deg", comments="")
