import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from swipe_torch.compute.device import CPU
from swipe_torch.features.blur import Blur
from swipe_torch.features.cells import cell_responses
from swipe_torch.features.overlays import find_overlays
from swipe_torch.features.search import WideSearch
from swipe_torch.features.texture import TextureFilter
from tests.support import gray, slide, views


def test_cell_responses_match_a_plain_loop():
    rng = np.random.default_rng(0)
    search, template = rng.normal(size=(40, 56)), rng.normal(size=(32, 48))
    responses, _ = cell_responses(torch.tensor(search[None]).float(), torch.tensor(template[None]).float())
    for row, column, y, x in np.ndindex(2, 3, 9, 9):
        cell, window = (
            template[16 * row :][:16, 16 * column :][:, :16],
            search[16 * row + y :][:16, 16 * column + x :][:, :16],
        )
        expected = (cell * window).sum() / np.sqrt(((cell**2).sum() + 2.56) * ((window**2).sum() + 2.56))
        assert responses[0, row * 3 + column, y, x].item() == pytest.approx(expected, abs=1e-5)


@given(st.integers(4, 300), st.integers(4, 200), st.sampled_from([1.0, 2.2, 5.0]))
def test_a_blur_is_gaussian_and_can_keep_a_slope_up_to_the_border(width, height, sigma):
    noise = np.random.default_rng(0).random((height, width), np.float32)
    expected, weight = (gaussian_filter(image, sigma, mode="constant") for image in (noise, np.ones_like(noise)))
    blurred = Blur((width, height), sigma, False, CPU)(torch.from_numpy(noise))
    np.testing.assert_allclose(blurred, expected / weight, atol=1e-3)
    ramp = torch.arange(width) - 0.5 * torch.arange(height)[:, None]
    np.testing.assert_allclose(Blur((width, height), sigma, True, CPU)(ramp), ramp, atol=0.03)


def test_textures_ignore_exposure_and_vignetting():
    frame, texture = gray(slide(1))[0], TextureFilter((256, 144), CPU)
    y, x = np.mgrid[-72:72, -128:128] / 256
    dimmed = (frame * 0.6 * (1 - x**2 - y**2)).round().astype(np.uint8)
    plain, altered = texture(torch.from_numpy(np.stack([frame, dimmed]))).flatten(1)
    assert np.corrcoef(plain, altered)[0, 1] > 0.995
    assert plain.square().mean() == pytest.approx(1, abs=0.3)


def test_the_wide_search_reaches_over_half_a_frame():
    first, second = TextureFilter((256, 144), CPU)(torch.from_numpy(gray(views([(0, 0), (141, -37)])))).split(1)
    shifts, _ = WideSearch((256, 144), CPU).peaks(first, second, 3)
    assert shifts[0, 0].tolist() == pytest.approx([141, -37], abs=0.5)


def test_captions_are_found_but_a_still_scene_is_not_a_caption():
    moving, still = gray(slide(20, step=(25, 4))), gray(slide(20, step=(0, 0)))
    moving[:, 120:130, 20:90] = 255
    for step, frame in enumerate(still):
        frame[40:110, 10 * step : 10 * step + 40] = moving[0, 40:110, :40]
    found = find_overlays(moving)
    assert found[120:130, 20:90].all()
    assert found.mean() < 0.06
    assert not find_overlays(still).any()
