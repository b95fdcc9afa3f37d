"""From one pair's view of the road to the free distance along our path of this frame."""

from collections.abc import Sequence
from math import inf

import numpy as np

from stereo_ranging.core.planning import FreeDistance, OwnPath, RoadView, ViewEnd
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.parameters.tracking import VehicleParameters
from stereo_ranging.planning import tuning

_SHARES = np.arange(1, 17) / 16


def free_distance(
    view: RoadView,
    path: OwnPath,
    motions: Sequence[Odometry | None],
    rig: StereoRig,
    offset_px: float,
    vehicle: VehicleParameters,
) -> FreeDistance:
    """The fastest of the `motions` sets what is needed, as odometry may fail before a check can show it."""
    bumper_m = vehicle.rear_m if path.is_backward else vehicle.front_m
    speed_m_s = max((abs(one.forward_m_s) for one in motions if one), default=tuning.UNKNOWN_SPEED_M_S)
    needed_m = max(speed_m_s * vehicle.clear_time_s, tuning.MIN_CLEAR_WIDTHS * vehicle.width_m)
    distance_m, end = 0.0, view.end
    if view.end_disparity_px > 0:
        camera_m = view.path.locate(complex(*rig.camera_position_m))[0]
        scale = view.end_disparity_px / max(view.end_disparity_px + offset_px, view.end_disparity_px / 2)
        end_m = camera_m + scale * (view.end_m - camera_m)
        shared_m = _shared_m(view.path, path, end_m)
        distance_m = max(min(end_m, shared_m) - bumper_m, 0.0)
        end = end if end_m <= shared_m else ViewEnd.OTHER_PATH
    return FreeDistance(distance_m, end, needed_m, view.start_m - bumper_m, bumper_m)


def _shared_m(viewed: OwnPath, path: OwnPath, end_m: float) -> float:
    """The view took the path of the frame before. This is how far that stays near to ours."""
    turn_rad = abs(viewed.curvature_per_m - path.curvature_per_m) * end_m / 2
    if (
        abs(viewed.course_rad - path.course_rad) + turn_rad
    ) * end_m < tuning.PATH_CHANGE_WIDTHS * path.width_m:
        return inf
    along_m = end_m * _SHARES
    for at_m, place_m in zip(along_m.tolist(), viewed.places_m(along_m).tolist(), strict=True):
        ahead_m, left_m = path.locate(place_m)
        bend_m = abs(viewed.curvature_per_m) * min(at_m, viewed.arc_m) ** 2 / 2
        if ahead_m < 0 or abs(left_m) > tuning.PATH_CHANGE_WIDTHS * path.width_m + tuning.BEND_DOUBT * bend_m:
            return at_m - end_m * _SHARES.item(0)
    return inf
