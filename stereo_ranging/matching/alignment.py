"""Sub-pixel alignment of one patch on its intensities.

Robust Gauss-Newton on `left - right(x - shift, y + row_shift)`, with the cameras' offset, gain and gamma as
further unknowns. Two choices keep it from locking to whole pixels. Both images pass through a cubic B-spline,
whose phase is nearly exact at every fraction. And slopes are central differences, which share no noise with
the residual at their centre, so that noise cannot pull toward the fraction that smooths it most.
"""

from math import nan
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Image, Integers
from stereo_ranging.kernels.jit import compiled, hot_loop, inlined
from stereo_ranging.kernels.linear import solve
from stereo_ranging.matching import tuning
from stereo_ranging.matching.patches import (
    MARGIN,
    PATCH_CAPACITY,
    SUMS_CAPACITY,
    Window,
    load_patch,
    load_weights,
    pack,
    packed_count,
    spline_filter,
)

_SHIFT, _ROW_SHIFT, _OFFSET, _GAIN, _GAMMA = range(5)
_UNKNOWNS = 5


class Workspace(NamedTuple):
    """Flat float32 patches, so that every pass is one long loop that vectorises. From `left` on, packed."""

    left_raw: Floats
    right_raw: Floats
    between: Floats
    filtered: Floats
    left: Floats
    left_slope: Floats
    left_row_slope: Floats
    right: Floats
    right_slope: Floats
    weights: Floats
    sums: Integers
    equations: Floats


@compiled
def new_workspace() -> Workspace:
    p = np.zeros((10, PATCH_CAPACITY), np.float32)
    sums, equations = np.empty(SUMS_CAPACITY, np.int32), np.zeros((_UNKNOWNS, _UNKNOWNS + 1))
    return Workspace(p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7], p[8], p[9], sums, equations)


@hot_loop
def align(
    left: Image,
    right: Image,
    window: Window,
    hiding: Floats,
    shift_px: float,
    row_shift_px: float,
    row_sigma_px: float,
    work: Workspace,
) -> tuple[float, float]:
    """The window's shift, sought near `shift_px`, and its variance; NaN where the patches do not agree."""
    stride = window.columns + 2 * MARGIN
    first, count = MARGIN * stride + MARGIN, (window.rows - 1) * stride + window.columns
    whole_shift, whole_row = round(shift_px), round(row_shift_px)
    if load_weights(window, hiding, whole_shift, left.shape[1], work.weights) < tuning.ALIGN_MIN_PIXELS:
        return nan, nan
    load_patch(left, window, 0, 0, work.sums, work.left_raw)
    load_patch(right, window, -whole_shift, whole_row, work.sums, work.right_raw)
    spline_filter(work.left_raw, work.between, first - MARGIN, count + 2 * MARGIN, stride, 0.0)
    spline_filter(work.between, work.filtered, first, count, 1, 0.0)
    level, size = _mean(work.filtered[first : first + count]), packed_count(window)
    pack(work.filtered, window, 0, work.left)
    _pack_slopes(work.between, window, 1, work.right, work.left_slope)
    _pack_slopes(work.left_raw, window, stride, work.right, work.left_row_slope)

    # From here on, positions count the patch's own pixels, relative to where the right patch was cut.
    x, expected_y = (whole_shift - shift_px) / window.bin_x, (row_shift_px - whole_row) / window.bin_y
    y, offset, gain, gamma, noise = expected_y, 0.0, 0.0, 0.0, 0.0
    equations = work.equations
    for step in range(tuning.ALIGN_MAX_STEPS):
        spline_filter(work.right_raw, work.between, first - MARGIN, count + 2 * MARGIN, stride, y)
        spline_filter(work.between, work.filtered, first - 1, count + 2, 1, x)
        _pack_slopes(work.filtered, window, 1, work.right, work.right_slope)
        pack(work.filtered, window, 0, work.right)
        if step == 0:
            offset, gain, noise = _first_guess(work, size, level)
        energy, squared_gradients, squares, total = _accumulate(work, size, level, offset, gain, gamma, noise)
        if equations[_SHIFT, _SHIFT] <= tuning.ALIGN_MIN_SLOPE_CORRELATION * energy:
            return nan, nan
        # The errors seen at the edges say most; the noise model steadies that where edges are few.
        scatter = (
            tuning.ALIGN_MODEL_SHARE * noise * energy + tuning.ALIGN_SEEN_SHARE * squared_gradients
        ) / equations[_SHIFT, _SHIFT]
        scale = tuning.ALIGN_CORRELATED_PIXELS * noise
        _add_prior(equations, _ROW_SHIFT, y - expected_y, scale / (row_sigma_px / window.bin_y) ** 2)
        _add_prior(equations, _GAIN, gain, scale / tuning.ALIGN_GAIN_SIGMA**2)
        _add_prior(equations, _GAMMA, gamma, scale / (tuning.ALIGN_GAMMA_SIGMA / max(level, 10.0)) ** 2)
        information = solve(equations, _UNKNOWNS)
        x, y = x + equations[_SHIFT, -1], y + equations[_ROW_SHIFT, -1]
        offset, gain = offset + equations[_OFFSET, -1], gain + equations[_GAIN, -1]
        gamma += equations[_GAMMA, -1]
        noise = max(squares / total, tuning.ALIGN_QUANTISATION_VARIANCE)
        if not (information > 0 and abs(x) < MARGIN - 2 and abs(y) < MARGIN - 2):
            return nan, nan
        if step > 0 and abs(equations[_SHIFT, -1]) < tuning.ALIGN_SETTLED_PX:
            break
    variance = tuning.ALIGN_CORRELATED_PIXELS * scatter / information + equations[_SHIFT, -1] ** 2 / 4
    return whole_shift - x * window.bin_x, variance * window.bin_x**2


