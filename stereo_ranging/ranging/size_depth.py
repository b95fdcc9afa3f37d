"""Depth from how large an object of known size appears."""

from math import sqrt

import numpy as np

from stereo_ranging.core.array_math import either, summed
from stereo_ranging.ranging import tuning
from stereo_ranging.ranging.depths import Depths
from stereo_ranging.ranging.outlines import ACROSS, DOWN, Outlines
from stereo_ranging.ranging.sizes import Sizes


def size_depths(outlines: Outlines, sizes: Sizes) -> Depths:
    """From each dimension that is seen whole: the learnt ones, else the class's height, else its width."""
    extents_m, spreads = sizes.extents(outlines)
    spreads[:, ACROSS] = np.hypot(spreads[:, ACROSS], tuning.HEADING_SPREAD * ~sizes.learnt[:, ACROSS])
    whole = outlines.whole
    by_class = whole & sizes.has_class[:, None]
    by_class[:, ACROSS] &= ~by_class[:, DOWN]
    learnt = whole & sizes.learnt
    used = np.where(either(learnt)[:, None], learnt, by_class)

    noise_shares = outlines.span_noise_shares
    weights = used / (spreads**2 + noise_shares**2)
    weights /= np.where(either(used), summed(weights), np.nan)[:, None]
    log_depths = np.log(extents_m / outlines.spans)
    log_depth = summed(weights * log_depths)
    disagreement = summed(weights * (log_depths - log_depth[:, None]) ** 2)

    depth_m = np.exp(log_depth)
    noise_m = depth_m * np.sqrt(summed((weights * noise_shares) ** 2))
    bias_m = depth_m * np.sqrt(summed(weights * spreads) ** 2 + disagreement)

    # What shows neither dimension whole is nearer than it would be if either were.
    bound_m = np.where(sizes.has_class & ~either(whole), np.exp(log_depths.min(axis=1)), np.nan)
    is_bounded, spread_m = np.isfinite(bound_m), tuning.CLIPPED_SPREAD * bound_m
    return Depths(
        np.where(is_bounded, tuning.CLIPPED_SHARE * bound_m, depth_m),
        np.where(is_bounded, spread_m / sqrt(2), noise_m),
        np.where(is_bounded, spread_m / sqrt(2), bias_m),
        np.zeros(len(depth_m)),
    )
