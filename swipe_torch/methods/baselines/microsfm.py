"""The paper's micro-SfM: SIFT matches, Lowe's ratio test, and RANSAC over translations."""

import cv2
import numpy as np

from .pairwise import Match, PairwiseEstimator

_RATIO = 0.8
_INLIER_PIXELS = 2
_MIN_INLIERS = 3
_HYPOTHESES = 200

Keypoints = tuple[np.ndarray, np.ndarray]


class MicroSfmEstimator(PairwiseEstimator):
    def describe(self, frame: np.ndarray) -> Keypoints:
        points, descriptors = cv2.SIFT.create(1000).detectAndCompute(frame, None)
        return np.array([point.pt for point in points]), descriptors

    def compare(self, first: Keypoints, second: Keypoints) -> Match | None:
        if min(len(first[0]), len(second[0])) < _MIN_INLIERS:
            return None
        neighbours = cv2.BFMatcher().knnMatch(first[1], second[1], 2)
        clear = [best for best, other in neighbours if best.distance < _RATIO * other.distance]
        if len(clear) < _MIN_INLIERS:
            return None
        moves = np.array([first[0][match.queryIdx] - second[0][match.trainIdx] for match in clear])
        hypotheses = np.random.default_rng(0).permutation(moves)[:_HYPOTHESES]
        agreeing = np.linalg.norm(hypotheses[:, None] - moves, axis=2) < _INLIER_PIXELS
        inliers = moves[agreeing[agreeing.sum(1).argmax()]]
        if len(inliers) < _MIN_INLIERS:
            return None
        x, y = inliers.mean(0)
        return Match(x, y, (len(moves) / len(inliers)) ** 0.5 if self.method.weighted else 1)
