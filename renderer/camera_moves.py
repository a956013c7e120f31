"""The ways people film: sliding past, looking down, turning on the spot, going round, and walking forward.

A move is a world and the cameras that move through it. `progress` is (N,), in radians that the view changes by.
`jolt` is how many radians the hand strays from one view to the next, however short the step.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from swipe_torch.poses import Cameras

from . import effects, places
from .clips import flawed
from .fisheye import Fisheye
from .scenes import Scene, random_lights
from .studio import photograph_from

Stock = Sequence[np.ndarray]
# Right, down and forward for a level camera that faces along y.
_LEVEL = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])
_FLAWS = [(effects.defocus, 0.1), (effects.vignette, 0.3), (effects.flicker, 0.4), (effects.captions, 0.04)]


@dataclass(frozen=True)
class CameraMove:
    scene: Scene
    cameras: Cameras
    focals: np.ndarray  # (N,) in units of the frame's longer side
    # (N, 2) radians right and down: where a turning camera points, or where an orbiting one stands.
    bearing: np.ndarray


def aimed(azimuth: np.ndarray | float, dip: np.ndarray | float, roll: np.ndarray | float = 0) -> np.ndarray:
    """Camera axes, turned right by `azimuth`, down by `dip`, and clockwise by `roll`."""
    angles = np.column_stack(np.broadcast_arrays(azimuth, np.negative(dip), roll))
    return _LEVEL @ Rotation.from_euler("YXZ", angles).as_matrix()


def tremor(rng: np.random.Generator, progress: np.ndarray, jolt: float, share: float) -> np.ndarray:
    """(N, 3) wandering that grows with each step, and is drawn back so that it stays small on a long move."""
    steps = rng.normal(0, share, (len(progress), 3)) * np.abs(np.diff(progress, prepend=progress[0]))[:, None]
    for index in range(1, len(steps)):
        steps[index] += 0.85 * steps[index - 1]
    return steps + rng.normal(0, jolt, steps.shape)


def lens(rng: np.random.Generator, count: int) -> np.ndarray:
    return np.full(count, np.exp(rng.uniform(np.log(0.6), np.log(1.5))))


def surroundings(rng: np.random.Generator, centres: np.ndarray, nearest: float, stock: Stock) -> Scene:
    radius = np.abs(centres[:, :2]).max() + nearest * np.exp(rng.uniform(0.3, 2.3))
    parts = [
        places.ground(rng, 1.5 * radius, nearest * rng.uniform(1.5, 5), stock, 0.25),
        places.walls(rng, radius, stock, 0.12),
    ]
    parts += places.furniture(rng, radius, centres[:, :2], nearest, stock)
    return Scene(parts, random_lights(rng), rng.uniform(0.3, 0.7))


def _walking(
    rng: np.random.Generator, progress: np.ndarray, stock: Stock, jolt: float, heading: np.ndarray, turning: float
) -> CameraMove:
    nearest = rng.uniform(1, 3)
    centres = 2 * nearest * (np.outer(progress, heading) + tremor(rng, progress, jolt / 3, 0.08)) + [
        0,
        0,
        rng.uniform(0.4, 1.6),
    ]
    centres[:, 2] += max(0, 0.3 - centres[:, 2].min())
    yaw, pitch, roll = tremor(rng, progress, jolt, rng.choice([0, 0.05, 0.15])).T
    axes = aimed(yaw + turning * progress, rng.uniform(-0.25, 0.55) + pitch, roll)
    scene = surroundings(rng, centres, nearest, stock)
    return CameraMove(scene, Cameras(centres, axes), lens(rng, len(progress)), np.zeros((len(progress), 2)))


def slide(rng: np.random.Generator, progress: np.ndarray, stock: Stock, jolt: float = 0) -> CameraMove:
    climb = rng.uniform(0, 2 * np.pi) if rng.random() < 0.25 else 0
    heading = np.array([np.cos(climb), rng.normal(0, 0.15), np.sin(climb)])
    return _walking(rng, progress, stock, jolt, heading, rng.normal(0, 0.12) * (rng.random() < 0.5))


def forward(rng: np.random.Generator, progress: np.ndarray, stock: Stock, jolt: float = 0) -> CameraMove:
    return _walking(rng, progress, stock, jolt, np.array([rng.normal(0, 0.15), 1, 0]), 0)


def overhead(rng: np.random.Generator, progress: np.ndarray, stock: Stock, jolt: float = 0) -> CameraMove:
    """A drone or a copy stand: it looks straight down, and may turn about that axis."""
    height, course = rng.uniform(5, 12), rng.uniform(0, 2 * np.pi)
    heading = np.array([np.cos(course), np.sin(course), rng.normal(0, 0.1)]) * rng.uniform(0.2, 1)
    centres = height * np.outer(progress, heading) + [0, 0, height]
    sway = Rotation.from_rotvec(
        tremor(rng, progress, jolt, rng.choice([0, 0.05, 0.15])) + rng.normal(0, 0.04, 3)
    ).as_matrix()
    axes = aimed(0, np.pi / 2, progress * rng.normal(0, rng.choice([0.1, 1]))) @ sway
    parts = [places.ground(rng, 100, height * rng.uniform(1, 3), stock, 0.03)]
    parts += places.furniture(rng, rng.uniform(2, 4), np.zeros((1, 2)), 0.3, stock)
    scene = Scene(parts, random_lights(rng), rng.uniform(0.3, 0.7))
    return CameraMove(scene, Cameras(centres, axes), lens(rng, len(progress)), np.zeros((len(progress), 2)))


def turn(rng: np.random.Generator, progress: np.ndarray, stock: Stock, jolt: float = 0) -> CameraMove:
    yaw, pitch, roll = tremor(rng, progress, jolt, rng.choice([0, 0.05, 0.15])).T
    nodding = rng.uniform(0, 2 * np.pi) if rng.random() < 0.2 and np.ptp(progress) < 1 else 0
    bearing = np.column_stack(
        [np.cos(nodding) * progress + yaw, np.sin(nodding) * progress + pitch + rng.uniform(-0.45, 0.55)]
    )
    axes = aimed(bearing[:, 0], bearing[:, 1], roll + rng.normal(0, 0.03))
    # A phone is held at arm's length from the spot that its owner turns on.
    centres = axes[:, :, 2] * rng.choice([0, 0.1, 0.25, 0.4]) + [0, 0, 1.5]
    scene = surroundings(rng, centres, rng.uniform(1.5, 6), stock)
    return CameraMove(scene, Cameras(centres, axes), lens(rng, len(progress)), bearing)


def _facing_subject(rng: np.random.Generator, bearing: np.ndarray, focal: float) -> tuple[np.ndarray, np.ndarray]:
    """The subject's extent, and the places of cameras from which it fills much of the frame."""
    extent = np.exp(rng.uniform([-0.5, -1.5, -0.5], [0.3, 0, 0.4]))
    distance = max(extent.max() * focal / rng.uniform(0.35, 0.9), 1.1 * extent.max())
    around, below = bearing.T
    return extent, [0, 0, extent[2] / 2] - distance * aimed(-around, -below)[:, :, 2]


