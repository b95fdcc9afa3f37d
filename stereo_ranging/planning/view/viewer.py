"""Measures by stereo how far along a path the road is free."""

from math import inf

from stereo_ranging.core.planning import OwnPath, RoadView, ViewEnd
from stereo_ranging.core.road import Road
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.detection.warm_up import warm_up_pair
from stereo_ranging.kernels.jit import fast
from stereo_ranging.parameters.tracking import VehicleParameters
from stereo_ranging.planning.view.road_scan import farthest_road_px
from stereo_ranging.planning.view.strip import Strip, interpolated, strip_of
from stereo_ranging.planning.view.upright_scan import nearest_upright
from stereo_ranging.planning.view.verges import lower_to_paint
from stereo_ranging.road.ground import Ground
from stereo_ranging.road.patch import Images, images_of

_ENDS = ViewEnd.UNSEEN, ViewEnd.OBSTACLE, ViewEnd.OUT_OF_VIEW, ViewEnd.REACH
_UNSEEN, _OBSTACLE, _OUT_OF_VIEW, _REACH = range(len(_ENDS))


def view_road(
    pair: StereoPair,
    road: Road | None,
    vertical_offset_px: float,
    path: OwnPath,
    vehicle: VehicleParameters,
    ahead_baselines: float = 0.0,
) -> RoadView:
    """`ahead_baselines` is how far a late right camera has driven on."""
    rig, ground = pair.rig, Ground.of(road, pair.rig)
    row_count = max(round(rig.height_px * (1 - vehicle.bonnet_share)), 2)
    strip = strip_of(path, vehicle, ground, rig, row_count, ahead_baselines) if ground else None
    if ground is None or strip is None:
        return RoadView(path, end=ViewEnd.OUT_OF_VIEW)
    images = images_of(pair, vertical_offset_px, row_count)
    start_m, end_m, end_px, end, height_m, left_m = _scan(images, strip)
    return (
        RoadView(path, start_m, end_m, end_px, _ENDS[end], height_m, left_m)
        if end_px < inf
        else RoadView(path, start_m)
    )


@fast
def _scan(images: Images, strip: Strip) -> tuple[float, float, float, int, float, float]:
    """The numbers of a `RoadView`. They are found in one call, as each call from Python is costly."""
    lower_to_paint(images, strip)
    upright_px, height_m, left_m = nearest_upright(images, strip)
    (end_px, bridged_px), end = farthest_road_px(images, strip, upright_px), _UNSEEN
    if upright_px > bridged_px:
        end_px, end = upright_px, _OBSTACLE
    elif end_px < 1.1 * strip.disparities_px[0]:
        end = _OUT_OF_VIEW if strip.disparities_px[0] > strip.least_px else _REACH
    start_m = interpolated(strip.along_m, strip.disparities_px, strip.start_px)
    end_m = interpolated(
        strip.along_m,
        strip.disparities_px,
        min(max(end_px, strip.disparities_px[0]), strip.disparities_px[-1]),
    )
    return start_m, end_m, end_px, end, height_m, left_m


def warm_up_view() -> None:
    """Loads or compiles the loops now, so that the first frame is as quick as the rest."""
    view_road(warm_up_pair(), None, 0.0, OwnPath(), VehicleParameters())
