"""How near a search reaches, and which boxes need one that reaches nearer."""

from math import ceil, inf

from stereo_ranging.core.rig import StereoRig
from stereo_ranging.matching import tuning
from stereo_ranging.parameters import Parameters


def nearest_disparity_px(rig: StereoRig, parameters: Parameters) -> int:
    """Where the widest search ends. It is never short of the usual one."""
    needed_px = tuning.NEAR_SEARCH_MARGIN * rig.focal_baseline_px_m / parameters.template.min_depth_m
    return max(ceil(min(needed_px, rig.width_px)), parameters.stereo.end_disparity_px)


def near_box_size_px(rig: StereoRig, parameters: Parameters) -> tuple[float, float]:
    """The object in a wider or taller box may lie nearer than the usual search reaches."""
    usual_px = parameters.stereo.end_disparity_px
    if nearest_disparity_px(rig, parameters) <= usual_px:
        return inf, inf
    side_px, share = usual_px * tuning.NEAR_MIN_SIDE_M / rig.baseline_m, tuning.NEAR_SPANNING_SHARE
    return min(side_px, share * rig.width_px), min(side_px, share * rig.height_px)
