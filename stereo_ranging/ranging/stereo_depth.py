"""Depth from a matched disparity. This is the one place where the disparity offset meets a match."""

from collections.abc import Sequence
from math import isnan, nan, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.objects import MatchStatus, ObjectDisparity
from stereo_ranging.core.rig import Pinhole
from stereo_ranging.kernels.jit import hot_loop, inlined
from stereo_ranging.ranging import tuning
from stereo_ranging.ranging.depths import BIAS, DEPTH, triangulate
from stereo_ranging.ranging.outlines import ACROSS, BOTTOM, DOWN, LEFT, RIGHT, TOP, Outlines
from stereo_ranging.ranging.sizes import HEIGHT, LENGTH, WIDTH, Sizes


class Matches(NamedTuple):
    """The better of each object's two matches: its face's where there is one, else its box's."""

    raw_disparity_px: Floats
    variance_px2: Floats
    face_disparity_px: Floats
    box_disparity_px: Floats
    lead_m: Floats
    lead_sigma_m: Floats
    """How far thin parts of its class reach toward us from the body that is matched."""

    @classmethod
    def of(cls, objects: Sequence[ObjectDisparity]) -> "Matches":
        rows = [
            (
                *(each.best() if each.status is MatchStatus.MATCHED else (nan, nan)),
                each.face_disparity_px,
                each.disparity_px,
                *tuning.LEADS_M.get(each.detection.label, (0.0, 0.0)),
            )
            for each in objects
        ]
        return cls._make(np.array(rows, float).reshape(-1, len(cls._fields)).T.copy())


@hot_loop
def stereo_depths(
    matches: Matches,
    offset_px: float,
    sigma_px: float,
    camera: Pinhole,
    outlines: Outlines,
    sizes: Sizes,
    table: Floats,
) -> None:
    for row in range(len(outlines.boxes_px)):
        variance_px2 = np.maximum(matches.variance_px2[row], tuning.MIN_VARIANCE_PX2)
        sigmas_px = (
            sqrt((1 - tuning.REPEATED_SHARE) * variance_px2),
            sqrt(tuning.REPEATED_SHARE * variance_px2),
            sigma_px,
        )
        disparity_px = matches.raw_disparity_px[row] + offset_px
        triangulate(
            table, row, camera.focal_baseline_px_m, disparity_px, sigmas_px, tuning.MIN_SIGMAS_ABOVE_ZERO
        )
        depth_m = table[DEPTH, row]
        if not isnan(depth_m):
            unseen_m = _length_out_of_view_m(depth_m, outlines, sizes, row)
            table[BIAS, row] = sqrt(table[BIAS, row] ** 2 + unseen_m**2 + matches.lead_sigma_m[row] ** 2)
            lead_m = matches.lead_m[row] * _end_on_share(
                depth_m * outlines.spans[row, ACROSS], sizes.size_m[row]
            )
            table[DEPTH, row] = max(depth_m - lead_m, depth_m / 2)


@inlined
def _end_on_share(seen_width_m: float, size_m: Floats) -> float:
    """A wheel points at us only as far as its two-wheeler's box is too narrow to show it from the side."""
    if size_m[LENGTH] <= size_m[WIDTH]:
        return 1.0
    side_on = (seen_width_m - size_m[WIDTH]) / max(size_m[LENGTH] - size_m[WIDTH], 1e-3)
    return sqrt(1 - min(max(side_on, 0.0), 1.0) ** 2)


@inlined
def length_beside_image_m(depth_m: float, outlines: Outlines, sizes: Sizes, row: int) -> float:
    """A vehicle alongside shows only the far part of its flank."""
    left, right = outlines.slopes[row, LEFT], outlines.slopes[row, RIGHT]
    leaves_image = (outlines.cut[row, RIGHT] and left > 0) or (outlines.cut[row, LEFT] and right < 0)
    visible_m = depth_m * (right - left) / max(min(abs(left), abs(right)), 1e-6)
    return max(sizes.size_m[row, LENGTH] - visible_m, 0.0) * leaves_image * sizes.has_class[row]


@inlined
def _length_out_of_view_m(depth_m: float, outlines: Outlines, sizes: Sizes, row: int) -> float:
    """Beside the image, or below it, where a vehicle shows only its roof."""
    is_seen_from_above = outlines.cut[row, BOTTOM] and outlines.slopes[row, TOP] > 0
    hidden_share = max(1 - depth_m * outlines.spans[row, DOWN] / sizes.size_m[row, HEIGHT], 0.0)
    below_m = tuning.ROOF_SETBACK_SHARE * sizes.size_m[row, LENGTH] * hidden_share * is_seen_from_above
    is_in_corner = outlines.cut[row, BOTTOM] and outlines.cut[row, LEFT] != outlines.cut[row, RIGHT]
    below_m = max(below_m, tuning.CORNER_SETBACK_SHARE * sizes.size_m[row, LENGTH] * is_in_corner)
    return max(length_beside_image_m(depth_m, outlines, sizes, row), below_m * sizes.has_class[row])
