"""Against a slow reference written straight from the paper's pseudocode."""

import numpy as np
import pytest
import torch
from scipy import signal

from swipe_torch.compute.device import CPU
from swipe_torch.features.encoding import FEATURE_CELLS, PaperFeatures
from swipe_torch.features.ncc import ncc_responses
from tests.support import gray, views


def slow_ncc(template_frame, search_frame, grid, row, column):
    height, width = template_frame.shape[0] // grid, template_frame.shape[1] // grid
    down, across = min(height, template_frame.shape[0] // 4), min(width, template_frame.shape[1] // 4)
    template = template_frame[row * height :][:height, column * width :][:, :width].astype(float)
    padded = np.pad(
        search_frame.astype(float), [(down, down), (across, across)], constant_values=round(search_frame.mean())
    )
    response = np.zeros((2 * down + 1, 2 * across + 1))
    for y, x in np.ndindex(response.shape):
        window = padded[row * height + y :][:height, column * width + x :][:, :width]
        covariance = np.mean((window - window.mean()) * (template - template.mean()))
        response[y, x] = covariance / (max(window.std(), 1) * max(template.std(), 1))
    return response, (height, width)


def slow_gabor_bank(scale):
    settings = [(100, 0, 4, 1)] + [
        (10, k * np.pi / 4, sigma, gamma) for sigma in (2, 3) for gamma in (1, 0.5) for k in range(8)
    ]
    for wavelength, theta, sigma, gamma in settings:
        radius = int(np.ceil(3 * sigma / gamma * scale - 1e-9))
        y, x = np.mgrid[-radius : radius + 1, -radius : radius + 1] / scale
        along, across = x * np.cos(theta) + y * np.sin(theta), -x * np.sin(theta) + y * np.cos(theta)
        yield np.exp(-(along**2) / (2 * sigma**2) - across**2 / (2 * (sigma / gamma) ** 2)) * np.cos(
            2 * np.pi * along / wavelength
        )


def slow_features(first, second):
    values, scale = [], first.shape[1] / 768
    for grid in (1, 2, 4, 6, 8):
        for row, column in np.ndindex(grid, grid):
            response, (height, width) = slow_ncc(first, second, grid, row, column)
            y, x = np.unravel_index(response.argmax(), response.shape)
            values += [response.min(), response.max(), response.mean()]
            values += [(x - response.shape[1] // 2) / width, (y - response.shape[0] // 2) / height]
            edged = np.pad(response, 20, mode="edge")
            for step in (round(10 * scale), round(20 * scale)):
                for dy, dx in np.array([(0, 1), (1, 1), (1, 0), (1, -1)]) * step:
                    values.append(
                        (edged[20 + y - dy, 20 + x - dx] - 2 * response[y, x] + edged[20 + y + dy, 20 + x + dx]) / 4
                    )
            values += list(np.histogram(response.clip(-1, 1), 5, (-1, 1))[0] / response.size)
            for kernel in slow_gabor_bank(scale) if grid <= 2 else []:
                filtered = signal.fftconvolve(response, kernel, "same")
                values += [filtered.min(), filtered.max(), filtered.mean(), np.median(filtered)]
    return values


def test_the_vector_matches_the_reference():
    frames = gray(views([(0, 0), (3.3, -1.6)], (100, 58)))
    ours = PaperFeatures((100, 58), CPU)(torch.from_numpy(frames), np.array([[0, 1]]))[0]
    assert len(ours) == len(FEATURE_CELLS) == 121 * 18 + 5 * 33 * 4
    np.testing.assert_allclose(ours, slow_features(*frames), atol=2e-4)


def test_peaks_lie_opposite_the_cameras_move():
    first, second = torch.from_numpy(gray(views([(0, 0), (7, -3)]))).split(1)
    levels = ncc_responses(first, second)
    assert sum(level.shape[1] * level.shape[2] for level in levels) == 121
    for level in levels:
        response = level[0, level.shape[1] // 2, level.shape[2] // 2]
        row, column = divmod(int(response.argmax()), response.shape[1])
        assert (column - response.shape[1] // 2, row - response.shape[0] // 2) == (-7, 3)


def test_a_blank_pair_has_no_peak_in_the_corner():
    values = PaperFeatures((128, 72), CPU)(torch.full((2, 72, 128), 200, dtype=torch.uint8), np.array([[0, 1]]))[0]
    assert values[:18].tolist() == [0] * 15 + [1, 0, 0]


def test_each_frame_is_prepared_once_and_batching_changes_nothing(monkeypatch):
    frames, features = (torch.from_numpy(gray(views([(3 * k, k) for k in range(5)]))), PaperFeatures((256, 144), CPU))
    pairs = np.array([(a, b) for a in range(5) for b in range(a + 1, 5)])
    alone = torch.cat([features(frames, pair[None]) for pair in pairs])
    prepared, prepare = [], features._as_searched
    monkeypatch.setattr(features, "_as_searched", lambda batch: prepared.append(len(batch)) or prepare(batch))
    assert features(frames, pairs).numpy() == pytest.approx(alone.numpy(), abs=2e-3)
    assert sum(prepared) == 4
