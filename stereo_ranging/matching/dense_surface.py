"""The nearest surface among a region's disparities. Boxes and radar targets are both measured by it, so
that whatever bias it has is part of the offset that is learnt."""

from math import ceil, floor
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Mask
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.matching import tuning
from stereo_ranging.matching.lens import lens_variance_px2
from stereo_ranging.parameters import Parameters


class Surface(NamedTuple):
    disparity_px: float
    variance_px2: float
    sample_count: int


def sample_grid(box: Box, rig: StereoRig) -> tuple[slice, slice]:
    """Rows and columns of the pixels inside a box, thinned to a bounded number."""

    def between(low: float, high: float, size: int) -> slice:
        first, end = max(ceil(low), 0), min(max(floor(high) + 1, 0), size)
        return slice(first, end, max(ceil((end - first) / tuning.SURFACE_MAX_SAMPLES_A_SIDE), 1))

    return between(box.top, box.bottom, rig.height_px), between(box.left, box.right, rig.width_px)


def near_surface(disparities_px: Floats, box: Box, rig: StereoRig, parameters: Parameters) -> Surface:
    """The surface at the near percentile of a box's valid disparities, with the paper's dynamic variance.

    The percentile itself lies a noise-width too near, so it only starts a mean shift to the surface's middle.
    """
    dense = parameters.dense
    rank = int(dense.near_percentile / 100 * (len(disparities_px) - 1))
    near_px = float(np.partition(disparities_px, rank)[rank])
    px_per_m = near_px**2 / rig.focal_baseline_px_m
    half_depth_px = max(
        tuning.SURFACE_MIN_HALF_DEPTH_PX * dense.downscale, tuning.SURFACE_HALF_DEPTH_M * px_per_m
    )
    for _ in range(tuning.SURFACE_CENTRING_STEPS):
        on_surface: Mask = np.abs(disparities_px - near_px) <= half_depth_px
        near_px = float(disparities_px[on_surface].mean())
    count = int(on_surface.sum())
    variance_px2 = (
        dense.observation_variance_px2 / count
        + dense.spread_gain * (near_px - float(disparities_px.mean())) ** 2
        + dense.system_variance_px2
    ) * dense.downscale**2
    lens_px2 = float(lens_variance_px2(box.centre[0], rig, parameters.stereo))
    return Surface(near_px, variance_px2 + (tuning.SURFACE_RELIEF_SIGMA_M * px_per_m) ** 2 + lens_px2, count)
