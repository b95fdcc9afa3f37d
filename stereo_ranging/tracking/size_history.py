"""Each track's length, width and height, by iteratively reweighted least squares over its recent boxes.

A box and its stereo depth give `span * depth = size + obliquity * length`, across and down. Boxes clipped
by something undetected, and mismatched depths, are the outliers that the reweighting discounts.
"""

from __future__ import annotations

from math import exp, inf, isnan, sqrt

from stereo_ranging.core.arrays import Floats
from stereo_ranging.kernels.jit import hot_loop, inlined
from stereo_ranging.ranging.outlines import ACROSS, DOWN, Outlines
from stereo_ranging.ranging.sizes import LENGTH, WIDTH, Sizes
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.state import SAMPLE_FIELDS, State

_EXTENT_M, _OBLIQUITY, _WEIGHT, _DISPARITY_PX, _OFFSET_MOVE_PX, _BIAS_SHARE = range(SAMPLE_FIELDS)
_SUM_WEIGHT, _SUM_EXTENT, _SUM_OBLIQUITY, _SUM_OBLIQUITY_SQUARED, _SUM_PRODUCT = range(5)


@inlined
def add_sample(one: State, stereo: Floats, outlines: Outlines, row: int, focal_baseline_px_m: float) -> None:
    """If one is due, and the track's row of the frame has a stereo depth. An unused sample has no weight."""
    depth_m, noise_m, bias_m, calibration_m = stereo[:, row]
    if one.since_sample_s < tuning.SAMPLE_INTERVAL_S or isnan(depth_m):
        return
    one.since_sample_s, one.calibration_share = 0.0, calibration_m / depth_m
    for axis in (ACROSS, DOWN):
        if outlines.whole[row, axis]:
            sample = one.samples[:, axis, one.sample_counts[axis] % tuning.SIZE_SAMPLES]
            sample[_EXTENT_M] = outlines.spans[row, axis] * depth_m
            sample[_OBLIQUITY] = outlines.obliquities[row, axis]
            sample[_WEIGHT] = 1 / (outlines.span_noise_shares[row, axis] ** 2 + (noise_m / depth_m) ** 2)
            sample[_DISPARITY_PX], sample[_OFFSET_MOVE_PX] = focal_baseline_px_m / depth_m, 0.0
            sample[_BIAS_SHARE] = bias_m / depth_m
            one.sample_counts[axis] += 1


@inlined
def drop_outdated_samples(one: State, offset_step_px: float) -> None:
    """No correction fits: they were wrong if the rig was always off, but right if it was knocked since."""
    for axis in (ACROSS, DOWN):
        for index in range(tuning.SIZE_SAMPLES):
            sample = one.samples[:, axis, index]
            sample[_OFFSET_MOVE_PX] += offset_step_px
            sample[_WEIGHT] *= abs(sample[_OFFSET_MOVE_PX]) <= tuning.MAX_OFFSET_SHARE * sample[_DISPARITY_PX]


@hot_loop
def fit_size(one: State, classes: Sizes, row: int, sizes: Sizes, moments: Floats) -> None:
    """Fills the track's row of `sizes`. The class's size counts as one more sample."""
    own, class_m, size_m = one.samples[:], classes.size_m[row], sizes.size_m[row]
    for axis in (ACROSS, DOWN):
        size_m[WIDTH + axis] = _median_m(own, axis, class_m)
    for _ in range(tuning.SIZE_ITERATIONS):
        for axis in (ACROSS, DOWN):
            _sum_moments(own, axis, class_m[LENGTH], size_m, moments[axis])
        _solve(moments, class_m, classes.spreads[row], size_m)
    for axis in (ACROSS, DOWN):
        count = _used_count(own, axis)
        sizes.learnt[row, axis] = count >= tuning.MIN_SIZE_SAMPLES
        if sizes.learnt[row, axis]:
            bias_share = 0.0
            for index in range(tuning.SIZE_SAMPLES):
                bias_share += (own[_WEIGHT, axis, index] > 0) * own[_BIAS_SHARE, axis, index] / count
            variance = 1 / (moments[axis, 0] * size_m[WIDTH + axis] ** 2) + tuning.CUBOID_SPREAD**2
            sizes.spreads[row, WIDTH + axis] = sqrt(variance + one.calibration_share**2 + bias_share**2)


