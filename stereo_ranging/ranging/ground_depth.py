"""Depth from where a box's foot meets the road: the measured road if there is one, else the mount's plane."""

from math import hypot, sqrt

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.core.rig import Pinhole
from stereo_ranging.core.road import Road
from stereo_ranging.kernels.jit import hot_loop, inlined
from stereo_ranging.ranging import tuning
from stereo_ranging.ranging.depths import triangulate
from stereo_ranging.ranging.outlines import BOTTOM, DOWN, LEFT, RIGHT, Outlines


def ground_depths(
    outlines: Outlines,
    camera: Pinhole,
    road: Road | None,
    offset: OffsetEstimate,
    slope_sigma_rad: float,
    table: Floats,
) -> None:
    """None for a box whose foot is not seen, or lies so near the horizon that any depth would fit."""
    if road is not None and len(road.rows_px) and road.camera_height_m >= tuning.MIN_CAMERA_HEIGHT_M:
        boxes_px = outlines.boxes_px
        rows_px = np.minimum(np.maximum(boxes_px[:, BOTTOM], road.rows_px[0]), road.rows_px[-1])
        seen_px = road.disparity_at((boxes_px[:, LEFT] + boxes_px[:, RIGHT]) / 2, rows_px) + offset.offset_px
        sigmas = float(slope_sigma_rad), float(offset.sigma_px)
        _on_measured_road(outlines, camera, rows_px, seen_px, float(road.camera_height_m), *sigmas, table)
    elif camera.translation_m[2] >= tuning.MIN_CAMERA_HEIGHT_M:
        _on_mount_plane(outlines, camera, float(slope_sigma_rad), table)


@hot_loop
def _on_mount_plane(outlines: Outlines, camera: Pinhole, slope_sigma_rad: float, table: Floats) -> None:
    up, px_per_rad = camera.rotation[2], camera.focal_baseline_px_m / camera.translation_m[2]
    for row in range(len(outlines.boxes_px)):
        across = _across(outlines, row)
        descent = -(up[0] * across + up[1] * outlines.slopes[row, BOTTOM] + up[2])
        noise_rad = hypot(outlines.edge_sigmas[row, DOWN], tuning.BOUNCE_SHARE * slope_sigma_rad)
        bias_rad = sqrt(
            slope_sigma_rad**2
            + (tuning.MOUNT_HEIGHT_SPREAD * descent) ** 2
            + (tuning.CROSSFALL_SIGMA_RAD * across) ** 2
        )
        _place(
            table,
            row,
            outlines,
            camera,
            px_per_rad * descent,
            (px_per_rad * noise_rad, px_per_rad * bias_rad, 0.0),
        )


@hot_loop
def _on_measured_road(
    outlines: Outlines,
    camera: Pinhole,
    seen_rows_px: Floats,
    seen_px: Floats,
    height_m: float,
    slope_sigma_rad: float,
    offset_sigma_px: float,
    table: Floats,
) -> None:
    """Past either end of the profile, the road is taken to go on as a plane, less and less surely."""
    px_per_rad = camera.focal_baseline_px_m / height_m
    for row in range(len(outlines.boxes_px)):
        disparity_px = (
            seen_px[row] + px_per_rad * (outlines.boxes_px[row, BOTTOM] - seen_rows_px[row]) / camera.fy_px
        )
        unseen_share = min(max(1 - disparity_px / max(seen_px[row], 1e-3), 0.0), 1.0)
        tilt_rad = hypot(unseen_share * slope_sigma_rad, tuning.CROSSFALL_SIGMA_RAD * _across(outlines, row))
        foot_px = disparity_px * tuning.FOOT_HEIGHT_SIGMA_M / height_m
        noise_px = hypot(px_per_rad * outlines.edge_sigmas[row, DOWN], tuning.ROAD_NOISE_PX)
        bias_px = sqrt((px_per_rad * tilt_rad) ** 2 + foot_px**2 + tuning.ROAD_BIAS_PX**2)
        _place(table, row, outlines, camera, disparity_px, (noise_px, bias_px, offset_sigma_px))


@inlined
def _place(
    table: Floats,
    row: int,
    outlines: Outlines,
    camera: Pinhole,
    disparity_px: float,
    sigmas_px: tuple[float, float, float],
) -> None:
    if not outlines.clipped[row, BOTTOM]:
        triangulate(
            table, row, camera.focal_baseline_px_m, disparity_px, sigmas_px, tuning.MIN_SIGMAS_BELOW_HORIZON
        )


@inlined
def _across(outlines: Outlines, row: int) -> float:
    return (outlines.slopes[row, LEFT] + outlines.slopes[row, RIGHT]) / 2
