"""How well one method ranges the labelled vehicles of a recording."""

from collections.abc import Sequence
from math import inf, nan
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Box, box_array, intersection_over_union
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.truth import TrueObject


class Answer(NamedTuple):
    """What a method says of one box."""

    box: Box
    depth_m: float
    depth_sigma_m: float
    by_stereo: bool


class Figures(NamedTuple):
    """Of clear vehicles. Errors are those of the ones found; without a range, the error is infinite."""

    sightings: int
    vehicles: int
    """Distinct ones. Each is sighted in many frames of a drive."""
    found_share: float
    stereo_share: float
    median_error: float
    p95_error: float
    """Shares of the true depth."""
    median_disparity_error_px: float
    within_2_sigma_share: float
    beyond_4_sigma_share: float
    """These three are of stereo answers alone."""


def answers_of(result: FrameResult) -> list[Answer]:
    answers = []
    for ranged in result.scene.objects:
        point = ranged.closest_point
        depth = (point.depth_m, point.depth_sigma_m) if point else (nan, nan)
        answers.append(Answer(ranged.detection.box, *depth, ranged.is_by_stereo))
    return answers


def paired(truth: Sequence[TrueObject], boxes: Sequence[Box], min_overlap: float) -> dict[int, int]:
    """For each labelled object that was found, by index, the box that found it."""
    overlaps = intersection_over_union(box_array([item.box for item in truth]), box_array(boxes))
    overlaps[overlaps < min_overlap] = 0
    pairs = zip(*linear_sum_assignment(overlaps, maximize=True), strict=True)
    return {int(item): int(box) for item, box in pairs if overlaps[item, box]}


class RangeScores:
    def __init__(self, min_overlap: float = 0.5) -> None:
        self._min_overlap = min_overlap
        self._rows: list[tuple[float, ...]] = []
        self._identities: dict[tuple[int, int], int] = {}
        self._drive = 0

    def add(
        self,
        truth: Sequence[TrueObject],
        answers: Sequence[Answer],
        focal_baseline_px_m: float,
        unrelated: bool = False,
    ) -> None:
        """An `unrelated` frame shares no vehicle with those before it."""
        self._drive += unrelated
        truth = [item for item in truth if item.label != "dontcare"]
        found = paired(truth, [answer.box for answer in answers], self._min_overlap)
        for index, item in enumerate(truth):
            if item.is_clear_vehicle:
                answer = answers[found[index]] if index in found else Answer(item.box, nan, nan, False)
                key = self._drive, -1 - len(self._rows) if item.id is None else item.id
                identity = self._identities.setdefault(key, len(self._identities))
                self._rows.append((item.depth_m, index in found, *answer[1:], focal_baseline_px_m, identity))

    def figures(self, nearest_m: float = 0.0, farthest_m: float = inf) -> Figures:
        rows = np.array(self._rows, float).reshape(-1, 7)
        true_m, *_ = rows.T
        in_band = (true_m >= nearest_m) & (true_m < farthest_m)
        true_m, found, depth_m, sigma_m, stereo, focal_baseline, identities = rows[in_band].T
        errors = np.nan_to_num(np.abs(depth_m / true_m - 1), nan=inf)[found > 0]
        errors_px = np.abs(focal_baseline / depth_m - focal_baseline / true_m)[stereo > 0]
        sigmas = (np.abs(depth_m - true_m) / sigma_m)[(stereo > 0) & (sigma_m > 0)]
        return Figures(
            len(true_m),
            len(set(identities)),
            _mean(found),
            _mean(stereo[found > 0]),
            _quantile(errors, 0.5),
            _quantile(errors, 0.95),
            _quantile(errors_px, 0.5),
            _mean(sigmas <= 2),
            _mean(sigmas > 4),
        )


def _mean(values: Floats) -> float:
    return float(values.mean()) if len(values) else nan


def _quantile(values: Floats, share: float) -> float:
    if not len(values):
        return nan
    if np.isinf(np.quantile(values, share, method="higher")):
        return inf
    return float(np.quantile(np.minimum(values, np.finfo(float).max), share))
