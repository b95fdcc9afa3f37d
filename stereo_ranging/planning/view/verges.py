"""Checks the road's estimate against the paint on both sides of the path.

Where the far road shows little grain, its estimate can climb onto the very thing that stands on it.
"""

from math import ceil, floor, inf

import numpy as np

from stereo_ranging.kernels.jit import fast
from stereo_ranging.planning import tuning
from stereo_ranging.planning.view.strip import Strip, road_shifts, span_at
from stereo_ranging.road.patch import Images, level_correlation, patch_of

_ROWS = 8
_DISPARITIES_PX = np.geomspace(3, 16, 10)
"""Nearer than these, a small thing stands out however the road is estimated."""
_FALLS_PX = np.arange(-0.5, 2.6, 0.5)


@fast
def lower_to_paint(images: Images, strip: Strip) -> None:
    """Changes the strip's `feet_px`. It never raises them, as a kerb or a parked car would match too."""
    seen_px, falls_px = [], []
    for disparity_px in _DISPARITIES_PX:
        if strip.disparities_px[0] < disparity_px < strip.start_px:
            fall_px = _fall_px(images, strip, disparity_px)
            if fall_px < inf:
                seen_px.append(disparity_px)
                falls_px.append(max(fall_px, 0.0))
    seen_px.append(2 * _DISPARITIES_PX[-1])
    falls_px.append(0.0)
    feet_px = strip.feet_px
    rows_per_disparity = strip.camera_height_m / images.baseline_m
    feet_px += rows_per_disparity * np.interp(strip.disparities_px, np.array(seen_px), np.array(falls_px))
    for at in range(1, len(feet_px)):  # They are searched, so they must go on ascending.
        feet_px[at] = max(feet_px[at], feet_px[at - 1] + 1e-3)


@fast
def _fall_px(images: Images, strip: Strip, disparity_px: float) -> float:
    """How much less disparity both verges have than the estimate. Infinite unless they agree."""
    middle_px, half_px, row_px = span_at(strip, disparity_px)
    verge = ceil(tuning.VERGE_M * disparity_px / images.baseline_m)
    first, count = floor(middle_px - half_px) - verge, ceil(2 * half_px) + 2 * verge
    patch = patch_of(
        images, 1, (first, min(round(row_px) + _ROWS // 2, len(images.left) - 2)), 1, _ROWS, count
    )
    best = tuning.MIN_FAR_ROAD_CORRELATION
    best_px = inf
    shifts = road_shifts(patch, strip, (0, _ROWS), count / 2)
    for fall_px in _FALLS_PX:
        worse = min(
            level_correlation(patch, (0, _ROWS), (0, verge), shifts, -fall_px, inf),
            level_correlation(patch, (0, _ROWS), (count - verge, count), shifts, -fall_px, inf),
        )
        best, best_px = (worse, fall_px) if worse > best else (best, best_px)
    return best_px
