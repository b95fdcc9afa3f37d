"""A frame's largest boxes, measured: what the checks of scale, of boxes and of classes all read."""

from heapq import nlargest
from math import cos, inf, nan, sin
from typing import NamedTuple

from stereo_ranging.core.objects import Detection, MatchStatus, ObjectDisparities, ObjectDisparity
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.health import tuning
from stereo_ranging.ranging.sizes import ANY_SIZE, CLASS_SIZES


class Sighting(NamedTuple):
    detection: Detection
    camera_height_m: float
    """Above the road; NaN where none is seen."""
    foot_descent: float
    """How far the ray to the middle of the box's lower edge nears the road, for each metre of depth."""
    obliquity: float
    """The share of its length that adds to its width, if it lies along the optical axis."""
    depth_by_width_m: float
    depth_by_height_m: float
    """These two hold if it has its class's size."""
    depth_m: float
    width_m: float
    height_m: float
    """These three are by stereo; NaN without a sure match."""
    drives_lengthwise: bool

    @property
    def width_ratio(self) -> float:
        """The size that stereo gives it, over its class's."""
        return self.depth_m / self.depth_by_width_m

    @property
    def height_ratio(self) -> float:
        return self.depth_m / self.depth_by_height_m

    @property
    def shape_ratio(self) -> float:
        """Its width for its height, over its class's."""
        return self.depth_by_height_m / self.depth_by_width_m

    def foot_height_m(self, depth_m: float) -> float:
        """Above the road, if it is at that depth."""
        return self.camera_height_m - self.foot_descent * depth_m


def sightings(disparities: ObjectDisparities, offset: OffsetEstimate, own_m_s: float) -> list[Sighting]:
    """Of the boxes that have a class or a class number, and that the image's edge does not cut.

    `own_m_s` is our speed along the optical axis, or NaN.
    """
    rig, edge_px = disparities.rig, tuning.EDGE_PX
    whole = (
        one
        for one in disparities.objects
        if (one.detection.label in CLASS_SIZES or one.detection.label.isdecimal())
        and edge_px < (box := one.detection.box).left < box.right < rig.width_px - 1 - edge_px
        and edge_px < box.top < box.bottom < rig.height_px - 1 - edge_px
    )
    largest = nlargest(tuning.MAX_BOXES_LOOKED_AT, whole, key=lambda one: one.detection.box.height)
    return [_sighting(one, disparities, offset, own_m_s) for one in largest]


def _sighting(
    one: ObjectDisparity, frame: ObjectDisparities, offset: OffsetEstimate, own_m_s: float
) -> Sighting:
    rig, road, box, flow = frame.rig, frame.road, one.detection.box, one.detection.flow
    (length_m, width_m, height_m), _ = CLASS_SIZES.get(one.detection.label, ANY_SIZE)
    left, right = (box.left - rig.cx_px) / rig.fx_px, (box.right - rig.cx_px) / rig.fx_px
    top, bottom = (box.top - rig.cy_px) / rig.fy_px, (box.bottom - rig.cy_px) / rig.fy_px
    disparity_px = one.best()[0] + offset.offset_px if one.status is MatchStatus.MATCHED else nan
    is_sure = max(tuning.MIN_DISPARITY_SIGMAS * offset.sigma_px, 0) < disparity_px < inf
    depth_m = rig.focal_baseline_px_m / disparity_px if is_sure else nan
    obliquity, descent = max(left, -right, 0), nan
    if road:
        down = (left + right) / 2 * sin(road.roll_rad) + bottom * cos(road.roll_rad)
        descent = sin(road.pitch_rad) + cos(road.pitch_rad) * down
    along_m_s = own_m_s + (1 - flow.scale) * depth_m / flow.duration_s if flow else nan
    doubt_m_s = tuning.DRIVING_SIGMAS * flow.scale_sigma * depth_m / flow.duration_s if flow else nan
    return Sighting(
        one.detection,
        road.camera_height_m if road else nan,
        descent,
        obliquity,
        (width_m + length_m * obliquity) / (right - left),
        (height_m + length_m * max(top, -bottom, 0)) / (bottom - top),
        depth_m,
        (right - left) * depth_m,
        (bottom - top) * depth_m,
        abs(along_m_s) > tuning.MIN_DRIVING_M_S + doubt_m_s,
    )


def is_within(ratio: float, limit: float) -> bool:
    """Either way. Never true of NaN."""
    return 1 / limit < ratio < limit
