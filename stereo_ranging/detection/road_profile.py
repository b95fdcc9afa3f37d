"""The road beyond the near plane: a chain of straight pieces in V-disparity, grown outward while seen."""

import numpy as np

from stereo_ranging.arrays import Floats, Mask
from stereo_ranging.detection.road_plane import Plane
from stereo_ranging.detection.road_probes import POINTS_PER_PROBE, Probes
from stereo_ranging.rig import StereoRig

PIECE_RATIO = 0.75
"""Of the disparities at the two ends of a piece."""
MIN_DISPARITY_PX = 1.5
NOISE_PX = 0.3
MIN_CURVE_RADIUS_M = 800.0
MAX_KINK = 0.01
"""The change of grade allowed between two pieces, besides what that radius gives."""
MIN_SUPPORT = 2.0
"""A piece needs this many probes on it."""
BEND_COST = 1.5
"""The sharpest bend must gain this many more probes than going straight on."""
MAX_UNSEEN_PIECES = 2
GRAZING_SHARE = 0.1
"""A piece that spans less than this share of a level road's rows is the top of a crest."""
UPRIGHT_STEEPNESS = 3.0

_BENDS = np.linspace(-1, 1, 41)


def trace_profile(
    probes: Probes, plane: Plane, rig: StereoRig, column_px: float, start_px: float
) -> tuple[Floats, Floats]:
    """The road's rows and disparities at `column_px`, from the farthest seen to the disparity `start_px`."""
    probes = probes.where(~_upright(probes, plane))
    rows_px = probes.rows_px + (probes.columns_px - column_px) * plane.per_column / plane.per_row
    rows, disparities = [float(plane.row_at(column_px, start_px))], [start_px]
    rows_per_px, seen = 1 / plane.per_row, 1
    while disparities[-1] > MIN_DISPARITY_PX and len(rows) - seen <= MAX_UNSEEN_PIECES:
        near_px, far_px = disparities[-1], disparities[-1] * PIECE_RATIO
        inside = (probes.disparities_px <= near_px) & (probes.disparities_px > far_px)
        slopes = rows_per_px + _BENDS * _max_bend(near_px, rig)
        expected_px = rows[-1] + slopes[:, None] * (probes.disparities_px[inside] - near_px)
        errors = (expected_px - rows_px[inside]) * plane.per_row / NOISE_PX
        support = np.exp(-(errors**2) / 2).sum(axis=1)
        best = np.argmax(support - BEND_COST * _BENDS**2)
        if support[best] >= MIN_SUPPORT:
            rows_per_px = slopes[best]
            if rows_per_px * plane.per_row < GRAZING_SHARE:
                break
            seen = len(rows) + 1
        rows.append(rows[-1] + rows_per_px * (far_px - near_px))
        disparities.append(far_px)
    return np.array(rows[:seen][::-1]), np.array(disparities[:seen][::-1])


def _max_bend(near_px: float, rig: StereoRig) -> float:
    """How far the slope, in rows for each pixel of disparity, may change in the piece that starts here."""
    depth_m = rig.focal_baseline_px_m / near_px
    grade = MAX_KINK + depth_m * (1 / PIECE_RATIO - 1) / MIN_CURVE_RADIUS_M
    return grade * depth_m / rig.baseline_m


def _upright(probes: Probes, plane: Plane) -> Mask:
    """Probes with another well above or below them at the same disparity: those lie on a vehicle or a wall."""
    columns, rows, disparities = (
        abs(values - values[:, None]) for values in np.array(probes[:3], np.float32)
    )
    stacked = rows * plane.per_row > UPRIGHT_STEEPNESS * (disparities + NOISE_PX)
    return (stacked & (columns < POINTS_PER_PROBE) & (disparities < 2 * NOISE_PX)).any(axis=1)
