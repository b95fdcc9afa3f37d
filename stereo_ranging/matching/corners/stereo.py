"""Corners of the left image, sought in the right one."""

from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers, Mask
from stereo_ranging.matching import tuning
from stereo_ranging.matching.corners.alignment import align
from stereo_ranging.matching.corners.image import CornerImage
from stereo_ranging.matching.corners.sampling import unwarped
from stereo_ranging.matching.corners.search import search


class CornerMatches(NamedTuple):
    """In pixels of the full image; one entry for each corner that was found again, and in one place only."""

    clear_corner_count: int
    """How many corners should have been found: far above the noise, and on no repeating pattern."""
    points: Floats
    """(N, 2) in the left image."""
    shifts: Floats
    """`x_left - x_right`."""
    row_shifts: Floats
    """`y_right - y_left`."""


class StereoCorners(NamedTuple):
    """Matches that are aligned to a fraction of a pixel."""

    left_px: Floats
    right_px: Floats
    variances_px2: Floats
    """(N, 2), across and down."""
    slants: Floats
    """(N, 2): how much disparity grows for each pixel across and down."""

    def where(self, chosen: Mask | Integers) -> "StereoCorners":
        return StereoCorners(*(values[chosen] for values in self))

    def are_in(self, boxes_px: Floats, with_patches: bool = False) -> Mask:
        """Whether each one, or else a part of its patch, lies in any of the boxes that `box_array` gives."""
        margins_px = np.repeat([-1, 1], 2) * tuning.PATCH_RADIUS * with_patches
        points_px, boxes_px = self.left_px[:, None], boxes_px + margins_px
        return np.all((points_px >= boxes_px[:, :2]) & (points_px <= boxes_px[:, 2:]), axis=2).any(axis=1)


def match_corners(
    left: CornerImage,
    right: CornerImage,
    count: int,
    reach_px: tuple[float, float],
    middle_shift_px: float = 0.0,
) -> CornerMatches:
    """Up to `count` corners, each sought within `reach_px` across and down of the middle shift."""
    points_px, clear_count = left.corners(count)
    found = search(left, right, points_px, points_px - (middle_shift_px, 0), reach_px)
    is_found = found.is_distinct & (found.correlations >= tuning.CORNER_MIN_CORRELATION)
    is_repeated = ~found.is_distinct & (found.correlations >= tuning.CORNER_REPEAT_CORRELATION)
    across_px, down_px = (found.points_px - points_px)[is_found].T
    return CornerMatches(clear_count - int(is_repeated.sum()), points_px[is_found], -across_px, down_px)


def refine_matches(left: CornerImage, right: CornerImage, matches: CornerMatches) -> StereoCorners:
    guesses_px = matches.points + np.column_stack([-matches.shifts, matches.row_shifts])
    return _aligned(left, right, matches.points, guesses_px)[0]


def match_again(
    left: CornerImage,
    right: CornerImage,
    points_px: Floats,
    guesses_px: Floats,
    reach_px: tuple[float, float],
) -> tuple[StereoCorners, Integers]:
    """Given points, each sought near its own guess. Also returns the indices of those that were found."""
    found = search(left, right, points_px, guesses_px, reach_px)
    indices = np.flatnonzero(found.is_distinct & (found.correlations >= tuning.CORNER_MIN_CORRELATION))
    corners, kept = _aligned(left, right, points_px[indices], found.points_px[indices])
    return corners, indices[kept]


def _aligned(
    left: CornerImage, right: CornerImage, points_px: Floats, guesses_px: Floats
) -> tuple[StereoCorners, Mask]:
    aligned = align(left, right, points_px, guesses_px, unwarped(len(guesses_px)), tuning.STEREO_WARP_SIGMAS)
    kept = aligned.is_aligned & (abs(aligned.points_px - guesses_px).max(axis=1) < left.scale + 1)
    variances_px2 = aligned.covariances_px2[kept].diagonal(axis1=1, axis2=2)
    slants = (1, 0) - aligned.warps[kept, 0]
    return StereoCorners(points_px[kept], aligned.points_px[kept], variances_px2, slants), kept
