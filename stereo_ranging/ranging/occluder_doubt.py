"""How far behind its stereo depth an object may be, if a hedge or a post that has no box was matched."""

from math import exp, hypot, inf, isfinite, isnan

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.rig import Pinhole
from stereo_ranging.kernels.jit import hot_loop, inlined
from stereo_ranging.ranging import tuning
from stereo_ranging.ranging.depths import BIAS, DEPTH, sigma_m
from stereo_ranging.ranging.outlines import ACROSS, DOWN, Outlines
from stereo_ranging.ranging.sizes import LENGTH, Sizes, extent
from stereo_ranging.ranging.stereo_depth import Matches


@hot_loop
def add_occluder_doubt(
    table: Floats, ground: Floats, matches: Matches, outlines: Outlines, sizes: Sizes, camera: Pinhole
) -> None:
    """None for an object that shows neither sign of it, or whose class says nothing about its size."""
    for row in range(len(outlines.boxes_px)):
        depth_m = table[DEPTH, row]
        if sizes.has_class[row] and not isnan(depth_m):
            by_box_m = _too_far_before_box_m(depth_m, matches, camera, sizes, row)
            by_size_m = _too_near_for_size_m(depth_m, outlines, sizes, row)
            if not isnan(ground[DEPTH, row]):
                # Nothing stands beyond where its box meets the road, so a child there is just small.
                by_size_m = min(by_size_m, ground[DEPTH, row] + sigma_m(ground, row) - depth_m)
            table[BIAS, row] = hypot(table[BIAS, row], max(by_box_m, by_size_m))


@inlined
def _too_far_before_box_m(depth_m: float, matches: Matches, camera: Pinhole, sizes: Sizes, row: int) -> float:
    """The face lies further in front of the rest of its box than the object is long enough for."""
    behind_px = matches.raw_disparity_px[row] - matches.box_disparity_px[row]
    behind_share = behind_px * depth_m / camera.focal_baseline_px_m if isfinite(behind_px) else 0.0
    gap_m = depth_m * behind_share / max(1 - behind_share, 0.5)
    return max(gap_m - tuning.BULK_BEHIND_FACE_SHARE * sizes.size_m[row, LENGTH], 0.0)


@inlined
def _too_near_for_size_m(depth_m: float, outlines: Outlines, sizes: Sizes, row: int) -> float:
    """At that depth the object would be unusually small for its class, in each dimension seen whole."""
    nearest_m = inf
    for axis in (ACROSS, DOWN):
        if outlines.whole[row, axis]:
            extent_m, spread = extent(sizes, outlines, row, axis)
            sigmas = tuning.SMALL_FOR_CLASS_SIGMAS * hypot(spread, outlines.span_noise_shares[row, axis])
            nearest_m = min(nearest_m, extent_m * exp(-sigmas) / outlines.spans[row, axis])
    return max(nearest_m - depth_m, 0.0) if isfinite(nearest_m) else 0.0