@inlined
def _pack_slopes(patch: Floats, window: Window, step: int, scratch: Floats, slopes: Floats) -> None:
    pack(patch, window, -step, scratch)
    pack(patch, window, step, slopes)
    for index in range(packed_count(window)):
        slopes[index] = np.float32(0.5) * (slopes[index] - scratch[index])


@inlined
def _mean(values: Floats) -> float:
    total = np.float32(0)
    for index in range(len(values)):
        total += values[index]
    return float(total) / len(values)


@inlined
def _first_guess(work: Workspace, count: int, level: float) -> tuple[float, float, float]:
    """Offset, gain and leftover variance of a plain line through the two patches' intensities."""
    left, right, weights = work.left, work.right, work.weights
    total = r = m = rm = mm = rr = np.float32(0)
    for index in range(count):
        weight, residual = weights[index], left[index] - right[index]
        middle = np.float32(0.5) * (left[index] + right[index]) - np.float32(level)
        total += weight
        r += weight * residual
        m += weight * middle
        rm += weight * residual * middle
        mm += weight * middle * middle
        rr += weight * residual * residual
    covariance = rm - r * m / total
    gain = covariance / (mm - m * m / total + total)
    variance = (rr - r * r / total - gain * covariance) / total
    return (
        float((r - gain * m) / total),
        float(gain),
        max(float(variance), tuning.ALIGN_QUANTISATION_VARIANCE),
    )


@inlined
def _accumulate(
    work: Workspace,
    count: int,
    level: float,
    offset: float,
    gain: float,
    gamma: float,
    noise: float,
) -> tuple[float, float, float, float]:
    """Fills the normal equations. Returns weighted sums of squared slopes, pulls, errors and ones."""
    f = np.float32
    left, right, weights = work.left, work.right, work.weights
    left_slope, row_slope = work.left_slope, work.left_row_slope
    edge_noise = f(tuning.ALIGN_EDGE_SIGMA_PX**2 / noise)
    outlier = f(1 / (tuning.ALIGN_OUTLIER_SIGMAS**2 * noise))
    xx = xy = x1 = xm = xq = xe = yy = y1 = ym = yq = ye = f(0)
    w1 = m1 = q1 = e1 = mq = me = qq = qe = energy = squared_gradients = squares = f(0)
    for index in range(count):
        right_slope = work.right_slope[index]
        x, y = f(0.5) * (left_slope[index] + right_slope), row_slope[index]
        m = f(0.5) * (left[index] + right[index]) - f(level)
        q = m * m
        e = left[index] - right[index] - f(offset) - f(gain) * m - f(gamma) * q
        w = weights[index] / (f(1) + edge_noise * (x * x + y * y) + outlier * e * e)
        wx, wy, we, wq = w * x, w * y, w * e, w * q
        xx += w * left_slope[index] * right_slope
        xy, x1, xm, xq, xe = xy + wx * y, x1 + wx, xm + wx * m, xq + wx * q, xe + wx * e
        yy, y1, ym, yq, ye = yy + wy * y, y1 + wy, ym + wy * m, yq + wy * q, ye + wy * e
        w1, m1, q1, e1 = w1 + w, m1 + w * m, q1 + wq, e1 + we
        mq, me, qq, qe = mq + wq * m, me + we * m, qq + wq * q, qe + we * q
        energy = energy + wx * x
        squared_gradients = squared_gradients + wx * e * wx * e
        squares = squares + we * e
    rows = (
        (xx, xy, x1, xm, xq, xe),
        (xy, yy, y1, ym, yq, ye),
        (x1, y1, w1, m1, q1, e1),
        (xm, ym, m1, q1, mq, me),
        (xq, yq, q1, mq, qq, qe),
    )
    for row in range(_UNKNOWNS):
        for column in range(_UNKNOWNS + 1):
            work.equations[row, column] = rows[row][column]
    return float(energy), float(squared_gradients), float(squares), float(w1)


@inlined
def _add_prior(equations: Floats, unknown: int, deviation: float, weight: float) -> None:
    equations[unknown, unknown] += weight
    equations[unknown, -1] -= weight * deviation
