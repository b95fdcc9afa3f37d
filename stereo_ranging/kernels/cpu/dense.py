"""Dense matching with OpenCV."""

from collections.abc import Sequence

import cv2
import numpy as np

from stereo_ranging.core.arrays import Image, Integers
from stereo_ranging.kernels.interface import FIXED_POINT, BlockMatchSettings, SemiGlobalSettings


def block_match(left: Image, right: Image, settings: BlockMatchSettings) -> Integers:
    if _too_small(left, settings):
        return _all_invalid(left, settings)
    matcher = cv2.StereoBM.create(settings.shift_count, settings.block_size)
    matcher.setMinDisparity(settings.min_shift)
    matcher.setPreFilterCap(settings.prefilter_cap)
    matcher.setTextureThreshold(settings.texture_threshold)
    matcher.setUniquenessRatio(settings.uniqueness_ratio)
    return matcher.compute(left, right)


def semi_global_match(left: Image, right: Image, settings: SemiGlobalSettings) -> Integers:
    if _too_small(left, settings):
        return _all_invalid(left, settings)
    matcher = cv2.StereoSGBM.create(
        minDisparity=settings.min_shift,
        numDisparities=settings.shift_count,
        blockSize=settings.block_size,
        P1=settings.p1,
        P2=settings.p2,
        disp12MaxDiff=settings.left_right_tolerance,
        uniquenessRatio=settings.uniqueness_ratio,
        mode=cv2.STEREO_SGBM_MODE_HH4,
    )
    return matcher.compute(left, right)


def count_valid_matches(
    left: Image, right: Image, row_shifts: Sequence[int], settings: BlockMatchSettings
) -> Integers:
    margin = max(map(abs, row_shifts), default=0)
    rows = max(len(left) - 2 * margin, 0)
    maps = (
        block_match(left[margin:][:rows], right[margin + shift :][:rows], settings) for shift in row_shifts
    )
    return np.array([np.count_nonzero(map_ > settings.min_shift * FIXED_POINT) for map_ in maps], np.int64)


def _too_small(image: Image, settings: BlockMatchSettings | SemiGlobalSettings) -> bool:
    """OpenCV throws where no pixel has room for its window and its whole search."""
    searched = max(settings.min_shift + settings.shift_count, 0) - min(settings.min_shift, 0)
    return min(image.shape[0], image.shape[1] - searched) <= settings.block_size


def _all_invalid(image: Image, settings: BlockMatchSettings | SemiGlobalSettings) -> Integers:
    return np.full(image.shape, (settings.min_shift - 1) * FIXED_POINT, np.int16)
