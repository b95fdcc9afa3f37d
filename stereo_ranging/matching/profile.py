"""The nearest stretch of a disparity profile. A strip with no measurement is NaN."""

from math import inf, isnan, sqrt

from stereo_ranging.core.arrays import Floats
from stereo_ranging.kernels.jit import inlined
from stereo_ranging.matching import tuning


@inlined
def nearest_stretch(shifts_px: Floats, variances_px2: Floats) -> tuple[int, int]:
    """The first and last strip of the face; (-1, -1) for an empty profile."""
    first = last = -1
    surest_px = -inf
    for start in range(len(shifts_px)):
        for end in range(start, len(shifts_px)):
            if not (isnan(shifts_px[start]) or isnan(shifts_px[end])):
                mean_px, variance_px2 = weighted_mean(shifts_px, variances_px2, start, end)
                sure_px = mean_px - tuning.STRIP_SURE_SIGMAS * sqrt(variance_px2)
                if sure_px > surest_px:
                    first, last, surest_px = start, end, sure_px
    if first < 0:
        return first, last
    mean_px, variance_px2 = weighted_mean(shifts_px, variances_px2, first, last)
    return (
        _same_surface_until(shifts_px, variances_px2, first, -1, mean_px, variance_px2),
        _same_surface_until(shifts_px, variances_px2, last, 1, mean_px, variance_px2),
    )


@inlined
def closest_shift(shifts_px: Floats, variances_px2: Floats, first: int, last: int) -> tuple[float, float]:
    """The shift of a face's closest point, and its variance."""
    mean_px, variance_px2 = weighted_mean(shifts_px, variances_px2, first, last)
    misfit, count = 0.0, 0
    for strip in range(first, last + 1):
        if not isnan(shifts_px[strip]):
            misfit += (shifts_px[strip] - mean_px) ** 2 / variances_px2[strip]
            count += 1
    if count > 1:
        return mean_px, variance_px2 * max(misfit / (count - 1), 1.0)
    # One strip alone is a corner or the end of a slope, and its mean lies short of the tip.
    fall_px = min(_fall(shifts_px, variances_px2, first, -1), _fall(shifts_px, variances_px2, last, 1))
    tip_px = 0.0 if fall_px == inf else fall_px / 3
    # No neighbour confirms it, either: a raindrop or a highlight can raise one strip too.
    lead_px = min(_lead(shifts_px, first, -1), _lead(shifts_px, first, 1))
    return mean_px + tip_px, variance_px2 + (
        0.0 if lead_px == inf else tuning.STRIP_LONE_LEAD_SHARE * lead_px
    ) ** 2


@inlined
def _next_measured(shifts_px: Floats, strip: int, step: int) -> int:
    """The next measured strip in the direction of `step`, or -1."""
    strip += step
    while 0 <= strip < len(shifts_px):
        if not isnan(shifts_px[strip]):
            return strip
        strip += step
    return -1


@inlined
def _lead(shifts_px: Floats, strip: int, step: int) -> float:
    other = _next_measured(shifts_px, strip, step)
    return inf if other < 0 else abs(shifts_px[strip] - shifts_px[other])


@inlined
def _fall(shifts_px: Floats, variances_px2: Floats, strip: int, step: int) -> float:
    """How fast, for each strip, the profile surely falls away on one side."""
    other = _next_measured(shifts_px, strip, step)
    if other < 0:
        return inf
    noise_px = sqrt(variances_px2[strip] + variances_px2[other])
    return max(shifts_px[strip] - shifts_px[other] - tuning.STRIP_SURE_SIGMAS * noise_px, 0.0) / abs(
        other - strip
    )


@inlined
def _same_surface_until(
    shifts_px: Floats, variances_px2: Floats, strip: int, step: int, mean_px: float, variance_px2: float
) -> int:
    while True:
        other = _next_measured(shifts_px, strip, step)
        if other < 0:
            return strip
        if abs(shifts_px[other] - mean_px) > tuning.STRIP_SAME_SURFACE_SIGMAS * sqrt(
            variances_px2[other] + variance_px2
        ):
            return strip
        strip = other


@inlined
def weighted_mean(shifts_px: Floats, variances_px2: Floats, first: int, last: int) -> tuple[float, float]:
    total = weight = 0.0
    for strip in range(first, last + 1):
        if not isnan(shifts_px[strip]):
            total += shifts_px[strip] / variances_px2[strip]
            weight += 1 / variances_px2[strip]
    return total / weight, 1 / weight