def orbit(
    rng: np.random.Generator,
    progress: np.ndarray,
    stock: Stock,
    jolt: float = 0,
    above: np.ndarray | None = None,
    zoom: float = 1,
) -> CameraMove:
    """`above` is each view's angle above the subject; one for all is drawn if not given."""
    focals, shake = zoom * lens(rng, len(progress)), rng.choice([0, 0.08, 0.2])
    _, rise, approach = tremor(rng, progress, jolt, rng.choice([0.03, 0.1, 0.4] if np.ptp(progress) < 2 else [0.05])).T
    below = rise - (rng.uniform(-0.1, 0.85) if above is None else above)
    bearing = np.column_stack([progress, below.clip(-1.2, 0.1)])
    extent, centres = _facing_subject(rng, bearing, focals[0])
    centres *= 1 + approach[:, None]
    centres[:, 2] = centres[:, 2].clip(0.1)
    yaw, pitch, roll = (tremor(rng, progress, jolt, shake) + rng.normal(0, 0.06, 3) / focals[0]).T
    reach = np.linalg.norm(centres[0, :2])
    # Furniture keeps off the camera's path, but some may pass in front of the subject.
    around = surroundings(rng, np.vstack([centres, [0, 0, 0]]), reach * rng.uniform(0.5, 1.1), stock)
    scene = replace(around, parts=[*around.parts, places.subject(rng, extent, stock)])
    return CameraMove(scene, Cameras(centres, aimed(yaw - progress, pitch - bearing[:, 1], roll)), focals, bearing)


