"""What every source of depth yields: a table with four rows, in metres, and a column for each object.

`DEPTH` is along the optical axis, and NaN where the source has none. Its error has three parts. `NOISE` is
drawn afresh in each frame. `BIAS` is repeated for this object, so averaging does not remove it.
`CALIBRATION` comes from the disparity offset, and so is common to all frames and objects.
"""

from math import inf, sqrt

from stereo_ranging.core.arrays import Floats
from stereo_ranging.kernels.jit import inlined

DEPTH, NOISE, BIAS, CALIBRATION = range(4)


@inlined
def sigma_m(table: Floats, index: int) -> float:
    return sqrt(table[NOISE, index] ** 2 + table[BIAS, index] ** 2 + table[CALIBRATION, index] ** 2)


@inlined
def triangulate(
    table: Floats,
    index: int,
    focal_baseline_px_m: float,
    disparity_px: float,
    sigmas_px: tuple[float, float, float],
    min_sigmas: float,
) -> None:
    """Leaves the depth NaN where the disparity is within `min_sigmas` of zero, as it then has no bound."""
    if 0 < disparity_px < inf:
        depth_m = focal_baseline_px_m / disparity_px
        for part in range(3):
            table[NOISE + part, index] = depth_m / disparity_px * sigmas_px[part]
        if depth_m > min_sigmas * sigma_m(table, index):
            table[DEPTH, index] = depth_m
