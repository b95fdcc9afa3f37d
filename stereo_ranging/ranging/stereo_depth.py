"""Depth from a matched disparity. This is the one place where the disparity offset meets a match."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.array_math import clamped
from stereo_ranging.core.arrays import Floats, Mask
from stereo_ranging.core.objects import MatchStatus, ObjectDisparity
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.ranging import tuning
from stereo_ranging.ranging.depths import Depths
from stereo_ranging.ranging.outlines import ACROSS, LEFT, RIGHT, Outlines
from stereo_ranging.ranging.sizes import LENGTH, WIDTH, Sizes


class Matches(NamedTuple):
    """The better of each object's two matches: its face's where there is one, else its box's."""

    raw_disparity_px: Floats
    variance_px2: Floats
    is_refined: Mask
    box_disparity_px: Floats

    @classmethod
    def of(cls, objects: Sequence[ObjectDisparity]) -> "Matches":
        best = [each.best() if each.status is MatchStatus.MATCHED else (np.nan, np.nan) for each in objects]
        disparity_px, variance_px2 = np.array(best, float).reshape(-1, 2).T
        is_refined = np.isfinite([each.face_disparity_px for each in objects])
        box_disparity_px = np.array([each.disparity_px for each in objects], float)
        box_disparity_px[np.isinf(box_disparity_px)] = np.nan
        return cls(
            disparity_px, np.maximum(variance_px2, tuning.MIN_VARIANCE_PX2), is_refined, box_disparity_px
        )


def stereo_depths(
    matches: Matches,
    labels: Sequence[str],
    offset: OffsetEstimate,
    rig: StereoRig,
    outlines: Outlines,
    sizes: Sizes,
) -> Depths:
    """None where the disparity cannot be told from zero, as the depth then has no upper bound."""
    disparity_px = matches.raw_disparity_px + offset.offset_px
    depths = Depths.triangulated(
        rig.focal_baseline_px_m,
        np.where(np.isfinite(disparity_px), disparity_px, np.nan),
        np.sqrt((1 - tuning.REPEATED_SHARE) * matches.variance_px2),
        np.sqrt(tuning.REPEATED_SHARE * matches.variance_px2),
        offset.sigma_px,
    )
    bounded = depths.depth_m > tuning.MIN_SIGMAS_ABOVE_ZERO * depths.sigma_m
    if np.count_nonzero(outlines.cut):
        depths.bias_m = np.hypot(depths.bias_m, _length_out_of_view_m(depths.depth_m, outlines, sizes))
    lead_m, lead_sigma_m = _leads_m(labels, depths.depth_m * outlines.spans[:, ACROSS], sizes)
    depths.bias_m = np.hypot(depths.bias_m, lead_sigma_m)
    depths.depth_m = np.maximum(depths.depth_m - lead_m, depths.depth_m / 2)
    return depths.only(bounded)


def _leads_m(labels: Sequence[str], widths_m: Floats, sizes: Sizes) -> tuple[Floats, Floats]:
    """How far thin parts reach toward us from the body that is matched, and the sigma of that.

    A wheel points at us only as far as its two-wheeler's box is too narrow to show it from the side.
    """
    lead_m, sigma_m = np.reshape([tuning.LEADS_M.get(label, (0.0, 0.0)) for label in labels], (-1, 2)).T
    length_m, width_m = sizes.size_m[:, LENGTH], sizes.size_m[:, WIDTH]
    side_on = clamped((widths_m - width_m) / np.maximum(length_m - width_m, 1e-3), 0, 1) * (
        length_m > width_m
    )
    return lead_m * np.sqrt(1 - side_on**2), sigma_m


def _length_out_of_view_m(depth_m: Floats, outlines: Outlines, sizes: Sizes) -> Floats:
    """A vehicle alongside shows only the far part of its flank: its closest point is out of the image."""
    left, right = outlines.slopes[:, LEFT], outlines.slopes[:, RIGHT]
    leaves_image = (outlines.cut[:, RIGHT] & (left > 0)) | (outlines.cut[:, LEFT] & (right < 0))
    visible_m = depth_m * (right - left) / np.maximum(np.minimum(abs(left), abs(right)), 1e-6)
    return np.where(leaves_image & sizes.has_class, np.maximum(sizes.size_m[:, LENGTH] - visible_m, 0), 0)