def turntable(rng: np.random.Generator, progress: np.ndarray, stock: Stock, jolt: float = 0) -> CameraMove:
    focals = lens(rng, len(progress)) * rng.uniform(1, 3)
    below = np.full(len(progress), -rng.choice([rng.uniform(-0.03, 0.2), rng.uniform(0.1, 0.7)]))
    extent, centres = _facing_subject(rng, np.column_stack([0 * progress, below]), focals[0])
    parts = [places.subject(rng, extent, stock)]
    if rng.random() < 0.35:
        parts.append(places.ground(rng, extent.max() * rng.uniform(0.4, 0.8), 2, stock, 0.5))
    parts = places.spinning(parts, -progress)
    if rng.random() < 0.25:
        parts.append(places.walls(rng, 2 * np.abs(centres).max(), stock, 0.5))
    scene = Scene(parts, random_lights(rng), rng.uniform(0.1, 0.5), float(rng.choice([0.02, 0.4, 1])))
    return CameraMove(scene, Cameras(centres, aimed(0 * progress, -below)), focals, np.column_stack([progress, below]))


Plan = Callable[[np.random.Generator, np.ndarray, Stock, float], CameraMove]
PLANS: dict[str, Plan] = {plan.__name__: plan for plan in (slide, overhead, forward, turn, orbit, turntable)}
# For each plan: its share of the training scenes, and its largest step in degrees.
_TRAINING = {
    "slide": (3, 14),
    "overhead": (1.3, 20),
    "forward": (1, 8),
    "turn": (2.5, 30),
    "orbit": (5, 22),
    "turntable": (1.7, 22),
}


def film(
    rng: np.random.Generator,
    move: CameraMove,
    size: tuple[int, int],
    flaws: Sequence[effects.Effect] = (),
    fisheye: Fisheye | None = None,
) -> np.ndarray:
    """A `fisheye` takes the place of the move's own lens."""
    if fisheye:
        pictures = fisheye.photograph(move.scene, move.cameras, size)
    else:
        pictures = photograph_from(move.scene, move.cameras, move.focals * max(size) / size[0], size)
    return flawed(pictures, np.zeros((len(pictures), 3)), [*flaws, effects.sensor], rng)


def random_move(
    rng: np.random.Generator, views: int, size: tuple[int, int], stock: Stock
) -> tuple[str, CameraMove, np.ndarray]:
    """A few views for training: the plan's name, the move, and its frames."""
    shares = np.array([share for share, _ in _TRAINING.values()])
    name = str(rng.choice(list(_TRAINING), p=shares / shares.sum()))
    step = np.radians(_TRAINING[name][1]) * np.exp(rng.uniform(-2.6, -0.2))
    # People who walk round something also pause, and sway back.
    paces = np.where(
        rng.random(views) < 0.15 * (name == "orbit"), rng.uniform(-0.2, 0.3, views), rng.uniform(0.6, 1.3, views)
    )
    jolt = min(np.radians(rng.choice([0, 0.3, 0.7, 1.5])), 0.4 * step)
    move = PLANS[name](rng, np.cumsum(step * paces) - step * views / 2, stock, jolt)
    if name in ("slide", "overhead", "turn") and rng.random() < 0.2:
        move = replace(move, focals=move.focals * np.exp(rng.normal(0, 0.06) * np.arange(views)))
    flaws = [flaw for flaw, chance in _FLAWS if rng.random() < chance]
    flaws += [effects.subject] if name in ("slide", "turn") and rng.random() < 0.1 else []
    return name, move, film(rng, move, size, flaws)
