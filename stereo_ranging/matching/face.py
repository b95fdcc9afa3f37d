"""The face that looks at us.

Windows, flanks and background all lie behind the bumper. So a low band of the box is cut into upright strips,
each is aligned on its intensities, and the nearest stretch of strips is the face.
"""

from math import inf, isnan, nan, sqrt
from typing import NamedTuple

from stereo_ranging.core.arrays import Floats, Image, Integers
from stereo_ranging.core.objects import PROFILE_STRIPS
from stereo_ranging.kernels.jit import hot_loop, inlined, spliced
from stereo_ranging.matching import tuning
from stereo_ranging.matching.aggregation import INCONSISTENT, MATCHED, Shifts
from stereo_ranging.matching.alignment import Workspace, align
from stereo_ranging.matching.box_match import COLUMNS, DISPARITIES, VARIANCES, BoxMatch, BoxMatches
from stereo_ranging.matching.patches import window_over
from stereo_ranging.matching.profile import closest_shift, nearest_stretch
from stereo_ranging.matching.sampling import Grids
from stereo_ranging.matching.selection import Occluders, is_hidden


class Optics(NamedTuple):
    focal_baseline_px_m: float
    principal_shift_px: float
    row_shift_px: float
    row_sigma_px: float


class Band(NamedTuple):
    """One object's strips, and the shifts that can belong to it."""

    left_px: float
    top_px: float
    bottom_px: float
    strip_px: float
    strips: int
    box_shift_px: float
    reach_px: float
    px_per_m: float
    good_enough_px: float
    """A sigma that more work need not improve."""


@hot_loop
def take_search(
    found: BoxMatches,
    searched: Integers,
    grids: Grids,
    blocks: Shifts,
    whole: Shifts,
    optics: Optics,
    refines: bool,
) -> None:
    """Records the census search of the `searched` boxes, and where it starts each of their strips."""
    for index in range(len(searched)):
        one = found[searched[index]]
        one.status, one.shift_px = whole.status[index], whole.shift_px[index]
        one.variance_px2, one.support = whole.variance_px2[index], whole.support[index]
        one.strip_count = min(
            max(int((one.band[2] - one.band[0]) / tuning.FACE_MIN_STRIP_PX), 1), PROFILE_STRIPS
        )
        one.face_shift_px = one.face_variance_px2 = one.face_left_px = one.face_right_px = nan
        one.profile[:], band = nan, band_of(one, optics)
        for strip in range(one.strip_count * (one.status == MATCHED and refines)):
            start = _census_shift(blocks, grids, index, one.body, band, strip)
            one.profile[DISPARITIES, strip], one.profile[VARIANCES, strip] = start


@hot_loop
def find_faces(
    left: Image, right: Image, found: BoxMatches, occluders: Occluders, optics: Optics, work: Workspace
) -> None:
    """Fills the face and the profile of each box that the search has matched."""
    for index, one in enumerate(found):
        if one.status == MATCHED and not one.is_predicted:
            hiding = occluders.boxes[occluders.starts[index] : occluders.starts[index + 1]]
            _find_face(left, right, one, hiding, optics, work)
            if isnan(one.face_shift_px) and one.support < tuning.MIN_FACELESS_SUPPORT:
                one.status, one.shift_px, one.variance_px2 = INCONSISTENT, nan, nan


@spliced
def _find_face(
    left: Image, right: Image, one: BoxMatch, hiding: Floats, optics: Optics, work: Workspace
) -> None:
    band = band_of(one, optics)
    shifts_px, variances_px2 = one.profile[DISPARITIES, : band.strips], one.profile[VARIANCES, : band.strips]
    for strip in range(band.strips):
        one.profile[COLUMNS, strip] = band.left_px + (strip + 0.5) * band.strip_px
        if shifts_px[strip] > band.box_shift_px - tuning.FACE_SURELY_BEHIND_PX:
            measured = measure_strips(left, right, band, strip, strip, shifts_px[strip], hiding, optics, work)
            shifts_px[strip], variances_px2[strip] = measured
    one.face_first, one.face_last = first, last = nearest_stretch(shifts_px, variances_px2)
    if first >= 0:
        shift_px, variance_px2 = closest_shift(shifts_px, variances_px2, first, last)
        if last > first and sqrt(variance_px2) > band.good_enough_px:
            # Where light is scarce, strips that share one gain and offset do better than each alone.
            joint = measure_strips(left, right, band, first, last, shift_px, hiding, optics, work)
            if joint[1] < variance_px2:
                shift_px, variance_px2 = joint
        one.unseen_m = unseen_m(one.box, band, hiding, left.shape[1])
        # What is very near cannot come metres nearer.
        most_px = tuning.FACE_MAX_UNSEEN_SHARE * abs(shift_px - optics.principal_shift_px)
        one.face_shift_px = shift_px
        one.face_variance_px2 = variance_px2 + min(one.unseen_m * band.px_per_m, most_px) ** 2
        one.face_left_px = band.left_px + first * band.strip_px
        one.face_right_px = band.left_px + (last + 1) * band.strip_px
    for strip in range(band.strips):
        shifts_px[strip] -= optics.principal_shift_px


@inlined
def band_of(one: BoxMatch, optics: Optics) -> Band:
    shift_px, body, band, strips = one.shift_px, one.body, one.band, one.strip_count
    px_per_m = (shift_px - optics.principal_shift_px) ** 2 / optics.focal_baseline_px_m
    reach_px = (
        one.length_m * px_per_m
        + tuning.FACE_CENSUS_TOLERANCE_PX
        + tuning.FACE_BOX_SIGMAS * sqrt(one.variance_px2)
    )
    roof_px = min(body[1] + tuning.FACE_ROOF_SHARE * (body[3] - body[1]), band[1])
    top_px = roof_px + (band[1] - roof_px) * min(
        tuning.FACE_WINDOW_SETBACK_M * px_per_m / tuning.FACE_NEGLIGIBLE_PX, 1.0
    )
    enough_px = tuning.FACE_GOOD_ENOUGH_PX + tuning.FACE_GOOD_ENOUGH_M * px_per_m
    return Band(
        band[0],
        top_px,
        band[3],
        (band[2] - band[0]) / strips,
        strips,
        shift_px,
        reach_px,
        px_per_m,
        enough_px,
    )


@inlined
def _census_shift(
    blocks: Shifts, grids: Grids, index: int, body: Floats, band: Band, strip: int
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
def measure_strips(
    left: Image,
    right: Image,
    band: Band,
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
    return shift_px, variance_px2 + max(abs(shift_px - start_px) - tuning.FACE_CENSUS_TOLERANCE_PX, 0.0) ** 2


@inlined
def unseen_m(box: Floats, band: Band, hiding: Floats, image_width_px: int) -> float:
    """How much nearer the object may come in the part of its band that a camera cannot see."""
    hidden = 0
    for strip in range(band.strips):
        hidden += is_hidden(band.left_px + (strip + 0.5) * band.strip_px, band.bottom_px, hiding)
    edge_px = tuning.FACE_EDGE_PX + tuning.FACE_EDGE_SHARE * (box[2] - box[0])
    is_outside = box[0] < max(band.box_shift_px, 0) + edge_px or box[2] > image_width_px - 1 - edge_px
    return max(tuning.FACE_HIDDEN_M * hidden / band.strips, tuning.FACE_OUTSIDE_M * is_outside)
