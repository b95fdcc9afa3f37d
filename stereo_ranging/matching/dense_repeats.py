"""Tells a repeating pattern, on which a dense matcher may settle, smoothly and whole, one period off."""

import cv2
import numpy as np

from stereo_ranging.core.arrays import Image
from stereo_ranging.matching import tuning


def repeats(image: Image, grid: tuple[slice, slice], max_period_px: int) -> bool:
    """Whether a region looks the same again a little along its rows, after looking different in between."""
    rows, columns = grid
    width = columns.stop - columns.start
    reach = min(max(round(tuning.REPEAT_REACH * width), tuning.REPEAT_MIN_REACH_PX), max_period_px)
    first = max(columns.start - reach, 0)
    row_step = max((rows.stop - rows.start) // tuning.REPEAT_MAX_ROWS, 1)
    strip = image[rows.start : rows.stop : row_step, first : columns.stop + reach]
    slopes = cv2.sepFilter2D(strip, cv2.CV_32F, np.array([-1.0, -2.0, 0.0, 2.0, 1.0]), np.ones(1))
    own_column = columns.start - first
    scores = cv2.matchTemplate(slopes, slopes[:, own_column : own_column + width], cv2.TM_CCOEFF_NORMED)[0]
    return any(
        np.any(
            (outward > tuning.REPEAT_CORRELATION)
            & (np.minimum.accumulate(outward) < tuning.REPEAT_DIP_CORRELATION)
        )
        for outward in (scores[own_column:], scores[own_column::-1])
    )
