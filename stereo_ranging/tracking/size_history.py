"""Each track's length, width and height, by iteratively reweighted least squares over its recent boxes.

A box and its stereo depth give `span * depth = size + obliquity * length`, across and down. Boxes clipped
by something undetected, and mismatched depths, are the outliers that the reweighting discounts.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.ranging.columns import clamped, joined, side_by_side, summed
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
        if not any(due):
            return
        taken = (due[:, None] & outlines.whole).nonzero()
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
        is_used, class_flanks_m = self.weights > 0, self.obliquities * priors.size_m[:, :1, None]
        sample_counts = is_used.sum(axis=2)
        sizes_m = np.where(is_used, self.extents_m - class_flanks_m, np.inf)
        size_m = joined(priors.size_m[:, :1], _medians_m(sizes_m, sample_counts, priors.size_m[:, 1:]))
        discounts = INDEPENDENT_SAMPLES / np.maximum(sample_counts, INDEPENDENT_SAMPLES)
        equations = _NormalEquations(self.obliquities, self.extents_m, discounts, priors)
        prior_weights = (priors.size_m * priors.spreads) ** -2
        flank_terms = self.weights * (FLANK_SPREAD * class_flanks_m) ** 2
        for _ in range(ITERATIONS):
            fitted_m = size_m[:, 1:, None] + self.obliquities * size_m[:, :1, None]
            size_m, totals = equations.solved(
                _reweighted(self.weights / (fitted_m**2 + flank_terms), self.extents_m - fitted_m),
                _reweighted(prior_weights, priors.size_m - size_m),
            )
        learnt = sample_counts >= MIN_SAMPLES
        variances = 1 / (totals * size_m[:, 1:] ** 2) + (CUBOID_SPREAD**2 + self.depth_spreads**2)[:, None]
        spreads = joined(priors.spreads[:, :1], np.where(learnt, np.sqrt(variances), priors.spreads[:, 1:]))
        return Sizes(size_m, spreads, priors.has_class, learnt)


class _NormalEquations:
    """Holds all that stays the same from one weighting to the next."""

    def __init__(self, obliquities: Floats, extents_m: Floats, discounts: Floats, priors: Sizes) -> None:
        terms = side_by_side(
            np.ones(extents_m.shape), extents_m, obliquities, obliquities**2, obliquities * extents_m
        )
        self._terms = terms * discounts[:, :, None, None]
        self._class_m, self._smallest_m = priors.size_m, MIN_SHARE_OF_CLASS * priors.size_m
        self._shortest_m, self._longest_m = (
            priors.size_m[:, 0] * np.exp(priors.spreads[:, 0] * sigmas) for sigmas in LENGTH_SIGMAS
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
    firsts = np.arange(0, sizes_m.size, SAMPLE_COUNT).reshape(-1, 2)
    medians_m = np.sort(sizes_m).take(firsts + sample_counts // 2)
    return np.where(sample_counts > 0, np.maximum(medians_m, MIN_SHARE_OF_CLASS * class_m), class_m)


def _reweighted(weights: Floats, residuals: Floats) -> Floats:
    return weights / (1 + weights * (residuals / CAUCHY_SIGMAS) ** 2)
