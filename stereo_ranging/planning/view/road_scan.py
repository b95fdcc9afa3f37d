"""How far along the strip the images match as road."""

from math import ceil, floor, inf

import numpy as np

from stereo_ranging.kernels.jit import fast, hot_loop, inlined
from stereo_ranging.planning import tuning
from stereo_ranging.planning.view.strip import Strip, interpolated, matches_as_road, span_at
from stereo_ranging.road.patch import FLAT, GRAIN_CAP, SHIFTS, Images, Patch, Span, patch_of, scale_for

_ROWS = 3
_STEP = 0.93
"""Of the disparity, from one stretch to the next."""
_MIN_SAMPLES = 6
_ROAD, _UNSURE, _HIDDEN = range(3)


@fast
def farthest_road_px(images: Images, strip: Strip, stop_px: float) -> tuple[float, float]:
    """The least disparity at which road is seen with no gap before it, and the least that it vouches for.

    The first is infinite where no road is seen. The scan ends at `stop_px`.
    """
    seen_px, disparity_px, stop_px = inf, strip.start_px, max(stop_px, strip.disparities_px[0])
    bridged_px, hidden_count = _bridged_px(strip, disparity_px), 0
    while disparity_px > bridged_px and hidden_count < tuning.HIDDEN_STRETCHES:
        sight = _sight(images, strip, disparity_px)
        hidden_count = hidden_count + 1 if sight == _HIDDEN else 0
        if sight == _ROAD:
            seen_px, bridged_px = disparity_px, _bridged_px(strip, disparity_px)
        if disparity_px <= stop_px:
            break
        disparity_px = max(_STEP * disparity_px, stop_px)
    return seen_px, bridged_px


@inlined
def _bridged_px(strip: Strip, disparity_px: float) -> float:
    """The smallest thing hides the road behind it, so a stretch shorter than that shadow cannot hold one."""
    along_m = interpolated(strip.along_m, strip.disparities_px, disparity_px) - strip.camera_along_m
    height_m = strip.camera_height_m
    by_shadow = 1 - tuning.SMALLEST_THING_M / max(height_m, 2 * tuning.SMALLEST_THING_M)
    return disparity_px * min(by_shadow, along_m / (along_m + tuning.MAX_GAP_HEIGHTS * height_m))


@fast
def _sight(images: Images, strip: Strip, disparity_px: float) -> int:
    """It is road if both halves of the path match, or if the whole does together with the paint beside it."""
    (middle_px, half_px, row_px), scale = span_at(strip, disparity_px), scale_for(disparity_px)
    reach_px = half_px + tuning.VERGE_M * disparity_px / images.baseline_m
    first = max(floor(middle_px - reach_px), ceil(disparity_px + images.principal_shift_px), 0)
    count = (min(ceil(middle_px + reach_px), images.left.shape[1]) - first) // scale
    left = max(round((middle_px - half_px - first) / scale), 0)
    right = min(round((middle_px + half_px - first) / scale), count)
    middle = (left + right) // 2
    if middle - left < _MIN_SAMPLES:
        return _UNSURE
    patch = patch_of(
        images, scale, (first, min(round(row_px) + 1, len(images.left) - 2)), 1 + (scale > 1), _ROWS, count
    )
    if _is_hidden(patch, (left, right), round(disparity_px / scale)):
        return _HIDDEN
    is_plain = disparity_px > tuning.PLAIN_REACH_RATIO * strip.least_px
    rows, tolerance_px = (0, _ROWS), tuning.ROAD_TOLERANCE_PX
    least = tuning.MIN_ROAD_CORRELATION if is_plain else tuning.MIN_FAR_ROAD_CORRELATION
    if matches_as_road(
        patch, strip, rows, (left, middle), tolerance_px, GRAIN_CAP, least
    ) and matches_as_road(patch, strip, rows, (middle, right), tolerance_px, GRAIN_CAP, least):
        return _ROAD
    levels = images.left[patch.first_row, first + left * scale : first + right * scale : scale]
    is_lit = is_plain and levels.mean() > tuning.MIN_LIT_LEVEL
    return (
        _ROAD
        if is_lit and matches_as_road(patch, strip, rows, (0, count), tolerance_px, inf, least)
        else _UNSURE
    )


@hot_loop
def _is_hidden(patch: Patch, columns: Span, shift: int) -> bool:
    """In some part of the path, one camera sees the road's grain and the other sees next to nothing."""
    width, cap = max((columns[1] - columns[0]) // 4, _MIN_SAMPLES), np.float32(GRAIN_CAP)
    for first in range(columns[0], columns[1] - width + 1, width):
        ours = theirs = np.float32(_ROWS * width) * FLAT
        for row in range(_ROWS):
            left, right = patch.left[row, first:], patch.right[row, first + SHIFTS - shift :]
            for at in range(width):
                one, other = abs(left[at]), abs(right[at])
                ours, theirs = ours + (cap if one > cap else one), theirs + (cap if other > cap else other)
        if max(ours, theirs) > tuning.MAX_GRAIN_RATIO * min(ours, theirs):
            return True
    return False
