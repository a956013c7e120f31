"""Known answers for the steps that fits are made of, and that a GPU's kernels for them give the CPU's."""

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from swipe_torch.features.halving import halved
from swipe_torch.features.homography import HomographyFit, carried
from swipe_torch.features.lucas_kanade import box_mean, enlarged, refined
from swipe_torch.geometry.reprojection import Sightings, linearise, motions, rotations
from tests.standin import standin


def noise(*shape):
    return torch.rand(shape, generator=torch.Generator().manual_seed(len(shape))) - 0.5


@given(st.tuples(*[st.floats(-3, 3)] * 3))
def test_rotations_are_scipys(vector):
    found = rotations(torch.tensor(vector, dtype=torch.float64))
    np.testing.assert_allclose(found, Rotation.from_rotvec(vector).as_matrix(), atol=1e-12)


@given(st.lists(st.floats(-0.1, 0.1), min_size=8, max_size=8))
def test_a_homography_is_found_among_outliers(change):
    true, source = torch.eye(3) + torch.tensor([*change, 0]).view(1, 3, 3), noise(1, 200, 2)
    target = carried(true, source).clone()
    target[:, :20] += 0.3
    found = HomographyFit(source, target).narrowed(torch.eye(3)[None], torch.ones(1, 200), (0.3, 0.1, 0.03, 0.01))
    np.testing.assert_allclose(found, true, atol=1e-3)


def test_the_gradient_of_a_reprojection_is_its_costs():
    first, change = noise(1, 1, 2, 50), torch.tensor([[[0.2, 0, 0.02, 0, -0.1, 0.03]]], dtype=torch.float64)
    ones, whitening = torch.ones(1, 1, 50), torch.tensor([9.0, 2, 7]).view(1, 1, 3, 1).expand(-1, -1, -1, 50)
    seen = Sightings(first, first + 0.05 + 0.05 * first.flip(3), ones, whitening)

    def fit(step):
        """The depths are held, and the loss is all but square."""
        motion, focal = motions(step[:6]) @ motions(change), 1.2 * step[6:].exp()
        return linearise(seen, motion, focal, ones[0], ones, 1e2, 1e4)

    steps = 1e-3 * torch.eye(7, dtype=torch.float64)
    slopes = [float(fit(step).cost - fit(-step).cost) / 4e-3 for step in steps]
    np.testing.assert_allclose(fit(0 * steps[0]).gradient[0], slopes, rtol=0.02, atol=0.1)


@pytest.mark.parametrize(
    ("step", "shapes"),
    [
        (halved, [(2, 3, 4, 9, 7)]),
        (lambda images: box_mean(images, 5), [(2, 3, 9, 7)]),
        (lambda offset: enlarged(offset, (10, 16)), [(2, 2, 5, 8)]),
        (refined, [(2, 12, 16), (2, 12, 16), (2, 2, 6, 8)]),
    ],
)
def test_a_gpu_takes_other_kernels_to_the_same_values(step, shapes):
    given = [noise(*shape).roll(row, -1) for row, shape in enumerate(shapes)]
    with standin("mps"):
        found = step(*(one.to("mps") for one in given)).cpu()
    np.testing.assert_allclose(found, step(*given), atol=1e-4)
