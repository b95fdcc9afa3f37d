"""Each track's length, width and height, by iteratively reweighted least squares over its recent boxes.

A box and its stereo depth give `span * depth = size + obliquity * length`, across and down. Boxes clipped
by something undetected, and mismatched depths, are the outliers that the reweighting discounts.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stereo_ranging.arrays import Floats
from stereo_ranging.ranging.depths import Depths
from stereo_ranging.ranging.outlines import Outlines
from stereo_ranging.ranging.rows import Rows
from stereo_ranging.ranging.sizes import Sizes

SAMPLE_COUNT = 24
SAMPLE_INTERVAL_S = 0.095
MIN_SAMPLES = 3
MAX_OFFSET_SHARE = 0.03
ITERATIONS = 3
CAUCHY_SIGMAS = 2.385
"""The usual width, which keeps 95% of least squares' efficiency."""
CUBOID_SPREAD = 0.03
"""Real vehicles have mirrors and rounded corners; no number of samples removes that."""
FLANK_SPREAD = 0.15
"""Of the flank in view, which rounded corners and the object's heading change."""
LENGTH_SIGMAS = (-0.75, 1.5)
"""How far length may depart from the class's. Our own turning shows no more flank, and so reads as none."""
MIN_SHARE_OF_CLASS = 0.05
INDEPENDENT_SAMPLES = 6
"""Neighbouring frames repeat each other's errors, so the whole history counts as no more than this."""


@dataclass(eq=False)
class SizeHistory(Rows):
    """Sample arrays are (N, 2, SAMPLE_COUNT), across and down; an unused sample has no weight."""

    extents_m: Floats
    obliquities: Floats
    weights: Floats
    disparities_px: Floats
    offset_moves_px: Floats
    """Since the sample was taken."""
    counts: Floats
    """(N, 2) samples ever taken."""
    since_sample_s: Floats
    depth_spreads: Floats
    """The part of the latest depth's relative error that the sizes inherit."""

    @classmethod
    def empty(cls, count: int) -> SizeHistory:
        extents_m, obliquities, weights, disparities_px, moves_px = np.zeros((5, count, 2, SAMPLE_COUNT))
        counts, never_s = np.zeros((count, 2), int), np.full(count, np.inf)
        return cls(
            extents_m, obliquities, weights, disparities_px, moves_px, counts, never_s, np.zeros(count)
        )

    def add(self, stereo: Depths, outlines: Outlines, focal_baseline_px_m: float) -> None:
        due = stereo.exists & (self.since_sample_s >= SAMPLE_INTERVAL_S)
        taken = np.nonzero(due[:, None] & outlines.whole)
        slots = (*taken, self.counts[taken] % SAMPLE_COUNT)
        depth_m = stereo.depth_m[:, None]
        extents_m = outlines.spans * depth_m
        variances = outlines.span_noise_shares**2 + (stereo.noise_m[:, None] / depth_m) ** 2
        self.extents_m[slots] = extents_m[taken]
        self.obliquities[slots] = outlines.obliquities[taken]
        self.weights[slots] = 1 / variances[taken]
        self.disparities_px[slots] = focal_baseline_px_m / stereo.depth_m[taken[0]]
        self.offset_moves_px[slots] = 0
        self.counts[taken] += 1
        self.since_sample_s[due] = 0
        self.depth_spreads[due] = (np.hypot(stereo.bias_m, stereo.calibration_m) / stereo.depth_m)[due]

    def recalibrate(self, step_px: float) -> None:
        """Drops the samples that the offset has moved away from.

        They cannot be mended: they were wrong if the rig was always off, but right if it was knocked since.
        """
        self.offset_moves_px += step_px
        self.weights[abs(self.offset_moves_px) > MAX_OFFSET_SHARE * self.disparities_px] = 0

    def fitted(self, priors: Sizes) -> Sizes:
        """The class's size counts as one more sample, as open to doubt as the rest."""
        sample_counts = (self.weights > 0).sum(axis=2)
        size_m = np.column_stack([priors.size_m[:, 0], self._medians_m(priors, sample_counts)])
        discounts = INDEPENDENT_SAMPLES / np.maximum(sample_counts, INDEPENDENT_SAMPLES)
        prior_weights = (priors.size_m * priors.spreads) ** -2
        flank_variances_m2 = (FLANK_SPREAD * self.obliquities * priors.size_m[:, :1, None]) ** 2
        for _ in range(ITERATIONS):
            fitted_m = size_m[:, 1:, None] + self.obliquities * size_m[:, :1, None]
            weights = self.weights / (fitted_m**2 + self.weights * flank_variances_m2)
            weights = _reweighted(weights, self.extents_m - fitted_m) * discounts[:, :, None]
            size_m, variances_m2 = self._solved(
                weights, priors, _reweighted(prior_weights, priors.size_m - size_m)
            )
        learnt = sample_counts >= MIN_SAMPLES
        spreads = priors.spreads.copy()
        learnt_variances = (
            variances_m2 / size_m[:, 1:] ** 2 + CUBOID_SPREAD**2 + self.depth_spreads[:, None] ** 2
        )
        spreads[:, 1:][learnt] = np.sqrt(learnt_variances[learnt])
        return Sizes(size_m, spreads, priors.has_class, learnt)

    def _medians_m(self, priors: Sizes, sample_counts: Floats) -> Floats:
        """Where the iteration starts, so that it settles among the majority."""
        sizes_m = self.extents_m - self.obliquities * priors.size_m[:, :1, None]
        ordered_m = np.sort(np.where(self.weights > 0, sizes_m, np.inf), axis=2)
        medians_m = np.take_along_axis(ordered_m, sample_counts[:, :, None] // 2, axis=2)[:, :, 0]
        return np.where(
            sample_counts > 0,
            np.maximum(medians_m, MIN_SHARE_OF_CLASS * priors.size_m[:, 1:]),
            priors.size_m[:, 1:],
        )

    def _solved(self, weights: Floats, priors: Sizes, prior_weights: Floats) -> tuple[Floats, Floats]:
        """The normal equations. Only length joins width and height, so it is solved for first."""
        levers, prior_sums = weights * self.obliquities, prior_weights * priors.size_m
        totals = weights.sum(axis=2) + prior_weights[:, 1:]
        sums = (weights * self.extents_m).sum(axis=2) + prior_sums[:, 1:]
        couplings = levers.sum(axis=2)
        length_totals = (levers * self.obliquities).sum(axis=2) - couplings**2 / totals
        length_sums = (levers * self.extents_m).sum(axis=2) - couplings * sums / totals
        length_m = (prior_sums[:, 0] + length_sums.sum(axis=1)) / (
            prior_weights[:, 0] + length_totals.sum(axis=1)
        )
        bounds_m = priors.size_m[:, :1] * np.exp(priors.spreads[:, :1] * LENGTH_SIGMAS)
        length_m = length_m.clip(*bounds_m.T)[:, None]
        size_m = np.hstack([length_m, (sums - couplings * length_m) / totals])
        return np.maximum(size_m, MIN_SHARE_OF_CLASS * priors.size_m), 1 / totals


def _reweighted(weights: Floats, residuals: Floats) -> Floats:
    return weights / (1 + weights * (residuals / CAUCHY_SIGMAS) ** 2)
