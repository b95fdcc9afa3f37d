"""A few dozen corners of the left image, sought in the right one in both directions and across rows."""

from typing import NamedTuple

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.matching import tuning


class CornerMatches(NamedTuple):
    """In pixels of the full image; one entry for each corner that was found again without doubt."""

    clear_corner_count: int
    """How many corners should have been found: far above the noise, and on no repeating pattern."""
    scale: int
    points: Floats
    """(N, 2) in the left image."""
    shifts: Floats
    """`x_left - x_right`."""
    row_shifts: Floats
    """`y_right - y_left`."""


def match_corners(pair: StereoPair, max_shift_px: float, max_row_shift_px: float) -> CornerMatches:
    scale = max(round(pair.rig.width_px / tuning.CORNER_REDUCED_WIDTH_PX), 1)
    left, right = _reduced(pair.left, scale), _reduced(pair.right, scale)
    reach = int(max_shift_px / scale) + 2, int(max_row_shift_px / scale) + 2
    corners, clear_corner_count = _corners(left)
    peaks = np.array([(x, y, *_best_peak(left, right, x, y, reach)) for x, y in corners]).reshape(-1, 6)
    correlations, leads = peaks[:, 4:].T
    repeated_count = np.count_nonzero(
        (correlations >= tuning.CORNER_REPEAT_CORRELATION) & (leads < tuning.CORNER_MIN_LEAD)
    )
    table = (
        peaks[(correlations >= tuning.CORNER_MIN_CORRELATION) & (leads >= tuning.CORNER_MIN_LEAD), :4] * scale
    )
    points = table[:, :2] + (scale - 1) / 2
    return CornerMatches(clear_corner_count - int(repeated_count), scale, points, -table[:, 2], table[:, 3])


def _reduced(image: Image, scale: int) -> Image:
    rows, columns = image.shape[0] // scale, image.shape[1] // scale
    whole = image[: rows * scale, : columns * scale]
    # Unblurred, fine grain would look different in two images that lie half a reduced pixel apart.
    return cv2.GaussianBlur(cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA), (3, 3), 0)


def _corners(image: Image) -> tuple[list[list[int]], int]:
    """x and y of the strongest corner in each cell of a grid that has one, and how many are clear."""
    margin = tuning.CORNER_RADIUS + tuning.CORNER_PEAK_RADIUS
    height, width = (
        (image.shape[0] - 2 * margin) // tuning.CORNER_GRID_ROWS,
        (image.shape[1] - 2 * margin) // tuning.CORNER_GRID_COLUMNS,
    )
    if min(height, width) < tuning.CORNER_RADIUS:
        return [], 0
    block = 2 * tuning.CORNER_RADIUS - 3
    # OpenCV counts a slope of 127.5 grey levels a pixel as one.
    strengths = cv2.cornerMinEigenVal(image, block)[margin:, margin:] * 127.5**2
    cells = strengths[: tuning.CORNER_GRID_ROWS * height, : tuning.CORNER_GRID_COLUMNS * width]
    cells = cells.reshape(tuning.CORNER_GRID_ROWS, height, tuning.CORNER_GRID_COLUMNS, width).swapaxes(1, 2)
    cells = cells.reshape(tuning.CORNER_GRID_ROWS, tuning.CORNER_GRID_COLUMNS, -1)
    strongest = cells.max(axis=2)
    noise = np.percentile(strengths[::block, ::block], tuning.CORNER_NOISE_PERCENTILE)
    clear_count = np.count_nonzero(
        strongest > max(tuning.CORNER_CLEAR_OF_NOISE * noise, tuning.CLEAR_CORNER_STRENGTH**2)
    )
    rows, columns = np.nonzero(strongest > tuning.MIN_CORNER_STRENGTH**2)
    down, across = np.divmod(cells.argmax(axis=2)[rows, columns], width)
    return (np.column_stack([columns * width + across, rows * height + down]) + margin).tolist(), int(
        clear_count
    )


def _best_peak(left: Image, right: Image, x: int, y: int, reach: tuple[int, int]) -> tuple[float, ...]:
    """How far the corner moved, across and down; its correlation there; and its lead over other places."""
    patch = left[
        y - tuning.CORNER_RADIUS : y + tuning.CORNER_RADIUS + 1,
        x - tuning.CORNER_RADIUS : x + tuning.CORNER_RADIUS + 1,
    ]
    first_x, first_y = (
        max(x - reach[0] - tuning.CORNER_RADIUS, 0),
        max(y - reach[1] - tuning.CORNER_RADIUS, 0),
    )
    region = right[
        first_y : y + reach[1] + tuning.CORNER_RADIUS + 1, first_x : x + reach[0] + tuning.CORNER_RADIUS + 1
    ]
    scores = cv2.matchTemplate(region, patch, cv2.TM_CCOEFF_NORMED)
    _, best, _, (column, row) = cv2.minMaxLoc(scores)
    if not (0 < row < len(scores) - 1 and 0 < column < scores.shape[1] - 1):
        return 0.0, 0.0, best, 0.0
    across = (
        first_x + tuning.CORNER_RADIUS + column + _vertex(*scores[row, column - 1 : column + 2].tolist()) - x
    )
    down = first_y + tuning.CORNER_RADIUS + row + _vertex(*scores[row - 1 : row + 2, column].tolist()) - y
    cv2.rectangle(
        scores,
        (column - tuning.CORNER_PEAK_RADIUS, row - tuning.CORNER_PEAK_RADIUS),
        (column + tuning.CORNER_PEAK_RADIUS, row + tuning.CORNER_PEAK_RADIUS),
        (-1,),
        cv2.FILLED,
    )
    return across, down, best, best - cv2.minMaxLoc(scores)[1]


def _vertex(before: float, peak: float, after: float) -> float:
    return (after - before) / max(2 * (2 * peak - before - after), 1e-9)
