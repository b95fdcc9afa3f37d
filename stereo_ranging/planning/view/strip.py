"""Our path as a strip of the left image."""

from math import inf
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.planning import OwnPath
from stereo_ranging.core.rig import Pinhole, StereoRig
from stereo_ranging.kernels.jit import compiled, hot_loop, inlined
from stereo_ranging.parameters.tracking import VehicleParameters
from stereo_ranging.planning import tuning
from stereo_ranging.road.ground import Ground
from stereo_ranging.road.patch import Patch, Span, best_level_correlation

_STATIONS_M = np.geomspace(0.2, 500, 160)
_MIN_DEPTH_GAIN = 0.3
"""For each metre along the path. With less, the path runs across the view."""


class Strip(NamedTuple):
    """Stations along the path at ascending raw disparities, so from far to near."""

    disparities_px: Floats
    along_m: Floats
    middles_px: Floats
    half_widths_px: Floats
    feet_px: Floats
    """The road's row, in column zero."""
    rows_per_column: float
    camera_along_m: float
    camera_height_m: float
    bonnet_px: float
    """What has more disparity may be our own bonnet."""
    start_px: float
    """The disparity at which the road comes into view."""
    least_px: float
    """The disparity at the rig's reach. The strip ends before that where the path leaves the view."""


def strip_of(
    path: OwnPath,
    vehicle: VehicleParameters,
    ground: Ground,
    rig: StereoRig,
    row_count: int,
    ahead_baselines: float,
) -> Strip | None:
    """None where the camera does not look along the path. Only the first `row_count` rows show the world."""
    height_m, camera_m = ground.rows_per_disparity * rig.baseline_m, complex(*rig.camera_position_m)
    contrast_px = tuning.SMALLEST_THING_DISPARITY_PX * max(height_m, 2 * tuning.SMALLEST_THING_M)
    least_px = max(tuning.SMALLEST_THING_PX * rig.baseline_m, contrast_px) / tuning.SMALLEST_THING_M
    camera_along_m = path.locate(camera_m)[0]
    bumper_m = vehicle.rear_m if path.is_backward else vehicle.front_m
    along_m = _STATIONS_M + camera_along_m
    along_m = along_m[along_m > bumper_m]  # What is nearer is our own vehicle.
    table, start_px = _stations(
        along_m,
        path.places_m(along_m) - camera_m,
        (float(vehicle.width_m), float(height_m), float(least_px), float(ahead_baselines)),
        (ground.disparities_px, ground.rows_px, float(ground.rows_per_column), float(ground.column_px)),
        rig.pinhole,
        (float(row_count), float(rig.principal_shift_px)),
    )
    if table.shape[1] < 2 or start_px <= table[0, 0]:
        return None
    knows_bonnet = bumper_m - camera_along_m > tuning.NEAREST_M
    bonnet_px = inf if knows_bonnet else max(rig.focal_baseline_px_m / tuning.BONNET_REACH_M, start_px)
    numbers = ground.rows_per_column, camera_along_m, height_m, bonnet_px, start_px, least_px
    return Strip._make((*table, *map(float, numbers)))


