"""The monocular sanity check: would the object have a possible size, if it stood where stereo says?

Size does not depend on slope, pitch or mount. The ground point does, so it can confirm a stereo range,
but is never a reason to reject one.
"""

from math import log, nan, sqrt

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.road import Road
from stereo_ranging.kernels.jit import hot_loop, inlined
from stereo_ranging.ranging import tuning
from stereo_ranging.ranging.depths import DEPTH, sigma_m
from stereo_ranging.ranging.outlines import ACROSS, BOTTOM, DOWN, LEFT, RIGHT, TOP, Outlines
from stereo_ranging.ranging.sizes import Sizes, extent


def refuse_road_matches(table: Floats, disparities_px: Floats, outlines: Outlines, road: Road | None) -> None:
    """The box of what has nearly sunk below the image holds mostly the road behind it, which matches."""
    is_cut = outlines.cut[:, BOTTOM]
    if road and is_cut.any():
        left_px, top_px, right_px, _ = outlines.boxes_px.T
        road_px = road.disparity_at((left_px + right_px) / 2, top_px)
        table[DEPTH, is_cut & (disparities_px < tuning.ROAD_MATCH_RATIO * road_px)] = nan


@hot_loop
def refuse_mismatches(
    matched: Floats, ground: Floats, outlines: Outlines, sizes: Sizes, ratio: float, depths_m: Floats
) -> None:
    """Sets their `depths_m` to NaN. Never that of an object whose class says nothing about its size."""
    for row in range(len(depths_m)):
        if sizes.has_class[row] and _is_mismatch(matched, ground[DEPTH, row], outlines, sizes, ratio, row):
            depths_m[row] = nan


@inlined
def _is_mismatch(
    matched: Floats, ground_m: float, outlines: Outlines, sizes: Sizes, ratio: float, row: int
) -> bool:
    too_wide, width_margin = _excess(matched, outlines, sizes, ratio, row, ACROSS)
    too_tall, height_margin = _excess(matched, outlines, sizes, ratio, row, DOWN)
    if abs(log(matched[DEPTH, row] / ground_m)) < abs(too_tall) / 2:
        return False
    has_width, has_height = outlines.whole[row, ACROSS], outlines.whole[row, DOWN]

    # An oblique vehicle is wide, so only height can be too great.
    # A box of the wrong shape for its class may be a truck that the detector calls a car.
    is_misshapen = has_width and too_tall - too_wide > log(tuning.SANITY_MISSHAPEN_RATIO)
    if too_tall > height_margin + log(tuning.SANITY_MISSHAPEN_RATIO) * is_misshapen:
        return True

    # Something undetected may hide part of the width or of the height, so both must be too small.
    # What is left in view of a clipped object may be just its bonnet, which doubles the margin.
    cut, is_whole = outlines.cut[row], has_width and has_height
    is_in_view = not (cut[LEFT] or cut[TOP] or cut[RIGHT] or cut[BOTTOM])
    width_margin *= 1 if is_whole or (sizes.learnt[row, ACROSS] and is_in_view) else 2
    height_margin *= 1 if is_whole or (sizes.learnt[row, DOWN] and is_in_view) else 2
    is_narrow, is_low = too_wide < -width_margin or not has_width, too_tall < -height_margin or not has_height
    return is_narrow and is_low and (has_width or has_height)


@inlined
def _excess(
    matched: Floats, outlines: Outlines, sizes: Sizes, ratio: float, row: int, axis: int
) -> tuple[float, float]:
    """The logarithm of the box's size at that depth over the expected one, and the most that it may be."""
    depth_m, (extent_m, spread) = matched[DEPTH, row], extent(sizes, outlines, row, axis)
    variance = spread**2 + outlines.span_noise_shares[row, axis] ** 2 + (sigma_m(matched, row) / depth_m) ** 2
    return log(depth_m * outlines.spans[row, axis] / extent_m), log(ratio) + tuning.SANITY_SIGMAS * sqrt(
        variance
    )
