"""A gradient step on a dense map.

BM and SGM fit their fraction through three costs, which pulls it toward whole pixels, and SGM paints
surfaces without texture with their neighbours' disparity. Comparing the warped images mends both.
"""

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats, Image, Integers, Mask
from stereo_ranging.kernels.interface import FIXED_POINT
from stereo_ranging.matching import tuning

_WINDOW = (7, 7)
_SLOPE = np.array([[1, -8, 0, 8, -1]]) / 12
"""Three taps read fine detail a quarter too flat, and the step would overshoot by as much."""
_STRIP_ROWS = 96
"""Strips keep a dozen intermediate images in the cache."""
_STRIP_OVERLAP = _WINDOW[1] // 2 + 1


def refined_shifts(left: Image, right: Image, shifts: Integers, valid: Mask) -> tuple[Integers, Mask]:
    """The fixed-point map after the step, and the valid pixels around which the two images correlate."""
    refined, verified = np.empty_like(shifts), np.empty_like(valid)
    for top in range(0, len(shifts), _STRIP_ROWS):
        above = min(top, _STRIP_OVERLAP)
        read = slice(top - above, top + _STRIP_ROWS + _STRIP_OVERLAP)
        strip = _refined_strip(left[read], right[read], shifts[read], valid[read])
        for whole, part in zip((refined, verified), strip, strict=True):
            whole[top : top + _STRIP_ROWS] = part[above : above + _STRIP_ROWS]
    return refined, verified


def _refined_strip(left: Image, right: Image, shifts: Integers, valid: Mask) -> tuple[Integers, Mask]:
    shifts_px = shifts * np.float32(1 / FIXED_POINT)
    weights = valid.astype(np.float32)
    own, own_slope = _detail_and_slope(left)
    other, other_slope = (_warped(image, shifts_px) for image in _detail_and_slope(right))
    own *= weights
    other *= weights

    own_energy = _window_mean(own * own) + tuning.DENSE_ROUNDING_ENERGY
    other_energy = _window_mean(other * other) + tuning.DENSE_ROUNDING_ENERGY
    correlates = _window_mean(own * other) > tuning.DENSE_MIN_CORRELATION * np.sqrt(own_energy * other_energy)

    gain = np.sqrt(own_energy / other_energy)
    slope = (own_slope + gain * other_slope) * (weights / 2)
    # Each pixel's equation is linear about its own shift, so the window averages shifts, not steps.
    moment = _window_mean(slope * (slope * shifts_px + gain * other - own))
    stepped_px = moment / (_window_mean(slope * slope) + np.float32(1e-9))
    chosen_px = np.where(np.abs(stepped_px - shifts_px) < tuning.DENSE_MAX_STEP_PX, stepped_px, shifts_px)
    return np.rint(chosen_px * FIXED_POINT).astype(np.int16), valid & correlates


def _detail_and_slope(image: Image) -> tuple[Floats, Floats]:
    """A band of the image that knows no brightness offset and interpolates well, and its slope along rows."""
    detail = cv2.Sobel(image, cv2.CV_32F, 1, 0, ksize=3, scale=1 / 8)
    detail = cv2.sepFilter2D(detail, -1, np.array([0.25, 0.5, 0.25]), np.ones(1))
    return detail, cv2.filter2D(detail, -1, _SLOPE)


def _warped(image: Floats, shifts_px: Floats) -> Floats:
    grid: Floats = np.indices(image.shape, np.float32)
    return cv2.remap(image, grid[1] - shifts_px, grid[0], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _window_mean(image: Floats) -> Floats:
    return cv2.blur(image, _WINDOW)
