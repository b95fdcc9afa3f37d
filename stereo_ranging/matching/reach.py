"""How near a search reaches, and which boxes need one that reaches nearer."""

from math import ceil

from stereo_ranging.core.arrays import Floats, Mask
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.matching import tuning
from stereo_ranging.parameters import Parameters


def nearest_disparity_px(rig: StereoRig, parameters: Parameters) -> int:
    """Where the widest search ends. It is never short of the usual one."""
    needed_px = tuning.NEAR_SEARCH_MARGIN * rig.focal_baseline_px_m / parameters.template.min_depth_m
    return max(ceil(min(needed_px, rig.width_px)), parameters.stereo.end_disparity_px)


def may_be_too_near(boxes: Floats, rig: StereoRig, parameters: Parameters) -> Mask:
    """For each box, whether it is so large that its object may lie nearer than the usual search reaches."""
    usual_px, sizes_px = parameters.stereo.end_disparity_px, boxes[:, 2:] - boxes[:, :2]
    is_large = sizes_px.max(axis=1) * rig.baseline_m > usual_px * tuning.NEAR_MIN_SIDE_M
    spans_image = (sizes_px / (rig.width_px, rig.height_px)).max(axis=1) > tuning.NEAR_SPANNING_SHARE
    return (is_large | spans_image) & (nearest_disparity_px(rig, parameters) > usual_px)
