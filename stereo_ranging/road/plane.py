"""The near road as a plane in disparity, by RANSAC. It owes nothing to the camera's mount."""

from __future__ import annotations

from math import asin, atan2, sin, sqrt, tan
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Mask
from stereo_ranging.core.rig import Pinhole, StereoRig
from stereo_ranging.kernels.jit import compiled, fast, hot_loop
from stereo_ranging.kernels.linear import solve
from stereo_ranging.road import tuning
from stereo_ranging.road.probes import Probes

_TRIALS = np.random.default_rng(0).random((256, 3))


class Plane(NamedTuple):
    """Disparity is `per_column * column + per_row * row + constant_px`."""

    per_column: float
    per_row: float
    constant_px: float

    @classmethod
    def of_normal(cls, normal_px: Floats, rig: StereoRig) -> Plane | None:
        """From the optical frame's vector towards the plane, whose length is the disparity of its distance.

        None where no road could lie so.
        """
        right, down, forward = normal_px.tolist()
        if not _plausible(right, down, forward, rig.focal_baseline_px_m):
            return None
        per_column, per_row = right / rig.fx_px, down / rig.fy_px
        return cls(per_column, per_row, forward - per_column * rig.cx_px - per_row * rig.cy_px)

    def disparity_at(self, columns_px: Floats | float, rows_px: Floats | float) -> Floats:
        return np.asarray(self.per_column * columns_px + self.per_row * rows_px + self.constant_px)

    def row_at(self, columns_px: Floats | float, disparities_px: Floats | float) -> Floats:
        return np.asarray((disparities_px - self.per_column * columns_px - self.constant_px) / self.per_row)

    def holds(self, probes: Probes) -> Mask:
        errors_px = self.disparity_at(probes.columns_px, probes.rows_px) - probes.disparities_px
        return abs(errors_px) < tuning.PLANE_TOLERANCE_PX

    def camera_pose(self, rig: StereoRig) -> tuple[float, float, float]:
        """The camera's height in metres, its pitch (looking down) and its roll (right side down)."""
        right, down = self.per_column * rig.fx_px, self.per_row * rig.fy_px
        forward = float(self.disparity_at(rig.cx_px, rig.cy_px))
        length = sqrt(right**2 + down**2 + forward**2)
        return rig.focal_baseline_px_m / length, asin(forward / length), atan2(right, down)


def fit_plane(probes: Probes, rig: StereoRig, ahead_px: float) -> Plane | None:
    """The plane that most probes lie on; None where too few agree. `ahead_px` is our lane's column."""
    columns_px, rows_px, disparities_px, _ = probes
    if len(rows_px) < tuning.PLANE_MIN_INLIERS:
        return None
    normal_px = _normal_px(columns_px, rows_px, disparities_px, rig.pinhole, ahead_px, _TRIALS)
    plane = Plane.of_normal(normal_px, rig)
    return plane if plane and plane.holds(probes).sum() >= tuning.PLANE_MIN_INLIERS else None


@compiled
def _normal_px(
    columns_px: Floats,
    rows_px: Floats,
    disparities_px: Floats,
    camera: Pinhole,
    ahead_px: float,
    trials: Floats,
) -> Floats:
    rays, weights = np.ones((len(rows_px), 3)), np.empty(len(rows_px))
    for at in range(len(rays)):
        rays[at, 0] = (columns_px[at] - camera.cx_px) / camera.fx_px
        rays[at, 1] = (rows_px[at] - camera.cy_px) / camera.fy_px
        aside_m = (
            (columns_px[at] - ahead_px)
            / camera.fx_px
            * camera.focal_baseline_px_m
            / max(disparities_px[at], 1)
        )
        weights[at] = 1 / (1 + (aside_m / tuning.PLANE_OWN_LANE_M) ** 2)
    normal_px = _best_trial(rays, disparities_px, weights, trials, camera.focal_baseline_px_m)
    refit(rays, disparities_px, weights, normal_px, tuning.PLANE_TOLERANCE_PX, 1e-9, tuning.PLANE_REFITS)
    return normal_px


@compiled
def refit(
    design: Floats, values: Floats, weights: Floats, fit: Floats, tolerance: float, ridge: float, steps: int
) -> None:
    """Improves a `fit` of three terms by Tukey's weights, which ignore all well beyond the tolerance."""
    for _ in range(steps):
        equations = np.zeros((3, 4))
        for at in range(len(values)):
            error = design[at, 0] * fit[0] + design[at, 1] * fit[1] + design[at, 2] * fit[2] - values[at]
            weight = weights[at] * max(1 - (error / (1.5 * tolerance)) ** 2, 0.0) ** 2
            for row in range(3):
                for column in range(4):
                    other = design[at, column] if column < 3 else values[at]
                    equations[row, column] += weight * design[at, row] * other
        for row in range(3):
            equations[row, row] += ridge
        solve(equations, 3)
        for row in range(3):
            fit[row] = equations[row, 3]


@hot_loop
def _plausible(right: float, down: float, forward: float, focal_baseline_px_m: float) -> bool:
    length = sqrt(right**2 + down**2 + forward**2)
    level = (
        abs(right) < tan(tuning.PLANE_MAX_ROLL_RAD) * down
        and abs(forward) < sin(tuning.PLANE_MAX_PITCH_RAD) * length
    )
    return (
        level
        and tuning.PLANE_MIN_HEIGHT_M * length < focal_baseline_px_m < tuning.PLANE_MAX_HEIGHT_M * length
    )


@fast
def _best_trial(
    rays: Floats, disparities_px: Floats, weights: Floats, trials: Floats, focal_baseline_px_m: float
) -> Floats:
    """Of the plausible planes through three probes each, the best one's normal; zero if there is none."""
    best, best_score, count = np.zeros(3), 0.0, len(rays)
    for trial in range(len(trials)):
        a, b, c = int(trials[trial, 0] * count), int(trials[trial, 1] * count), int(trials[trial, 2] * count)
        x1, y1, d1 = rays[b, 0] - rays[a, 0], rays[b, 1] - rays[a, 1], disparities_px[b] - disparities_px[a]
        x2, y2, d2 = rays[c, 0] - rays[a, 0], rays[c, 1] - rays[a, 1], disparities_px[c] - disparities_px[a]
        right, down = (d1 * y2 - d2 * y1) / (x1 * y2 - x2 * y1), (x1 * d2 - x2 * d1) / (x1 * y2 - x2 * y1)
        forward = disparities_px[a] - right * rays[a, 0] - down * rays[a, 1]
        if not _plausible(right, down, forward, focal_baseline_px_m):
            continue
        score = 0.0
        for at in range(count):
            beneath = (
                right * rays[at, 0] + down * rays[at, 1] + forward - disparities_px[at]
            ) / tuning.PLANE_TOLERANCE_PX
            score += weights[at] * max(1 - beneath**2, -tuning.PLANE_BENEATH_COST if beneath > 0 else 0.0)
        if score > best_score:
            best_score, best[0], best[1], best[2] = score, right, down, forward
    return best
