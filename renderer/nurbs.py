"""Non-uniform rational B-spline surfaces."""

import numpy as np
import trimesh
from scipy.interpolate import BSpline


def nurbs_points(
    control: np.ndarray, weights: np.ndarray, knots: tuple[np.ndarray, np.ndarray], samples: int
) -> np.ndarray:
    """Sample a surface with (U, V, 3) control points and (U, V) weights on a (samples, samples) grid."""
    along = np.linspace(0, 1, samples)
    basis_u, basis_v = (
        BSpline.design_matrix(along, vector, len(vector) - count - 1).toarray()
        for vector, count in zip(knots, weights.shape)
    )
    homogeneous = np.dstack([control * weights[..., None], weights])
    points = np.einsum("iu,uvc,jv->ijc", basis_u, homogeneous, basis_v, optimize=True)
    return points[..., :3] / points[..., 3:]


def random_knots(rng: np.random.Generator, count: int, degree: int = 3) -> np.ndarray:
    """A clamped knot vector with uneven spans."""
    spans = np.cumsum(rng.uniform(0.5, 1.5, count - degree))
    return np.concatenate([np.zeros(degree + 1), spans[:-1] / spans[-1], np.ones(degree + 1)])


def grid_mesh(points: np.ndarray) -> trimesh.Trimesh:
    """Triangulate a (U, V, 3) grid. It faces +z when u runs along x and v along y."""
    corner = np.arange(points.shape[0] * points.shape[1]).reshape(points.shape[:2])
    quads = np.stack([corner[:-1, :-1], corner[1:, :-1], corner[1:, 1:], corner[:-1, 1:]], -1).reshape(-1, 4)
    faces = np.concatenate([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])
    return trimesh.Trimesh(points.reshape(-1, 3), faces, process=False)
