"""A layout in working pixels becomes a mosaic in source pixels."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.spatial.transform import Rotation

from swipe_torch.errors import Notice
from swipe_torch.geometry.cameras import Cameras
from swipe_torch.geometry.survey import Survey
from swipe_torch.helpers.storage import display_name
from swipe_torch.layout import Layout
from swipe_torch.layout.review import guessed_stretches, review
from swipe_torch.media.working import WorkingFrames

from .document import Mosaic
from .records import Camera, Lens, PlacedFrame


def placed_frames(layout: Layout, frames: WorkingFrames) -> list[PlacedFrame]:
    scale = np.array(frames.source_size) / frames.size
    position, sigma = (
        layout.poses.shift * scale,
        np.vstack([[0, 0], layout.step_sigma * layout.poses.scale[:-1, None]]) * scale,
    )
    # Adding zero turns -0.0 into 0.0.
    numbers = np.column_stack([position, np.degrees(layout.poses.angle), sigma]).round(4) + 0.0
    sharpness = (np.array(frames.sharpness) + 0.01) / (maximum_filter1d(frames.sharpness, 11) + 0.01)
    subject = (0 * position if layout.subject is None else layout.subject * scale).round(2) + 0.0
    guessed = np.append(False, layout.guessed & (np.diff(layout.segment) == 0))
    return [
        PlacedFrame(
            index,
            None if time is None else round(time, 6),
            *numbers[row].tolist(),
            image=None,
            name=name and display_name(name),
            sharpness=round(float(sharpness[row]), 3),
            guessed=bool(guessed[row]),
            segment=int(layout.segment[row]),
            scale=float(f"{np.exp(layout.poses.log_scale[row]):.6g}"),
            subject_x=float(subject[row, 0]),
            subject_y=float(subject[row, 1]),
            orbiting=None if layout.orbiting is None else round(float(layout.orbiting[row]), 2),
            clip=frames.clips[row] if frames.clips else None,
        )  # type: ignore[misc]
        for row, (index, time, name) in enumerate(zip(frames.indices, frames.times, frames.names))
    ]


def _reviewed(layout: Layout, frames: WorkingFrames) -> list[Notice]:
    """What every method says of its layout, each with its place."""
    indices, changes = np.array(frames.indices), np.flatnonzero(np.diff(layout.segment))
    places = {"guessed": guessed_stretches(layout), "cut": changes[:, None] + [0, 1]}
    return [
        replace(one, frames=tuple(indices[places[one.code]].ravel().tolist())) if one.code in places else one
        for one in review(layout, frames.labels(), frames.size, frames.are_photos, frames.clips)
    ]


def described(layout: Layout, closures: np.ndarray, frames: WorkingFrames, notices: list[Notice]) -> Mosaic:
    indices = np.array(frames.indices)
    return Mosaic(
        *frames.source_size,
        placed_frames(layout, frames),
        warnings=frames.notices + notices + _reviewed(layout, frames),
        guessed=indices[guessed_stretches(layout)].tolist(),
        loop_closures=indices[closures].tolist(),
        shape=layout.shape,
        wrap_x=layout.wrap_x and round(float(layout.wrap_x) * frames.source_size[0] / frames.size[0], 4),
        wrap_y=layout.wrap_y and round(float(layout.wrap_y) * frames.source_size[1] / frames.size[1], 4),
    )


def with_cameras(mosaic: Mosaic, rows: np.ndarray, cameras: Cameras) -> Mosaic:
    """The mosaic, with these cameras for the frames in these rows."""
    frames, turns = list(mosaic.frames), Rotation.from_matrix(cameras.axes).as_quat(canonical=True)
    for row, position, rotation in zip(rows, cameras.centres.round(6).tolist(), turns.round(7).tolist()):
        frames[row] = replace(frames[row], camera=Camera(position, rotation))
    return replace(mosaic, frames=frames)


def with_survey(mosaic: Mosaic, survey: Survey) -> Mosaic:
    """The mosaic, with the lens and with the cameras of the survey's largest part."""
    main = survey.part == np.bincount(survey.part).argmax()
    if main.sum() < 2:
        return mosaic
    lens = Lens(round(float(survey.focal * np.sqrt(mosaic.width * mosaic.height)), 2), round(float(survey.barrel), 4))
    return with_cameras(replace(mosaic, lens=lens), survey.rows[main], survey.cameras.take(main))