@compiled
def _stations(
    along_m: Floats,
    places_m: Floats,
    sizes: tuple[float, float, float, float],
    ground: tuple[Floats, Floats, float, float],
    camera: Pinhole,
    bounds_px: tuple[float, float],
) -> tuple[Floats, float]:
    """The first stretch of the path that is in view, as the rest of a `Strip`."""
    (width_m, height_m, least_px, ahead_baselines), (row_count, shift_px) = sizes, bounds_px
    turn = camera.rotation
    rights_m = places_m.real * turn[0, 0] + places_m.imag * turn[1, 0] - height_m * turn[2, 0]
    depths_m = places_m.real * turn[0, 2] + places_m.imag * turn[1, 2] - height_m * turn[2, 2]
    table, count, start_px = np.empty((5, len(along_m))), 0, 0.0
    for at in range(1, len(along_m)):
        gain = (depths_m[at] - depths_m[at - 1]) / (along_m[at] - along_m[at - 1])
        disparity_px = camera.focal_baseline_px_m / max(depths_m[at], 1e-3)
        middle_px = camera.cx_px + camera.fx_px * rights_m[at] / depths_m[at]
        disparity_px *= min(max(1 - ahead_baselines * rights_m[at] / depths_m[at], 0.5), 2.0)
        half_px = width_m / 2 * camera.fx_px / depths_m[at] / gain
        foot_px = interpolated(ground[1], ground[0], disparity_px) - ground[2] * ground[3]
        shows_road = (
            depths_m[at] > 0
            and disparity_px + shift_px + half_px / 2 < middle_px < camera.width_px - half_px / 2
            and 0 < foot_px + ground[2] * middle_px < row_count
        )
        if gain < _MIN_DEPTH_GAIN or (start_px and not shows_road):
            break
        if shows_road or depths_m[at] > tuning.NEAREST_M:
            for part, value in enumerate((disparity_px, along_m[at], middle_px, half_px, foot_px)):
                table[part, count] = value
            count, start_px = count + 1, max(start_px, disparity_px * shows_road)
        if disparity_px < least_px:
            break
    return table[:, :count][:, ::-1].copy(), start_px


@inlined
def _bracket(keys: Floats, key: float) -> tuple[int, float]:
    """The place before `key` among the ascending `keys`, and its share of the way to the next."""
    low, high = 0, len(keys) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if keys[middle] <= key else (low, middle)
    return low, (key - keys[low]) / (keys[high] - keys[low])


@inlined
def _between(values: Floats, low: int, share: float) -> float:
    return values[low] + (values[low + 1] - values[low]) * share


@inlined
def interpolated(values: Floats, keys: Floats, key: float) -> float:
    """Beyond the ascending `keys`, it extrapolates."""
    low, share = _bracket(keys, key)
    return _between(values, low, share)


@inlined
def span_at(strip: Strip, disparity_px: float) -> tuple[float, float, float]:
    """The path's middle column, its half width, and the road's row there."""
    low, share = _bracket(strip.disparities_px, disparity_px)
    middle_px, foot_px = _between(strip.middles_px, low, share), _between(strip.feet_px, low, share)
    return middle_px, _between(strip.half_widths_px, low, share), foot_px + strip.rows_per_column * middle_px


@inlined
def heights_m(strip: Strip, disparity_px: float) -> tuple[float, float]:
    """Between which a thing is sought."""
    lowest_m, highest_m = tuning.MIN_HEIGHT_M, tuning.MAX_HEIGHT_M
    if disparity_px > strip.start_px:
        highest_m = max(highest_m, strip.camera_height_m + tuning.ABOVE_CAMERA_M)
    if disparity_px > strip.bonnet_px:
        lowest_m = max(lowest_m, strip.camera_height_m - tuning.BELOW_CAMERA_M)
    return lowest_m, highest_m


@inlined
def _road_disparity_px(strip: Strip, column_px: float, row_px: float) -> float:
    return interpolated(strip.disparities_px, strip.feet_px, row_px - strip.rows_per_column * column_px)


@inlined
def road_shifts(patch: Patch, strip: Strip, rows: Span, column: float) -> tuple[float, float]:
    """Of the road's estimate, in the first and the last of these rows."""
    column_px, bottom_px = patch.first_column + column * patch.scale, patch.first_row + 0.5
    return (
        _road_disparity_px(strip, column_px, bottom_px - rows[0] * patch.row_step) / patch.scale,
        _road_disparity_px(strip, column_px, bottom_px - (rows[1] - 1) * patch.row_step) / patch.scale,
    )


@hot_loop
def matches_as_road(
    patch: Patch, strip: Strip, rows: Span, columns: Span, tolerance_px: float, cap: float, least: float
) -> bool:
    """Whether a road near its estimate correlates by more than `least`."""
    shifts = road_shifts(patch, strip, rows, (columns[0] + columns[1]) / 2)
    tolerance = max(tuning.ROAD_TOLERANCE * shifts[0], tolerance_px / patch.scale)
    return best_level_correlation(patch, rows, columns, shifts, tolerance, cap, least) > least
