"""The road in one stereo pair: a plane near us, then its rise and fall into the distance."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.road import Road
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.kernels.interface import Kernels
from stereo_ranging.parameters.matching import StereoParameters
from stereo_ranging.road import tuning
from stereo_ranging.road.plane import Plane, fit_plane
from stereo_ranging.road.probes import Probes, probe, scatter
from stereo_ranging.road.profile import trace_profile

_FAR_STEPS = np.linspace(0, 1, tuning.FAR_PROBES)


class FoundRoad(NamedTuple):
    road: Road | None
    """None where no road can be seen."""
    vertical_offset_px: float
    """The one given, unless the road's texture plainly shows another."""


def find_road(
    kernels: Kernels,
    pair: StereoPair,
    vertical_offset_px: float,
    is_calibrated: bool,
    stereo: StereoParameters,
) -> FoundRoad:
    """Once the vertical offset `is_calibrated`, other rows are searched only if its own shows no road."""
    rig, (ahead_px, _) = pair.rig, straight_ahead(pair.rig)
    span_px = (stereo.min_disparity, stereo.end_disparity_px - 1)
    for shifts_px in ((0,), tuning.ROW_SHIFTS_PX) if is_calibrated else (tuning.ROW_SHIFTS_PX,):
        row_shifts = [round(vertical_offset_px) + shift for shift in shifts_px]
        near = probe(kernels, pair, _near_places(rig, ahead_px), 2, span_px, row_shifts)
        if plane := fit_plane(near, rig, ahead_px):
            break
    else:
        return FoundRoad(None, vertical_offset_px)
    if len(row_shifts) > 1:
        seen_offset_px = _middle_mean(near.row_shifts_px[plane.holds(near)])
        if abs(seen_offset_px - vertical_offset_px) > tuning.OFFSET_TOLERANCE_PX:
            vertical_offset_px = seen_offset_px

    height_m, pitch_rad, roll_rad = plane.camera_pose(rig)
    bottom_px = float(plane.disparity_at(ahead_px, rig.height_px))
    start_px = min(rig.focal_baseline_px_m / (tuning.PLANAR_HEIGHTS * height_m), bottom_px - 1)
    if start_px <= 0:
        return FoundRoad(None, vertical_offset_px)
    far_span_px = (min(span_px[0], 0), max(start_px * 1.25, 16))
    places = _far_places(rig, plane, ahead_px, start_px)
    far = probe(
        kernels,
        pair,
        places,
        max(round(tuning.FAR_SPACING_RAD * rig.fx_px), 1),
        far_span_px,
        [round(vertical_offset_px)],
    )
    probes = Probes(*(np.concatenate(values) for values in zip(near, far, strict=True)))
    rows, disparities = trace_profile(probes, plane, rig, ahead_px, start_px)
    rows, disparities = np.append(rows, rig.height_px), np.append(disparities, bottom_px)
    road = Road(rows, disparities, ahead_px, plane.per_column, height_m, pitch_rad, roll_rad)
    return FoundRoad(road, vertical_offset_px)


@lru_cache(maxsize=2)
def straight_ahead(rig: StereoRig) -> tuple[float, float]:
    """The pixel that the vehicle heads for by its mount; the principal point where that is out of view."""
    (column, row), _ = rig.project(rig.vehicle_from_camera.translation_m + np.array([1.0, 0.0, 0.0]))
    in_view = 0 <= column < rig.width_px and 0 <= row < rig.height_px
    return (float(column), float(row)) if in_view else (rig.cx_px, rig.cy_px)


@lru_cache(maxsize=2)
def _near_places(rig: StereoRig, ahead_px: float) -> Floats:
    rows_px = np.linspace(tuning.NEAR_TOP_SHARE, 1, tuning.NEAR_PROBES) * rig.height_px
    return scatter(
        rows_px,
        ahead_px,
        np.linspace(0.5, 1, tuning.NEAR_PROBES) * tuning.NEAR_HALF_WIDTH_SHARE * rig.width_px,
    )


def _far_places(rig: StereoRig, plane: Plane, ahead_px: float, start_px: float) -> Floats:
    """A funnel along our lane, up to a little above the horizon."""
    horizon_px = plane.row_at(ahead_px, 0)
    depth_rows = plane.row_at(ahead_px, start_px) - horizon_px
    stops_px = horizon_px + np.array([-tuning.MAX_RISE_RAD * rig.fy_px, 0, depth_rows / 3, depth_rows])
    rows_px = np.interp(_FAR_STEPS, tuning.FAR_SHARES, stops_px)
    half_widths_px = np.maximum(
        tuning.FAR_HALF_WIDTH_HEIGHTS * (rows_px - horizon_px), tuning.FAR_MIN_HALF_ANGLE_RAD * rig.fx_px
    )
    return scatter(rows_px, ahead_px, half_widths_px)


def _middle_mean(values: Floats) -> float:
    quarter = len(values) // 4
    return float(np.sort(values)[quarter : len(values) - quarter].mean())
