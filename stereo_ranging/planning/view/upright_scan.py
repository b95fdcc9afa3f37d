"""The nearest thing that stands in the strip.

A small window on an upright thing matches at one disparity throughout. On the road, it matches better at a
disparity that falls from row to row.
"""

from math import ceil, floor, inf

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.kernels.jit import fast, hot_loop, inlined
from stereo_ranging.planning import tuning
from stereo_ranging.planning.view.strip import Strip, heights_m, matches_as_road, road_shifts, span_at
from stereo_ranging.road.patch import (
    FLAT,
    MAX_DISPARITY_SAMPLES,
    SHIFTS,
    Images,
    Patch,
    Span,
    level_correlation,
    patch_of,
    scale_for,
)

_CELL_COLUMNS, _CELL_ROWS = 6, 2
"""A window is two cells by two."""
_ROW_STEP_M = 0.08
_OVERLAP = 1.1
"""A band also takes what is this much nearer than its end."""
_RIVAL_TOLERANCE_PX = 0.35
_AGREEMENT_SAMPLES = 0.6
_PERFECT = 1.02
"""Just above the best correlation, so that two nearly perfect ones count as alike."""

Window = tuple[float, float, float]
"""Its disparity, column and row."""


@fast
def nearest_upright(images: Images, strip: Strip) -> tuple[float, float, float]:
    """Its disparity, height, and offset to the left; zeros where nothing stands."""
    end_px = float(MAX_DISPARITY_SAMPLES * scale_for(strip.disparities_px[-1]))
    while end_px > strip.disparities_px[0]:
        band_px = max(end_px / 2, strip.disparities_px[0]), min(end_px, strip.disparities_px[-1])
        patch = _band_patch(images, strip, band_px, scale_for(end_px))
        windows = _windows(patch, strip, band_px, images.baseline_m)
        found_px = _nearest_cluster_px(windows, strip, patch.scale, images.baseline_m)
        if found_px:
            height_m, left_m = 0.0, inf
            for window in windows:
                if window[0] * _OVERLAP > found_px:
                    height_m = max(height_m, _height_m(strip, window, images.baseline_m))
                    aside_m = (span_at(strip, window[0])[0] - window[1]) * images.baseline_m / window[0]
                    left_m = aside_m if abs(aside_m) < abs(left_m) else left_m
            return found_px, height_m, left_m
        end_px /= 2
    return 0.0, 0.0, 0.0


