"""Each track's length, width and height, by iteratively reweighted least squares over its recent boxes.

A box and its stereo depth give `span * depth = size + obliquity * length`, across and down. Boxes clipped
by something undetected, and mismatched depths, are the outliers that the reweighting discounts.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stereo_ranging.core.array_math import clamped, joined, side_by_side, summed
from stereo_ranging.core.arrays import Floats
from stereo_ranging.ranging.depths import Depths
from stereo_ranging.ranging.outlines import ACROSS, DOWN, Outlines
from stereo_ranging.ranging.sizes import Sizes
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
        self._since_sample_s = np.inf

    def advance(self, duration_s: float) -> None:
        self._since_sample_s += duration_s

    def add(self, sample: Floats, is_whole: Sequence[bool], calibration_share: float) -> None:
        if self._since_sample_s < tuning.SIZE_SAMPLE_INTERVAL_S:
            return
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
    histories: Sequence[SizeHistory], stereo: Depths, outlines: Outlines, focal_baseline_px_m: float
) -> None:
    """Each history takes a sample from its row of the frame, if that has a stereo depth."""
    depth_m = stereo.depth_m[:, None]
    samples = np.zeros((len(histories), 2, _FIELD_COUNT))
    samples[..., _EXTENT_M] = outlines.spans * depth_m
    samples[..., _OBLIQUITY] = outlines.obliquities
    samples[..., _WEIGHT] = 1 / (outlines.span_noise_shares**2 + (stereo.noise_m[:, None] / depth_m) ** 2)
    samples[..., _DISPARITY_PX] = focal_baseline_px_m / depth_m
    samples[..., _BIAS_SHARE] = stereo.bias_m[:, None] / depth_m
    calibration_shares = (stereo.calibration_m / stereo.depth_m).tolist()
    for row in np.flatnonzero(stereo.exists).tolist():
        histories[row].add(samples[row], outlines.whole[row], calibration_shares[row])


def fitted_sizes(histories: Sequence[SizeHistory], priors: Sizes) -> Sizes:
    """All tracks are fitted at once, for speed. The class's size counts as one more sample."""
    samples = np.reshape([one.samples for one in histories], (-1, _FIELD_COUNT, 2, tuning.SIZE_SAMPLES))
    extents_m, obliquities, weights = (samples[:, field] for field in (_EXTENT_M, _OBLIQUITY, _WEIGHT))
    is_used, class_flanks_m = weights > 0, obliquities * priors.size_m[:, :1, None]
    sample_counts = is_used.sum(axis=2)
    sizes_m = np.where(is_used, extents_m - class_flanks_m, np.inf)
    size_m = joined(priors.size_m[:, :1], _medians_m(sizes_m, sample_counts, priors.size_m[:, 1:]))
    discounts = tuning.INDEPENDENT_SIZE_SAMPLES / np.maximum(sample_counts, tuning.INDEPENDENT_SIZE_SAMPLES)
    equations = _NormalEquations(obliquities, extents_m, discounts, priors)
    prior_weights = (priors.size_m * priors.spreads) ** -2
    flank_terms = weights * (tuning.FLANK_SPREAD * class_flanks_m) ** 2
    for _ in range(tuning.SIZE_ITERATIONS):
        fitted_m = size_m[:, 1:, None] + obliquities * size_m[:, :1, None]
        size_m, totals = equations.solved(
            _reweighted(weights / (fitted_m**2 + flank_terms), extents_m - fitted_m),
            _reweighted(prior_weights, priors.size_m - size_m),
        )
    bias_shares = (samples[:, _BIAS_SHARE] * is_used).sum(axis=2) / np.maximum(sample_counts, 1)
    learnt = sample_counts >= tuning.MIN_SIZE_SAMPLES
    calibration_shares = np.array([one.calibration_share for one in histories])
    variances = 1 / (totals * size_m[:, 1:] ** 2) + (tuning.CUBOID_SPREAD**2 + calibration_shares**2)[:, None]
    variances += bias_shares**2
    spreads = joined(priors.spreads[:, :1], np.where(learnt, np.sqrt(variances), priors.spreads[:, 1:]))
    return Sizes(size_m, spreads, priors.has_class, learnt)


class _NormalEquations:
    """Holds all that stays the same from one weighting to the next."""

    def __init__(self, obliquities: Floats, extents_m: Floats, discounts: Floats, priors: Sizes) -> None:
        terms = side_by_side(
            np.ones(extents_m.shape), extents_m, obliquities, obliquities**2, obliquities * extents_m
        )
        self._terms = terms * discounts[:, :, None, None]
        self._class_m, self._smallest_m = priors.size_m, tuning.MIN_SHARE_OF_CLASS * priors.size_m
        self._shortest_m, self._longest_m = (
            priors.size_m[:, 0] * np.exp(priors.spreads[:, 0] * sigmas) for sigmas in tuning.LENGTH_SIGMAS
        )

    def solved(self, weights: Floats, prior_weights: Floats) -> tuple[Floats, Floats]:
        """Sizes, and the inverse variances of width and height. Only length joins those, so it is first."""
        moments = (weights[:, :, None] @ self._terms)[:, :, 0].transpose(2, 0, 1).copy()
        totals, sums, couplings, length_totals, length_sums = moments
        prior_sums = prior_weights * self._class_m
        totals += prior_weights[:, 1:]
        sums += prior_sums[:, 1:]
        shares = couplings / totals
        length_m = (prior_sums[:, 0] + summed(length_sums - shares * sums)) / (
            prior_weights[:, 0] + summed(length_totals - shares * couplings)
        )
        length_m = clamped(length_m, self._shortest_m, self._longest_m)[:, None]
        return np.maximum(joined(length_m, sums / totals - shares * length_m), self._smallest_m), totals


def _medians_m(sizes_m: Floats, sample_counts: Floats, class_m: Floats) -> Floats:
    """Where the iteration starts, so that it settles among the majority. An unused sample is infinite."""
    firsts = np.arange(0, sizes_m.size, tuning.SIZE_SAMPLES).reshape(-1, 2)
    medians_m = np.sort(sizes_m).take(firsts + sample_counts // 2)
    return np.where(sample_counts > 0, np.maximum(medians_m, tuning.MIN_SHARE_OF_CLASS * class_m), class_m)


def _reweighted(weights: Floats, residuals: Floats) -> Floats:
    return weights / (1 + weights * (residuals / tuning.CAUCHY_SIGMAS) ** 2)
