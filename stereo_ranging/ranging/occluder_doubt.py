"""How far behind its stereo depth an object may be, if a hedge or a post that has no box was matched."""

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.ranging import tuning
from stereo_ranging.ranging.outlines import Outlines
from stereo_ranging.ranging.sizes import LENGTH, Sizes
from stereo_ranging.ranging.stereo_depth import Matches


def occluder_doubt_m(
    depth_m: Floats, matches: Matches, outlines: Outlines, sizes: Sizes, rig: StereoRig
) -> Floats:
    """Zero for an object that shows neither sign of it, or whose class says nothing about its size."""
    by_box_m = _too_far_before_box_m(depth_m, matches, rig, sizes)
    return sizes.has_class * np.maximum(by_box_m, _too_near_for_size_m(depth_m, outlines, sizes))


def _too_far_before_box_m(depth_m: Floats, matches: Matches, rig: StereoRig, sizes: Sizes) -> Floats:
    """The face lies further in front of the rest of its box than the object is long enough for."""
    behind_share = (matches.raw_disparity_px - matches.box_disparity_px) * depth_m / rig.focal_baseline_px_m
    gap_m = depth_m * behind_share / np.maximum(1 - behind_share, 0.5)
    return np.fmax(gap_m - tuning.BULK_BEHIND_FACE_SHARE * sizes.size_m[:, LENGTH], 0)


def _too_near_for_size_m(depth_m: Floats, outlines: Outlines, sizes: Sizes) -> Floats:
    """At that depth the object would be unusually small for its class, in each dimension seen whole."""
    extents_m, spreads = sizes.extents(outlines)
    spreads = np.hypot(spreads, outlines.span_noise_shares)
    smallest_m = extents_m * np.exp(-tuning.SMALL_FOR_CLASS_SIGMAS * spreads)
    nearest_m = np.where(outlines.whole, smallest_m / outlines.spans, np.inf).min(axis=1)
    return np.fmax(np.where(np.isfinite(nearest_m), nearest_m - depth_m, 0), 0)
