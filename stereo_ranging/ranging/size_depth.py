"""Depth from how large an object of known size appears."""

from math import exp, hypot, log, sqrt

from stereo_ranging.core.arrays import Floats
from stereo_ranging.kernels.jit import hot_loop
from stereo_ranging.ranging import tuning
from stereo_ranging.ranging.depths import BIAS, CALIBRATION, DEPTH, NOISE
from stereo_ranging.ranging.outlines import ACROSS, DOWN, LEFT, RIGHT, Outlines
from stereo_ranging.ranging.sizes import LENGTH, Sizes, extent


@hot_loop
def size_depths(outlines: Outlines, sizes: Sizes, table: Floats) -> None:
    """From each dimension that is seen whole: the learnt ones, else the class's height, else its width."""
    for row in range(len(outlines.boxes_px)):
        has_width, has_height = outlines.whole[row, ACROSS], outlines.whole[row, DOWN]
        uses_width = has_width and sizes.learnt[row, ACROSS]
        uses_height = has_height and sizes.learnt[row, DOWN]
        if sizes.has_class[row] and not (uses_width or uses_height):
            uses_width, uses_height = has_width and not has_height, has_height
        width_m, width_spread = extent(sizes, outlines, row, ACROSS)
        height_m, height_spread = extent(sizes, outlines, row, DOWN)
        by_width = log(width_m / outlines.spans[row, ACROSS])
        by_height = log(height_m / outlines.spans[row, DOWN])
        table[CALIBRATION, row] = 0
        if uses_width or uses_height:
            width_spread = hypot(width_spread, tuning.HEADING_SPREAD * (not sizes.learnt[row, ACROSS]))
            width_noise, height_noise = outlines.span_noise_shares[row]
            width_weight = uses_width / (width_spread**2 + width_noise**2)
            share = width_weight / (width_weight + uses_height / (height_spread**2 + height_noise**2))
            table[DEPTH, row] = depth_m = exp(by_height + share * (by_width - by_height))
            table[NOISE, row] = depth_m * hypot(share * width_noise, (1 - share) * height_noise)
            disagreement = share * (1 - share) * (by_width - by_height) ** 2
            table[BIAS, row] = depth_m * sqrt(
                (share * width_spread + (1 - share) * height_spread) ** 2 + disagreement
            )
        elif sizes.has_class[row]:
            # What shows neither dimension whole is nearer than it would be if either were.
            bound_m = exp(min(by_width, by_height))
            table[DEPTH, row] = tuning.CLIPPED_SHARE * bound_m
            table[NOISE, row] = table[BIAS, row] = tuning.CLIPPED_SPREAD * bound_m / sqrt(2)
        if outlines.cut[row, LEFT] != outlines.cut[row, RIGHT] and table[DEPTH, row] > 0:
            # The end of a vehicle that leaves the image is lower than its middle, and may be the far end.
            depth_m = table[DEPTH, row]
            unseen_share = max(1 - depth_m * outlines.spans[row, ACROSS] / width_m, 0.0)
            doubt_m = unseen_share * hypot(sizes.size_m[row, LENGTH], tuning.CLIPPED_SPREAD * depth_m)
            table[BIAS, row] = hypot(table[BIAS, row], doubt_m)