@fast
def _band_patch(images: Images, strip: Strip, band_px: tuple[float, float], scale: int) -> Patch:
    """All that a thing in the path could cover, at these disparities."""
    first_px, last_px, top_px, bottom_px = inf, -inf, inf, -inf
    for disparity_px in band_px[0], (band_px[0] + band_px[1]) / 2, band_px[1]:
        middle_px, half_px, foot_px = span_at(strip, disparity_px)
        px_per_m = disparity_px / images.baseline_m
        first_px, last_px = min(first_px, middle_px - half_px), max(last_px, middle_px + half_px)
        lowest_m, highest_m = heights_m(strip, disparity_px)
        top_px = min(top_px, foot_px - highest_m * px_per_m)
        bottom_px = max(bottom_px, foot_px - (lowest_m - tuning.MIN_HEIGHT_M) * px_per_m)
    cell_px, row_step = _CELL_COLUMNS * scale, max(round(_ROW_STEP_M * band_px[0] / images.baseline_m), 1)
    column, row = max(floor(first_px) - cell_px, 0), min(ceil(bottom_px), len(images.left) - 2)
    cells = max((min(ceil(last_px) + 2 * cell_px - 1, images.left.shape[1]) - column) // cell_px, 0)
    rows = max((row - max(floor(top_px), 0)) // row_step + 1, 0) // _CELL_ROWS * _CELL_ROWS
    return patch_of(images, scale, (column, row), row_step, rows, cells * _CELL_COLUMNS)


@fast
def _windows(patch: Patch, strip: Strip, band_px: tuple[float, float], baseline_m: float) -> list[Window]:
    """Those that match as upright, in the band and in the path."""
    (rows, columns), found = patch.left.shape, []
    cells = columns // _CELL_COLUMNS
    crosses, scores = np.empty((2, cells, SHIFTS), np.float32), np.empty(SHIFTS, np.float32)
    weights = np.empty((3, columns + SHIFTS), np.float32)
    for row in range(0, rows, _CELL_ROWS):
        below, above = crosses[1 - row // _CELL_ROWS % 2], crosses[row // _CELL_ROWS % 2]
        _multiply_cells(patch, row, above)
        row_px = patch.first_row + 0.5 - (row - 0.5) * patch.row_step
        lanes = _lanes_above_road(patch, strip, band_px, row_px, baseline_m)
        if row == 0 or lanes[0] >= lanes[1]:
            continue
        _inverse_norms(patch.left, row - _CELL_ROWS, weights[2], weights[0])
        _inverse_norms(patch.right, row - _CELL_ROWS, weights[2], weights[1])
        for cell in range(cells - 1):
            column = cell * _CELL_COLUMNS
            if not _score(below, above, cell, weights[0, column], weights[1, column + 1 :], lanes, scores):
                continue
            shift, peak, rival = _best_shift(scores)
            disparity_px = shift * patch.scale
            column_px = float(patch.first_column + (column + _CELL_COLUMNS) * patch.scale)
            extent = (row - _CELL_ROWS, row + _CELL_ROWS), (column, column + 2 * _CELL_COLUMNS)
            if (
                peak > tuning.MIN_UPRIGHT_CORRELATION
                and band_px[0] / _OVERLAP < disparity_px < band_px[1] * _OVERLAP
                and _is_in_path(strip, (disparity_px, column_px, row_px), baseline_m)
                and _is_best_match(patch, strip, extent, shift, peak, rival)
            ):
                found.append((disparity_px, column_px, row_px))
    return found


@inlined
def _height_m(strip: Strip, window: Window, baseline_m: float) -> float:
    disparity_px, column_px, row_px = window
    middle_px, _, foot_px = span_at(strip, disparity_px)
    return (foot_px + strip.rows_per_column * (column_px - middle_px) - row_px) * baseline_m / disparity_px


@inlined
def _is_in_path(strip: Strip, window: Window, baseline_m: float) -> bool:
    (middle_px, half_px, _), height_m = span_at(strip, window[0]), _height_m(strip, window, baseline_m)
    lowest_m, highest_m = heights_m(strip, window[0])
    return lowest_m < height_m < highest_m and abs(window[1] - middle_px) < half_px


@inlined
def _lanes_above_road(
    patch: Patch, strip: Strip, band_px: tuple[float, float], row_px: float, baseline_m: float
) -> Span:
    """Those in which this row could show something in the band that is high enough."""
    lane = SHIFTS - 1 - ceil(band_px[1] * _OVERLAP / patch.scale)
    last = SHIFTS - floor(band_px[0] / _OVERLAP / patch.scale)
    first = lane
    while lane < last:
        disparity_px = (SHIFTS - 0.5 - lane) * patch.scale
        if (span_at(strip, disparity_px)[2] - row_px) * baseline_m < tuning.MIN_HEIGHT_M * disparity_px:
            break
        lane += 1
    return first, lane


@hot_loop
def _is_best_match(
    patch: Patch, strip: Strip, extent: tuple[Span, Span], shift: float, peak: float, rival: float
) -> bool:
    """Another disparity, the road, and a level surface at this disparity, where the road was misjudged."""
    rows, columns = extent
    allowed = _PERFECT - (_PERFECT - peak) / tuning.MAX_MISMATCH_RATIO
    road = road_shifts(patch, strip, rows, columns[0])
    return (
        rival < allowed
        and level_correlation(patch, rows, columns, road, shift - (road[0] + road[1]) / 2, inf) < peak + 0.01
        and not matches_as_road(patch, strip, rows, columns, _RIVAL_TOLERANCE_PX, inf, allowed)
    )


@hot_loop
def _multiply_cells(patch: Patch, row: int, crosses: Floats) -> None:
    """For each cell of a row, the sum of left times right. Lane `k` is the shift `SHIFTS - 1 - k`."""
    for cell in range(len(crosses)):
        column, sums = cell * _CELL_COLUMNS, crosses[cell]
        a0, a1, a2, a3, a4, a5 = patch.left[row, column : column + _CELL_COLUMNS]
        b0, b1, b2, b3, b4, b5 = patch.left[row + 1, column : column + _CELL_COLUMNS]
        a, b = patch.right[row, column + 1 :], patch.right[row + 1, column + 1 :]
        for k in range(SHIFTS):
            lower = a0 * a[k] + a1 * a[k + 1] + a2 * a[k + 2] + a3 * a[k + 3] + a4 * a[k + 4] + a5 * a[k + 5]
            upper = b0 * b[k] + b1 * b[k + 1] + b2 * b[k + 2] + b3 * b[k + 3] + b4 * b[k + 4] + b5 * b[k + 5]
            sums[k] = lower + upper


@hot_loop
def _inverse_norms(gradients: Floats, row: int, squares: Floats, found: Floats) -> None:
    """Of the window that starts in each column."""
    a, b, c, d = gradients[row], gradients[row + 1], gradients[row + 2], gradients[row + 3]
    for at in range(len(a)):
        squares[at] = a[at] * a[at] + b[at] * b[at] + c[at] * c[at] + d[at] * d[at] + np.float32(4) * FLAT
    for at in range(len(a) - 2 * _CELL_COLUMNS + 1):
        total = np.float32(0)
        for step in range(2 * _CELL_COLUMNS):
            total += squares[at + step]
        found[at] = np.float32(1) / np.sqrt(total)


@inlined
def _score(
    below: Floats, above: Floats, cell: int, weight: float, weights: Floats, lanes: Span, scores: Floats
) -> bool:
    """Fills in a window's correlations. Returns whether any in `lanes` could be good enough."""
    a, b, c, d, candidate_count = below[cell], below[cell + 1], above[cell], above[cell + 1], np.int32(0)
    for k in range(SHIFTS):
        scores[k] = (a[k] + b[k] + c[k] + d[k]) * weight * weights[k]
        is_good = scores[k] > np.float32(0.9 * tuning.MIN_UPRIGHT_CORRELATION)
        candidate_count = np.int32(candidate_count + (is_good & (lanes[0] <= k) & (k < lanes[1])))
    return bool(candidate_count)


@inlined
def _best_shift(scores: Floats) -> tuple[float, float, float]:
    """The shift, its correlation, and the best at any other peak. Zeros where the search holds no peak."""
    best, rival = 0, -1.0
    for lane in range(SHIFTS):
        best = lane if scores[lane] > scores[best] else best
    if not 0 < best < SHIFTS - 1:
        return 0.0, 0.0, 0.0
    for lane in range(SHIFTS):
        if abs(lane - best) > 2:
            is_peak = 0 < lane < SHIFTS - 1 and scores[lane - 1] <= scores[lane] >= scores[lane + 1]
            rival = max(rival, _vertex(scores, lane)[1] if is_peak else scores[lane])
    fraction, peak = _vertex(scores, best)
    return SHIFTS - 1 - best - fraction, peak, rival


@inlined
def _vertex(scores: Floats, lane: int) -> tuple[float, float]:
    """Of the parabola through a peak: its offset in lanes, and its height."""
    before, peak, after = scores[lane - 1], scores[lane], scores[lane + 1]
    fraction = (after - before) / max(2 * (2 * peak - before - after), 1e-6)
    return fraction, min(peak + (after - before) * fraction / 4, 1.0)


@fast
def _nearest_cluster_px(windows: list[Window], strip: Strip, scale: int, baseline_m: float) -> float:
    """The nearest disparity that enough windows agree on, within the smallest thing's size of each other."""
    nearest_px, (fewest, most) = 0.0, tuning.UPRIGHT_WINDOWS
    for disparity_px, column_px, row_px in windows:
        if disparity_px <= nearest_px:
            continue
        side_px, count, total_px = tuning.SMALLEST_THING_M * disparity_px / baseline_m, 0, 0.0
        for other_px, other_column_px, other_row_px in windows:
            apart_px = max(abs(other_column_px - column_px), abs(other_row_px - row_px))
            if apart_px < side_px and abs(other_px - disparity_px) < _AGREEMENT_SAMPLES * scale:
                count, total_px = count + 1, total_px + other_px
        # Above our bonnet, no more than a head may be searched.
        wanted = side_px / scale / _CELL_COLUMNS * (disparity_px < strip.bonnet_px)
        if count >= min(max(wanted, fewest), most):
            nearest_px = max(nearest_px, total_px / count)
    return nearest_px
