"""A frame's largest boxes, measured against their class: what the checks of scale and of boxes both read."""

from heapq import nlargest
from math import inf, nan
from typing import NamedTuple

from stereo_ranging.core.objects import Detection, MatchStatus, ObjectDisparities
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.health import tuning
from stereo_ranging.ranging.sizes import CLASS_SIZES


class Sighting(NamedTuple):
    detection: Detection
    foot_slopes: tuple[float, float]
    """X/Z and Y/Z of the middle of the box's lower edge."""
    depth_by_height_m: float
    width_ratio: float
    height_ratio: float
    """The size that stereo gives it, over its class's. NaN without a sure match."""
    shape_ratio: float
    """Its width for its height, over its class's."""


def sightings(disparities: ObjectDisparities, offset: OffsetEstimate) -> list[Sighting]:
    """Of the boxes that have a class, and that the image's edge does not cut."""
    rig, edge_px, found = disparities.rig, tuning.EDGE_PX, []
    whole = (
        one
        for one in disparities.objects
        if one.detection.label in CLASS_SIZES
        and edge_px < (box := one.detection.box).left < box.right < rig.width_px - 1 - edge_px
        and edge_px < box.top < box.bottom < rig.height_px - 1 - edge_px
    )
    for one in nlargest(tuning.MAX_BOXES_LOOKED_AT, whole, key=lambda one: one.detection.box.height):
        box, (length_m, width_m, height_m) = one.detection.box, CLASS_SIZES[one.detection.label][0]
        left, right = (box.left - rig.cx_px) / rig.fx_px, (box.right - rig.cx_px) / rig.fx_px
        top, bottom = (box.top - rig.cy_px) / rig.fy_px, (box.bottom - rig.cy_px) / rig.fy_px
        by_width_m = (width_m + length_m * max(left, -right, 0)) / (right - left)
        by_height_m = (height_m + length_m * max(top, -bottom, 0)) / (bottom - top)
        disparity_px = one.best()[0] + offset.offset_px if one.status is MatchStatus.MATCHED else nan
        is_sure = max(tuning.MIN_DISPARITY_SIGMAS * offset.sigma_px, 0) < disparity_px < inf
        depth_m = rig.focal_baseline_px_m / disparity_px if is_sure else nan
        foot = (left + right) / 2, bottom
        found.append(
            Sighting(
                one.detection,
                foot,
                by_height_m,
                depth_m / by_width_m,
                depth_m / by_height_m,
                by_height_m / by_width_m,
            )
        )
    return found


def is_within(ratio: float, limit: float) -> bool:
    """Either way. Never true of NaN."""
    return 1 / limit < ratio < limit
