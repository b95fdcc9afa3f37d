"""Measures by stereo how far along a path the road is free."""

from math import inf

import numpy as np

from stereo_ranging.core.planning import OwnPath, RoadView, ViewEnd
from stereo_ranging.core.road import Road
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.detection.practice import practice_pair
from stereo_ranging.parameters.tracking import VehicleParameters
from stereo_ranging.planning.view.road_scan import farthest_road_px
from stereo_ranging.planning.view.strip import strip_of
from stereo_ranging.planning.view.upright_scan import nearest_upright
from stereo_ranging.planning.view.verges import lower_to_paint
from stereo_ranging.road.ground import Ground
from stereo_ranging.road.patch import images_of


def view_road(
    pair: StereoPair, road: Road | None, vertical_offset_px: float, path: OwnPath, vehicle: VehicleParameters
) -> RoadView:
    rig, ground = pair.rig, Ground.of(road, pair.rig)
    row_count = max(round(rig.height_px * (1 - vehicle.bonnet_share)), 2)
    strip = strip_of(path, vehicle, ground, rig, row_count) if ground else None
    if ground is None or strip is None:
        return RoadView(path, end=ViewEnd.OUT_OF_VIEW)
    images = images_of(pair, vertical_offset_px, row_count)
    lower_to_paint(images, strip, float(ground.rows_per_disparity))
    upright_px, height_m, left_m = nearest_upright(images, strip)
    end_px, bridged_px = farthest_road_px(
        images, strip, ground.rows_per_disparity * rig.baseline_m, upright_px
    )
    end = ViewEnd.UNSEEN
    if upright_px > bridged_px:
        end_px, end = upright_px, ViewEnd.OBSTACLE
    elif end_px < 1.1 * strip.disparities_px[0]:
        end = ViewEnd.OUT_OF_VIEW if strip.disparities_px[0] > strip.least_px else ViewEnd.REACH
    start_m, end_m = np.interp((strip.start_px, end_px), strip.disparities_px, strip.along_m).tolist()
    return (
        RoadView(path, start_m, end_m, end_px, end, height_m, left_m)
        if end_px < inf
        else RoadView(path, start_m)
    )


def warm_up_view() -> None:
    """Loads or compiles the loops now, so that the first frame is as quick as the rest."""
    view_road(practice_pair(), None, 0.0, OwnPath(), VehicleParameters())
