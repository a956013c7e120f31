"""The paper's features against a loop of OpenCV calls that gives the same values."""

import cv2
import numpy as np

from swipe_torch.compute.batches import download, joined, run_blocks, upload
from swipe_torch.features.encoding import PaperFeatures
from swipe_torch.features.gabor import BANK_FROM_DISTINCT, gabor_kernels
from swipe_torch.features.ncc import FLAT, Level, pyramid
from swipe_torch.layout.pairs import window_pairs
from swipe_torch.methods.paper.estimator import BLOCK

from .common import Result, Setup, best_times, circling_frames

_SIZE = 768, 432
_POOLING = 3


def _encode(response: np.ndarray, level: Level) -> list[float]:
    low, high, _, (x, y) = cv2.minMaxLoc(response)
    values = [
        low,
        high,
        cv2.mean(response)[0],
        (x - level.radius[1]) / level.cell[1],
        (y - level.radius[0]) / level.cell[0],
    ]
    for step in (10, 20):
        for way in np.array([(0, 1), (1, 1), (1, 0), (1, -1)]):
            ends = [np.clip([y, x] + sign * step * way, 0, np.subtract(response.shape, 1)) for sign in (1, -1)]
            values.append((sum(response[tuple(end)] for end in ends) - 2 * high) / 4)
    values += list(cv2.calcHist([response.clip(-1, 0.99)], [0], None, [5], [-1, 1]).ravel() / response.size)
    if level.grid <= 2:
        rows, columns = (side // _POOLING for side in response.shape)
        pooled = cv2.resize(
            response[: rows * _POOLING, : columns * _POOLING], (columns, rows), interpolation=cv2.INTER_AREA
        )
        filtered = [
            cv2.filter2D(pooled, -1, kernel, borderType=cv2.BORDER_CONSTANT)
            for kernel in gabor_kernels(1 / _POOLING)[:, 0].numpy()
        ]
        statistics = [
            [f.min(), f.max(), f.mean(), np.partition(f.ravel(), (f.size - 1) // 2)[(f.size - 1) // 2]]
            for f in filtered
        ]
        values += [value for number in BANK_FROM_DISTINCT for value in statistics[number]]
    return values


def _opencv_features(first: np.ndarray, second: np.ndarray) -> list[float]:
    values, template_frame = [], first.astype(np.float32)
    for level in pyramid(_SIZE):
        (height, width), (down, across) = level.cell, level.radius
        padded = np.pad(second.astype(np.float32) - round(second.mean()), [(down, down), (across, across)])
        # OpenCV has no guard for flat windows, so it is applied afterwards.
        mean, square = (box(padded, -1, (width, height), anchor=(0, 0)) for box in (cv2.boxFilter, cv2.sqrBoxFilter))
        guard = np.sqrt((square - mean**2).clip(0, FLAT**2), dtype=np.float32) / FLAT
        for row, column in np.ndindex(level.grid, level.grid):
            y, x = row * height, column * width
            window = padded[y : y + level.window[0], x : x + level.window[1]]
            response = cv2.matchTemplate(window, template_frame[y : y + height, x : x + width], cv2.TM_CCOEFF_NORMED)
            values += _encode(response * guard[y : y + level.shifts[0], x : x + level.shifts[1]], level)
    return values


def paper_features(setup: Setup) -> list[Result]:
    frames = np.stack([cv2.cvtColor(frame, cv2.COLOR_RGB2GRAY) for frame in circling_frames(34, _SIZE, lap=300)])
    pairs, features, found = window_pairs(len(frames), 4), PaperFeatures(_SIZE, setup.device), {}

    def work(span: slice) -> tuple[np.ndarray, ...]:
        return download([features(upload(frames, setup.device), pairs[span])])

    def ours() -> None:
        (found["ours"],) = joined(result for _, result in run_blocks(work, len(pairs), BLOCK, setup.device))

    def peer() -> None:
        found["peer"] = np.array([_opencv_features(frames[a], frames[b]) for a, b in pairs])

    own, other = (seconds / len(pairs) for seconds in best_times(2, ours, peer))
    same = np.mean(np.abs(found["ours"] - found["peer"]) < 1e-3)
    speed = f"{other / own:.1f}x ({own * 1e3:.0f} ms a pair against {other * 1e3:.0f} ms)"
    return [
        Result("The paper's features at 768x432, against OpenCV", speed, "5x or more", other / own >= 5),
        Result("Their values that agree to 0.001", f"{same:.3%}", "99.9% or more", same >= 0.999),
    ]
