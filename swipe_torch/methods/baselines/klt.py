"""OpenCV's pyramidal Lucas-Kanade tracker, with a RANSAC fit of shift and rotation."""

import cv2
import numpy as np

from .pairwise import Match, PairwiseEstimator

_MIN_TRACKS = 6


def track(first: np.ndarray, second: np.ndarray) -> Match | None:
    corners = cv2.goodFeaturesToTrack(first, 400, 0.01, 8)
    if corners is None or len(corners) < _MIN_TRACKS:
        return None
    moved, status, _ = cv2.calcOpticalFlowPyrLK(first, second, corners, corners.copy(), maxLevel=4)
    tracked = status.ravel() == 1
    if tracked.sum() < _MIN_TRACKS:
        return None
    centre = (np.array(first.shape[::-1]) - 1) / 2
    before, after = (points.reshape(-1, 2)[tracked] - centre for points in (corners, moved))
    matrix, inliers = cv2.estimateAffinePartial2D(after, before, ransacReprojThreshold=2)
    if matrix is None or inliers.sum() < _MIN_TRACKS:
        return None
    return Match(matrix[0, 2], matrix[1, 2], angle=np.arctan2(matrix[1, 0], matrix[0, 0]))


class KltEstimator(PairwiseEstimator):
    def describe(self, frame: np.ndarray) -> np.ndarray:
        return frame

    def compare(self, first: np.ndarray, second: np.ndarray) -> Match | None:
        return track(first, second)
