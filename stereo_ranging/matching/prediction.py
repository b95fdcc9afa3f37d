"""Spares a known object the search. Its face is aligned from where its disparity is predicted to be.

That measures how far the result of the last search has moved. If it fits badly, the search runs after all.
"""

from math import isnan, sqrt

from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.core.objects import PROFILE_STRIPS
from stereo_ranging.kernels.boxes import overlap
from stereo_ranging.kernels.jit import hot_loop, inlined, spliced
from stereo_ranging.matching import tuning
from stereo_ranging.matching.alignment import Workspace
from stereo_ranging.matching.box_match import COLUMNS, DISPARITIES, VARIANCES, BoxMatch, BoxMatches
from stereo_ranging.matching.face import Optics, band_of, measure_strips, unseen_m
from stereo_ranging.matching.profile import weighted_mean
from stereo_ranging.matching.selection import Occluders


@hot_loop
def match_predicted(
    left: Image,
    right: Image,
    found: BoxMatches,
    before: BoxMatches,
    step_s: float,
    search_period_s: float,
    occluders: Occluders,
    optics: Optics,
    work: Workspace,
) -> None:
    """Links each box to the frame before. Sets `is_predicted` for those that need no search."""
    for index, one in enumerate(found):
        one.earlier, best = -1, tuning.PREDICTION_MIN_IOU
        for place in range(len(before)):
            shared = overlap(one.box, before[place].box)
            if shared > best and not isnan(before[place].face_shift_px):
                one.earlier, best = place, shared
        if one.earlier >= 0 and before[one.earlier].unsearched_s + step_s < search_period_s:
            _continue(one, before[one.earlier], step_s)
            hiding = occluders.boxes[occluders.starts[index] : occluders.starts[index + 1]]
            one.is_predicted = _align_face(left, right, one, hiding, optics, work)


@hot_loop
def prepare_next(
    found: BoxMatches, before: BoxMatches, step_s: float, search_period_s: float, principal_shift_px: float
) -> None:
    for index, one in enumerate(found):
        if not one.is_predicted:
            one.searched_variance_px2, one.unsearched_s = one.face_variance_px2, 0.0
        if one.earlier < 0:  # Objects that appear together take their searches in different frames.
            one.rate_px_s, one.unsearched_s = 0.0, search_period_s * index / len(found)
            continue
        last = before[one.earlier]
        moved_px = one.face_shift_px - last.face_shift_px
        gain = min(step_s / tuning.PREDICTION_RATE_SPAN_S, 1.0) if last.earlier >= 0 else 1.0
        # At a steady speed, the rate grows as the square of the disparity.
        growth = 1 + moved_px / max(last.face_shift_px - principal_shift_px, 2 * abs(moved_px), 1.0)
        one.rate_px_s = (last.rate_px_s + gain * (moved_px / step_s - last.rate_px_s)) * growth**2


@inlined
def _continue(one: BoxMatch, last: BoxMatch, step_s: float) -> None:
    one.status, one.shift_px, one.variance_px2 = last.status, last.shift_px, last.variance_px2
    one.strip_count, one.face_first, one.face_last = last.strip_count, last.face_first, last.face_last
    one.face_shift_px, one.searched_variance_px2 = last.face_shift_px, last.searched_variance_px2
    one.unseen_m, one.unsearched_s = last.unseen_m, last.unsearched_s + step_s
    for strip in range(PROFILE_STRIPS):
        one.profile[DISPARITIES, strip] = last.profile[DISPARITIES, strip]
        one.profile[VARIANCES, strip] = last.profile[VARIANCES, strip]
    _move(one, last.rate_px_s * step_s)


@spliced
def _align_face(
    left: Image, right: Image, one: BoxMatch, hiding: Floats, optics: Optics, work: Workspace
) -> bool:
    """Takes the face's strips from the middle on, until their error no longer matters."""
    band = band_of(one, optics)
    disparities_px = one.profile[DISPARITIES]
    variances_px2 = one.profile[VARIANCES]
    if unseen_m(one.box, band, hiding, left.shape[1]) > one.unseen_m:
        return False
    count = one.face_last - one.face_first + 1
    _, face_px2 = weighted_mean(disparities_px, variances_px2, one.face_first, one.face_last)
    is_faint = count > 1 and face_px2 > band.good_enough_px**2
    errors = weight = searched_weight = added_px2 = 0.0
    for turn in range(count):
        first = last = one.face_first + ((count - 1) // 2 + turn) % count
        start_px, searched_px2 = disparities_px[first] + optics.principal_shift_px, variances_px2[first]
        if is_faint:  # As in the search, its strips do better together.
            first, last, start_px, searched_px2 = one.face_first, one.face_last, one.face_shift_px, face_px2
        if not isnan(start_px):
            shift_px, variance_px2 = measure_strips(
                left, right, band, first, last, start_px, hiding, optics, work
            )
            errors, weight = errors + (shift_px - start_px) / variance_px2, weight + 1 / variance_px2
            searched_weight += 1 / searched_px2
            # The last search's error in these strips cancels only if they are all that it took.
            is_whole = is_faint or turn == count - 1
            added_px2 = 1 / weight + (-1 if is_whole else 1) / searched_weight
            if is_whole or sqrt(added_px2) < tuning.PREDICTION_NEGLIGIBLE_SHARE * band.good_enough_px:
                break
    _move(one, errors / weight)
    one.face_variance_px2 = one.searched_variance_px2 + max(added_px2, 0.0)
    one.face_left_px = band.left_px + one.face_first * band.strip_px
    one.face_right_px = band.left_px + (one.face_last + 1) * band.strip_px
    for strip in range(band.strips):
        one.profile[COLUMNS, strip] = band.left_px + (strip + 0.5) * band.strip_px
    return (
        abs(errors / weight) < tuning.FACE_CENSUS_TOLERANCE_PX
        and searched_weight < tuning.PREDICTION_MAX_VARIANCE_RATIO * weight
    )


@inlined
def _move(one: BoxMatch, by_px: float) -> None:
    one.shift_px, one.face_shift_px = one.shift_px + by_px, one.face_shift_px + by_px
    for strip in range(one.strip_count):
        one.profile[DISPARITIES, strip] += by_px