@inlined
def _used_count(samples: Floats, axis: int) -> int:
    count = 0
    for index in range(tuning.SIZE_SAMPLES):
        count += samples[_WEIGHT, axis, index] > 0
    return count


@inlined
def _median_m(samples: Floats, axis: int, class_m: Floats) -> float:
    """Where the iteration starts, so that it settles among the majority."""
    extents_m = samples[_EXTENT_M, axis]
    obliquities = samples[_OBLIQUITY, axis]
    weights = samples[_WEIGHT, axis]
    median_m, middle = inf, _used_count(samples, axis) // 2
    for index in range(tuning.SIZE_SAMPLES):
        size_m, rank = extents_m[index] - obliquities[index] * class_m[LENGTH], 0
        for other in range(tuning.SIZE_SAMPLES):
            rank += (weights[other] > 0) & (
                extents_m[other] - obliquities[other] * class_m[LENGTH] <= size_m + 1e-9
            )
        if weights[index] > 0 and rank > middle:
            median_m = min(median_m, size_m)
    return (
        max(median_m, tuning.MIN_SHARE_OF_CLASS * class_m[WIDTH + axis])
        if median_m < inf
        else class_m[WIDTH + axis]
    )


@inlined
def _sum_moments(samples: Floats, axis: int, class_length_m: float, size_m: Floats, moments: Floats) -> None:
    """Weighted sums of 1, extent, obliquity, its square, and its product with the extent."""
    discount = tuning.INDEPENDENT_SIZE_SAMPLES / max(
        _used_count(samples, axis), tuning.INDEPENDENT_SIZE_SAMPLES
    )
    for part in range(5):
        moments[part] = 0
    for index in range(tuning.SIZE_SAMPLES):
        extent_m = samples[_EXTENT_M, axis, index]
        obliquity = samples[_OBLIQUITY, axis, index]
        weight = samples[_WEIGHT, axis, index]
        fitted_m = size_m[WIDTH + axis] + obliquity * size_m[LENGTH]
        weight /= fitted_m**2 + weight * (tuning.FLANK_SPREAD * obliquity * class_length_m) ** 2
        weight = discount * _reweighted(weight, extent_m - fitted_m)
        for part, term in enumerate((1.0, extent_m, obliquity, obliquity**2, obliquity * extent_m)):
            moments[part] += weight * term


@inlined
def _solve(moments: Floats, class_m: Floats, spreads: Floats, size_m: Floats) -> None:
    """Only length joins width and height, so it is first. The first two moments take in the prior."""
    total = _reweighted((class_m[LENGTH] * spreads[LENGTH]) ** -2, class_m[LENGTH] - size_m[LENGTH])
    sum_m = total * class_m[LENGTH]
    for axis in (ACROSS, DOWN):
        own, side = moments[axis], WIDTH + axis
        prior_weight = _reweighted((class_m[side] * spreads[side]) ** -2, class_m[side] - size_m[side])
        own[_SUM_WEIGHT] += prior_weight
        own[_SUM_EXTENT] += prior_weight * class_m[side]
        total = total + own[_SUM_OBLIQUITY_SQUARED] - own[_SUM_OBLIQUITY] ** 2 / own[_SUM_WEIGHT]
        sum_m = sum_m + own[_SUM_PRODUCT] - own[_SUM_OBLIQUITY] * own[_SUM_EXTENT] / own[_SUM_WEIGHT]
    shortest, longest = tuning.LENGTH_SIGMAS
    length_m = min(
        max(sum_m / total, class_m[LENGTH] * exp(spreads[LENGTH] * shortest)),
        class_m[LENGTH] * exp(spreads[LENGTH] * longest),
    )
    size_m[LENGTH] = length_m
    for axis in (ACROSS, DOWN):
        own, side = moments[axis], WIDTH + axis
        fitted_m = (own[_SUM_EXTENT] - own[_SUM_OBLIQUITY] * length_m) / own[_SUM_WEIGHT]
        size_m[side] = max(fitted_m, tuning.MIN_SHARE_OF_CLASS * class_m[side])


@inlined
def _reweighted(weight: float, residual: float) -> float:
    return weight / (1 + weight * (residual / tuning.CAUCHY_SIGMAS) ** 2)
