"""Each track's length, width and height, by iteratively reweighted least squares over its recent boxes.

A box and its stereo depth give `span * depth = size + obliquity * length`, across and down. Boxes clipped
by something undetected, and mismatched depths, are the outliers that the reweighting discounts.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import exp, inf, isnan, sqrt

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.kernels.jit import hot_loop, inlined
from stereo_ranging.ranging.outlines import ACROSS, DOWN, Outlines
from stereo_ranging.ranging.sizes import LENGTH, WIDTH, Sizes
from stereo_ranging.tracking import tuning

_EXTENT_M, _OBLIQUITY, _WEIGHT, _DISPARITY_PX, _OFFSET_MOVE_PX, _BIAS_SHARE = range(6)
_FIELD_COUNT = 6


class SizeHistory:
    """One track's latest samples of its width and its height. An unused sample has no weight."""

    def __init__(self) -> None:
        self.samples = np.zeros((_FIELD_COUNT, 2, tuning.SIZE_SAMPLES))
        self.calibration_share = 0.0
        """The part of the latest depth's relative error that comes from calibration."""
        self._counts = [0, 0]
        self._since_sample_s = inf

    def advance(self, duration_s: float) -> None:
        self._since_sample_s += duration_s

    @property
    def is_due(self) -> bool:
        return self._since_sample_s >= tuning.SIZE_SAMPLE_INTERVAL_S

    def add(
        self, sample: Sequence[Sequence[float]], is_whole: Sequence[bool], calibration_share: float
    ) -> None:
        self._since_sample_s, self.calibration_share = 0.0, calibration_share
        for axis in (ACROSS, DOWN):
            if is_whole[axis]:
                self.samples[:, axis, self._counts[axis] % tuning.SIZE_SAMPLES] = sample[axis]
                self._counts[axis] += 1

    def recalibrate(self, step_px: float) -> None:
        """Drops the samples that the offset has moved away from.

        No correction fits: they were wrong if the rig was always off, but right if it was knocked since.
        """
        samples = self.samples
        samples[_OFFSET_MOVE_PX] += step_px
        samples[_WEIGHT] *= abs(samples[_OFFSET_MOVE_PX]) <= tuning.MAX_OFFSET_SHARE * samples[_DISPARITY_PX]


def add_samples(
    histories: Sequence[SizeHistory], stereo: Floats, outlines: Outlines, focal_baseline_px_m: float
) -> None:
    """Each history that is due takes a sample from its row of the frame, if that has a stereo depth."""
    for row, (history, column) in enumerate(zip(histories, stereo.T.tolist(), strict=True)):
        depth_m, noise_m, bias_m, calibration_m = column
        if history.is_due and not isnan(depth_m):
            parts = outlines.spans, outlines.obliquities, outlines.span_noise_shares
            sample = [
                (
                    span * depth_m,
                    obliquity,
                    1 / (noise**2 + (noise_m / depth_m) ** 2),
                    focal_baseline_px_m / depth_m,
                    0,
                    bias_m / depth_m,
                )
                for span, obliquity, noise in zip(*(part[row].tolist() for part in parts), strict=True)
            ]
            history.add(sample, outlines.whole[row].tolist(), calibration_m / depth_m)


def fitted_sizes(histories: Sequence[SizeHistory], priors: Sizes) -> Sizes:
    """The class's size counts as one more sample."""
    samples = np.array([one.samples for one in histories]).reshape(-1, _FIELD_COUNT, 2, tuning.SIZE_SAMPLES)
    sizes = priors._replace(
        size_m=priors.size_m.copy(), spreads=priors.spreads.copy(), learnt=priors.learnt.copy()
    )
    _fit_all(
        samples,
        np.array([one.calibration_share for one in histories], float),
        priors,
        sizes,
        np.empty((2, 5)),
    )
    return sizes


@hot_loop
def _fit_all(
    samples: Floats, calibration_shares: Floats, priors: Sizes, sizes: Sizes, moments: Floats
) -> None:
    for row in range(len(samples)):
        own, class_m, size_m = samples[row], priors.size_m[row], sizes.size_m[row]
        for axis in (ACROSS, DOWN):
            size_m[WIDTH + axis] = _median_m(own, axis, class_m)
        for _ in range(tuning.SIZE_ITERATIONS):
            for axis in (ACROSS, DOWN):
                _sum_moments(own, axis, class_m[LENGTH], size_m, moments[axis])
            _solve(moments, class_m, priors.spreads[row], size_m)
        for axis in (ACROSS, DOWN):
            count = _used_count(own, axis)
            sizes.learnt[row, axis] = count >= tuning.MIN_SIZE_SAMPLES
            if sizes.learnt[row, axis]:
                bias_share = 0.0
                for index in range(tuning.SIZE_SAMPLES):
                    bias_share += (own[_WEIGHT, axis, index] > 0) * own[_BIAS_SHARE, axis, index] / count
                variance = 1 / (moments[axis, 0] * size_m[WIDTH + axis] ** 2) + tuning.CUBOID_SPREAD**2
                sizes.spreads[row, WIDTH + axis] = sqrt(
                    variance + calibration_shares[row] ** 2 + bias_share**2
                )


@inlined
def _used_count(samples: Floats, axis: int) -> int:
    count = 0
    for index in range(tuning.SIZE_SAMPLES):
        count += samples[_WEIGHT, axis, index] > 0
    return count


@inlined
def _median_m(samples: Floats, axis: int, class_m: Floats) -> float:
    """Where the iteration starts, so that it settles among the majority."""
    extents_m, obliquities, weights = (
        samples[_EXTENT_M, axis],
        samples[_OBLIQUITY, axis],
        samples[_WEIGHT, axis],
    )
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
        extent_m, obliquity, weight = (
            samples[_EXTENT_M, axis, index],
            samples[_OBLIQUITY, axis, index],
            samples[_WEIGHT, axis, index],
        )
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
        own[0], own[1] = own[0] + prior_weight, own[1] + prior_weight * class_m[side]
        total, sum_m = total + own[3] - own[2] ** 2 / own[0], sum_m + own[4] - own[2] * own[1] / own[0]
    shortest, longest = tuning.LENGTH_SIGMAS
    length_m = min(
        max(sum_m / total, class_m[LENGTH] * exp(spreads[LENGTH] * shortest)),
        class_m[LENGTH] * exp(spreads[LENGTH] * longest),
    )
    size_m[LENGTH] = length_m
    for axis in (ACROSS, DOWN):
        own, side = moments[axis], WIDTH + axis
        size_m[side] = max((own[1] - own[2] * length_m) / own[0], tuning.MIN_SHARE_OF_CLASS * class_m[side])


@inlined
def _reweighted(weight: float, residual: float) -> float:
    return weight / (1 + weight * (residual / tuning.CAUCHY_SIGMAS) ** 2)
