"""The face that looks at us.

Windows, flanks and background all lie behind the bumper. So a low band of the box is cut into upright strips,
each is aligned on its intensities, and the nearest stretch of strips is the face.
"""

from math import inf, nan, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.core.objects import PROFILE_STRIPS
from stereo_ranging.kernels.jit import compiled, inlined, spliced
from stereo_ranging.matching import tuning
from stereo_ranging.matching.aggregation import MATCHED, Shifts
from stereo_ranging.matching.alignment import Workspace, align, new_workspace
from stereo_ranging.matching.patches import window_over
from stereo_ranging.matching.profile import closest_shift, nearest_stretch
from stereo_ranging.matching.sampling import Grids
from stereo_ranging.matching.selection import Occluders, is_hidden
from stereo_ranging.matching.shapes import Regions


class Optics(NamedTuple):
    focal_baseline_px_m: float
    principal_shift_px: float
    row_shift_px: float
    row_sigma_px: float


class Faces(NamedTuple):
    """NaN for a box in which none was found."""

    shift_px: Floats
    variance_px2: Floats
    left_px: Floats
    right_px: Floats


class _Band(NamedTuple):
    """One object's strips, and the shifts that can belong to it."""

    left_px: float
    top_px: float
    bottom_px: float
    strip_px: float
    strips: int
    box_shift_px: float
    reach_px: float
    px_per_m: float


@compiled
def find_faces(
    left: Image,
    right: Image,
    boxes: Floats,
    regions: Regions,
    occluders: Occluders,
    grids: Grids,
    blocks: Shifts,
    whole: Shifts,
    optics: Optics,
    profiles: Floats,
) -> Floats:
    """The rows of `Faces`. Also fills each box's profile, as in `ObjectDisparity`."""
    faces = np.full((4, len(boxes)), nan)
    work, profile = new_workspace(), np.empty((2, PROFILE_STRIPS))
    for index in range(len(boxes)):
        if whole.status[index] != MATCHED:
            continue
        hiding = occluders.boxes[occluders.starts[index] : occluders.starts[index + 1]]
        band = _band_of(regions, whole, index, optics)
        shifts_px, variances_px2 = profile[0, : band.strips], profile[1, : band.strips]
        for strip in range(band.strips):
            measured = _census_shift(blocks, grids, index, regions.bodies[index], band, strip)
            if measured[0] > band.box_shift_px - tuning.FACE_SURELY_BEHIND_PX:
                measured = _measure(left, right, band, strip, strip, measured[0], hiding, optics, work)
            shifts_px[strip], variances_px2[strip] = measured
            profiles[index, 0, strip] = band.left_px + (strip + 0.5) * band.strip_px
            profiles[index, 1, strip] = measured[0] - optics.principal_shift_px
            profiles[index, 2, strip] = measured[1]
        first, last = nearest_stretch(shifts_px, variances_px2)
        if first >= 0:
            shift_px, variance_px2 = closest_shift(shifts_px, variances_px2, first, last)
            if (
                last > first
                and sqrt(variance_px2)
                > tuning.FACE_GOOD_ENOUGH_PX + tuning.FACE_GOOD_ENOUGH_M * band.px_per_m
            ):
                # Where light is scarce, strips that share one gain and offset do better than each alone.
                joint = _measure(left, right, band, first, last, shift_px, hiding, optics, work)
                if joint[1] < variance_px2:
                    shift_px, variance_px2 = joint
            unseen_px = _unseen_m(boxes[index], band, hiding, left.shape[1]) * band.px_per_m
            # What is very near cannot come metres nearer.
            unseen_px = min(
                unseen_px, tuning.FACE_MAX_UNSEEN_SHARE * abs(shift_px - optics.principal_shift_px)
            )
            faces[0, index], faces[1, index] = shift_px, variance_px2 + unseen_px**2
            faces[2, index] = band.left_px + first * band.strip_px
            faces[3, index] = band.left_px + (last + 1) * band.strip_px
    return faces


