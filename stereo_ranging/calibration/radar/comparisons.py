"""A radar target's disparity against stereo's, with how far to trust the difference."""

from math import pi
from typing import NamedTuple

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.radar.targets import Targets
from stereo_ranging.core.arrays import Floats, Integers


class Comparison(NamedTuple):
    """A radar target's disparity minus stereo's, in one scan."""

    offset_px: float
    noise_variance_px2: float
    bias_variance_px2: float
    """The first is new in each scan; the second stays with the vehicle."""
    px_per_m: float
    range_m: float
    range_rate_m_s: float
    lateral_m: float
    lateral_sigma_m: float
    clutter_per_m2: float


def compare(
    targets: Targets, chosen: Integers, stereo_px: Floats, stereo_variances_px2: Floats
) -> list[Comparison]:
    """The chosen targets, each against a stereo disparity; without those too vague to tell anything."""
    ground_m, at_m = targets.positions_m[:, :2], targets.positions_m[chosen, :2]
    neighbours = (np.linalg.norm(at_m[:, None] - ground_m, axis=2) <= tuning.NEIGHBOURHOOD_M).sum(axis=1)
    px_per_m = targets.disparities_px[chosen] / targets.depths_m[chosen]
    noise = targets.variances_px2[chosen] + (1 - tuning.BIAS_SHARE) * stereo_variances_px2
    bias = (tuning.REFLECTOR_SIGMA_M * px_per_m) ** 2 + tuning.BIAS_SHARE * stereo_variances_px2
    stereo = targets.disparities_px[chosen] - stereo_px, noise, bias, px_per_m
    place = np.hypot(*at_m.T), targets.range_rates_m_s[chosen], at_m[:, 1], targets.lateral_sigmas_m[chosen]
    table = np.column_stack([*stereo, *place, neighbours / (pi * tuning.NEIGHBOURHOOD_M**2)])
    return [Comparison(*row) for row in table[noise + bias < tuning.MAX_COMPARISON_SIGMA_PX**2].tolist()]
