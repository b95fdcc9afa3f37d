"""Corners that are matched across a raw pair, and whether their rows show it to be rectified already."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from stereo_ranging.conversions.rectifier import Rectifier
from stereo_ranging.core.arrays import Floats, Image

_CORNERS = 500
_FINE_CORNERS = 2000
_PATCH_PX = (11, 11)
_MAX_REFINEMENT_PX = 2.0
_MIN_MATCHES = 30
_MAX_DESCRIPTOR_DISTANCE_BITS = 50
ALIGNED_PX = 1.0
_MIN_ALIGNED_SHARE = 0.6
_MAX_SHARE_RATIO = 0.6


class Matches(NamedTuple):
    """Each is (N, 2): column and row."""

    left_px: Floats
    right_px: Floats


def fine_matches(left: Image, right: Image) -> Matches | None:
    """To a fraction of a pixel. None where the pair shows too little."""
    coarse = _matches(left, right, _FINE_CORNERS)
    if coarse is None:
        return None
    refined_px, is_found, _ = cv2.calcOpticalFlowPyrLK(
        left,
        right,
        coarse.left_px,
        coarse.right_px.copy(),
        winSize=_PATCH_PX,
        maxLevel=0,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    is_kept = (is_found.ravel() > 0) & (abs(refined_px - coarse.right_px).max(axis=1) <= _MAX_REFINEMENT_PX)
    return Matches(coarse.left_px[is_kept], refined_px[is_kept]) if is_kept.sum() >= _MIN_MATCHES else None


def is_rectified_already(left: Image, right: Image, rectifiers: tuple[Rectifier | None, ...]) -> bool | None:
    """True where corners share their rows as given, and clearly fewer do once rectified.

    Some drivers publish rectified images as `image_raw`. None where the pair shows too little to tell.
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
    matches = _matches(left, right, _CORNERS)
    if matches is None:
        return None
    _, row_gaps_px = (matches.right_px - matches.left_px).T
    return float(np.mean(np.abs(row_gaps_px) <= ALIGNED_PX))


def _matches(left: Image, right: Image, corner_count: int) -> Matches | None:
    finder = cv2.ORB.create(corner_count, nlevels=1)
    (left_corners, left_bits), (right_corners, right_bits) = (
        finder.detectAndCompute(image, None) for image in (left, right)
    )
    if not (left_corners and right_corners):
        return None
    found = cv2.BFMatcher(cv2.NORM_HAMMING, crossCheck=True).match(left_bits, right_bits)
    alike = [match for match in found if match.distance <= _MAX_DESCRIPTOR_DISTANCE_BITS]
    if len(alike) < _MIN_MATCHES:
        return None
    return Matches(
        np.array([left_corners[match.queryIdx].pt for match in alike], np.float32),
        np.array([right_corners[match.trainIdx].pt for match in alike], np.float32),
    )