@inlined
def _band_of(regions: Regions, whole: Shifts, index: int, optics: Optics) -> _Band:
    shift_px, body, band = whole.shift_px[index], regions.bodies[index], regions.bands[index]
    px_per_m = (shift_px - optics.principal_shift_px) ** 2 / optics.focal_baseline_px_m
    reach_px = (
        regions.lengths_m[index] * px_per_m
        + tuning.FACE_CENSUS_SLACK_PX
        + tuning.FACE_BOX_SIGMAS * sqrt(whole.variance_px2[index])
    )
    roof_px = min(body[1] + tuning.FACE_ROOF_SHARE * (body[3] - body[1]), band[1])
    top_px = roof_px + (band[1] - roof_px) * min(
        tuning.FACE_WINDOW_SETBACK_M * px_per_m / tuning.FACE_HARMLESS_PX, 1.0
    )
    strips = min(max(int((band[2] - band[0]) / tuning.FACE_MIN_STRIP_PX), 1), PROFILE_STRIPS)
    return _Band(band[0], top_px, band[3], (band[2] - band[0]) / strips, strips, shift_px, reach_px, px_per_m)


@inlined
def _census_shift(
    blocks: Shifts, grids: Grids, index: int, body: Floats, band: _Band, strip: int
) -> tuple[float, float]:
    """Where a strip starts: at its surest block that can be the object's, else at the box's shift."""
    columns, rows = grids.columns[index], grids.rows[index]
    x_px = band.left_px + (strip + 0.5) * band.strip_px
    column = min(max(int((x_px - body[0]) / (body[2] - body[0]) * columns), 0), columns - 1)
    first_row = max(int((band.top_px - body[1]) / (body[3] - body[1]) * rows + 0.25), 0)
    last_row = min(int((band.bottom_px - body[1]) / (body[3] - body[1]) * rows - 0.25), rows - 1)
    shift_px, variance_px2 = band.box_shift_px, inf
    for row in range(first_row, last_row + 1):
        block = grids.first_block[index] + row * columns + column
        belongs = abs(blocks.shift_px[block] - band.box_shift_px) < band.reach_px
        if belongs and blocks.variance_px2[block] < variance_px2:
            shift_px, variance_px2 = blocks.shift_px[block], blocks.variance_px2[block]
    return shift_px, variance_px2


@spliced
def _measure(
    left: Image,
    right: Image,
    band: _Band,
    first: int,
    last: int,
    start_px: float,
    hiding: Floats,
    optics: Optics,
    work: Workspace,
) -> tuple[float, float]:
    """The shift of a stretch of strips, and its variance; NaN where it cannot be the object's."""
    left_px, right_px = band.left_px + first * band.strip_px, band.left_px + (last + 1) * band.strip_px
    window = window_over(left_px, band.top_px, right_px, band.bottom_px)
    shift_px, variance_px2 = align(
        left, right, window, hiding, start_px, optics.row_shift_px, optics.row_sigma_px, work
    )
    if not abs(shift_px - band.box_shift_px) < band.reach_px:
        return nan, nan
    return shift_px, variance_px2 + max(abs(shift_px - start_px) - tuning.FACE_CENSUS_SLACK_PX, 0.0) ** 2


@inlined
def _unseen_m(box: Floats, band: _Band, hiding: Floats, image_width_px: int) -> float:
    """How much nearer the object may come in the part of its band that a camera cannot see."""
    hidden = 0
    for strip in range(band.strips):
        hidden += is_hidden(band.left_px + (strip + 0.5) * band.strip_px, band.bottom_px, hiding)
    edge_px = tuning.FACE_EDGE_PX + tuning.FACE_EDGE_SHARE * (box[2] - box[0])
    is_outside = box[0] < max(band.box_shift_px, 0) + edge_px or box[2] > image_width_px - 1 - edge_px
    return max(tuning.FACE_HIDDEN_M * hidden / band.strips, tuning.FACE_OUTSIDE_M * is_outside)
