"""Whether images that pass for raw are rectified already, as their own rows show.

Some converters and drivers publish rectified images as `image_raw`, beside the raw camera's calibration.
"""

from __future__ import annotations

import cv2
import numpy as np

from stereo_ranging.conversions.rectifier import Rectifier
from stereo_ranging.core.arrays import Floats, Image

_CORNERS = 500
_MIN_MATCHES = 30
_MAX_DESCRIPTOR_DISTANCE_BITS = 50
_ALIGNED_PX = 1.0
_MIN_ALIGNED_SHARE = 0.6
_MAX_SHARE_RATIO = 0.6


def is_rectified_already(left: Image, right: Image, rectifiers: tuple[Rectifier | None, ...]) -> bool | None:
    """True where corners share their rows as given, and clearly fewer do once rectified.

    None where the pair shows too little to tell.
    """
    as_given = _aligned_share(left, right)
    if as_given is None:
        return None
    if as_given < _MIN_ALIGNED_SHARE:
        return False
    images = (
        rectify(image) if rectify else image for rectify, image in zip(rectifiers, (left, right), strict=True)
    )
    return (_aligned_share(*images) or 0.0) < _MAX_SHARE_RATIO * as_given


def _aligned_share(left: Image, right: Image) -> float | None:
    gaps_px = _row_gaps_px(left, right)
    return float(np.mean(np.abs(gaps_px) <= _ALIGNED_PX)) if len(gaps_px) >= _MIN_MATCHES else None


def _row_gaps_px(left: Image, right: Image) -> Floats:
    finder = cv2.ORB.create(_CORNERS, nlevels=1)
    (left_corners, left_bits), (right_corners, right_bits) = (
        finder.detectAndCompute(image, None) for image in (left, right)
    )
    if not (left_corners and right_corners):
        return np.zeros(0)
    matches = cv2.BFMatcher(cv2.NORM_HAMMING, crossCheck=True).match(left_bits, right_bits)
    return np.array(
        [
            right_corners[match.trainIdx].pt[1] - left_corners[match.queryIdx].pt[1]
            for match in matches
            if match.distance <= _MAX_DESCRIPTOR_DISTANCE_BITS
        ]
    )
