"""Spares a known object the census search: its strips start from where their disparity is predicted to be.

The alignment on intensities still measures them. If it disagrees, the search runs after all.
"""

from stereo_ranging.kernels.boxes import overlap
from stereo_ranging.kernels.jit import hot_loop, inlined
from stereo_ranging.matching import tuning
from stereo_ranging.matching.box_match import BoxMatch, BoxMatches


@hot_loop
def predict(found: BoxMatches, before: BoxMatches, step_s: float, search_period_s: float) -> None:
    """Links each box to the frame before. Unless a search is due, it gets the last one's result, moved on."""
    for one in found:
        one.earlier, best = -1, tuning.PREDICTION_MIN_IOU
        for index in range(len(before)):
            shared = overlap(one.box, before[index].box)
            if shared > best and before[index].aligned_strips:
                one.earlier, best = index, shared
        if one.earlier >= 0 and before[one.earlier].unsearched_s + step_s < search_period_s:
            last = before[one.earlier]
            one.is_predicted, one.status, one.strip_count = True, last.status, last.strip_count
            one.shift_px, one.variance_px2, one.support = last.shift_px, last.variance_px2, last.support
            one.searched_step_px, one.searched_strips = last.searched_step_px, last.searched_strips
            one.searched_variance_px2, one.unsearched_s = (
                last.searched_variance_px2,
                last.unsearched_s + step_s,
            )
            for strip in range(last.strip_count):
                one.strip_shifts_px[strip] = last.strip_shifts_px[strip]
                one.strip_variances_px2[strip] = last.strip_variances_px2[strip]
            _move(one, last.rate_px_s * step_s)


@hot_loop
def check_predictions(found: BoxMatches) -> None:
    """A prediction stands only if most strips were found there, about as well as after the last search."""
    for one in found:
        if one.is_predicted:
            error_px = one.step_px - one.searched_step_px
            one.is_predicted = (
                abs(error_px) < tuning.FACE_CENSUS_SLACK_PX
                and 2 * one.aligned_strips > one.searched_strips
                and one.face_variance_px2 < tuning.PREDICTION_MAX_VARIANCE_RATIO * one.searched_variance_px2
            )
            _move(one, error_px)


@hot_loop
def prepare_next(found: BoxMatches, before: BoxMatches, step_s: float, search_period_s: float, principal_shift_px: float) -> None:
    for index, one in enumerate(found):
        if not one.is_predicted:
            one.searched_step_px, one.searched_strips = one.step_px, one.aligned_strips
            one.searched_variance_px2, one.unsearched_s = one.face_variance_px2, 0.0
        if one.earlier < 0:  # Objects that appear together take their searches in different frames.
            one.rate_px_s, one.unsearched_s = 0.0, search_period_s * index / len(found)
            continue
        last = before[one.earlier]
        if one.is_predicted:
            moved_px = one.shift_px - last.shift_px
        else:
            moved_px = one.face_shift_px - last.face_shift_px
        gain = min(step_s / tuning.PREDICTION_RATE_SPAN_S, 1.0) if last.earlier >= 0 else 1.0
        # At a steady speed, the rate grows as the square of the disparity.
        growth = 1 + moved_px / max(last.shift_px - principal_shift_px, 2 * abs(moved_px), 1.0)
        one.rate_px_s = (last.rate_px_s + gain * (moved_px / step_s - last.rate_px_s)) * growth**2


@inlined
def _move(one: BoxMatch, by_px: float) -> None:
    one.shift_px += by_px
    for strip in range(one.strip_count):
        one.strip_shifts_px[strip] += by_px
