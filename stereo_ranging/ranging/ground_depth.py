"""Depth from where a box's foot meets the road: the measured road if there is one, else the mount's plane."""

import numpy as np

from stereo_ranging.core.array_math import clamped
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.road import Road
from stereo_ranging.ranging import tuning
from stereo_ranging.ranging.depths import Depths
from stereo_ranging.ranging.outlines import BOTTOM, DOWN, LEFT, RIGHT, Outlines


def ground_depths(
    outlines: Outlines, rig: StereoRig, road: Road | None, offset: OffsetEstimate, slope_sigma_rad: float
) -> Depths:
    """None for a box whose foot is not seen, or lies so near the horizon that any depth would fit."""
    if road is not None and len(road.rows_px) and road.camera_height_m >= tuning.MIN_CAMERA_HEIGHT_M:
        depths = _on_measured_road(outlines, rig, road, offset, slope_sigma_rad)
    else:
        depths = _on_mount_plane(outlines, rig, slope_sigma_rad)
    bounded = depths.depth_m > tuning.MIN_SIGMAS_BELOW_HORIZON * depths.sigma_m
    return depths.only(bounded & ~outlines.clipped[:, BOTTOM])


def _on_mount_plane(outlines: Outlines, rig: StereoRig, slope_sigma_rad: float) -> Depths:
    mount = rig.vehicle_from_camera
    height_m = mount.translation_m[2] if mount.translation_m[2] >= tuning.MIN_CAMERA_HEIGHT_M else np.nan
    across, down = _across(outlines), outlines.slopes[:, BOTTOM]
    descent = -(mount.rotation[2, 0] * across + mount.rotation[2, 1] * down + mount.rotation[2, 2])
    px_per_rad = rig.focal_baseline_px_m / height_m
    noise_rad = np.hypot(outlines.edge_sigmas[:, DOWN], tuning.BOUNCE_SHARE * slope_sigma_rad)
    bias_rad = np.sqrt(
        slope_sigma_rad**2
        + (tuning.MOUNT_HEIGHT_SPREAD * descent) ** 2
        + (tuning.CROSSFALL_SIGMA_RAD * across) ** 2
    )
    return Depths.triangulated(
        rig.focal_baseline_px_m, px_per_rad * descent, px_per_rad * noise_rad, px_per_rad * bias_rad, 0.0
    )


def _on_measured_road(
    outlines: Outlines, rig: StereoRig, road: Road, offset: OffsetEstimate, slope_sigma_rad: float
) -> Depths:
    """Past either end of the profile, the road is taken to go on as a plane, less and less surely."""
    across, foot_rows_px = _across(outlines), outlines.boxes_px[:, BOTTOM]
    seen_rows_px = clamped(foot_rows_px, road.rows_px[0], road.rows_px[-1])
    seen_px = road.disparity_at(rig.cx_px + rig.fx_px * across, seen_rows_px) + offset.offset_px
    px_per_rad = rig.focal_baseline_px_m / road.camera_height_m
    disparity_px = seen_px + px_per_rad * (foot_rows_px - seen_rows_px) / rig.fy_px
    unseen_share = clamped(1 - disparity_px / np.maximum(seen_px, 1e-3), 0, 1)
    tilt_rad = np.hypot(unseen_share * slope_sigma_rad, tuning.CROSSFALL_SIGMA_RAD * across)
    foot_px = disparity_px * tuning.FOOT_HEIGHT_SIGMA_M / road.camera_height_m
    return Depths.triangulated(
        rig.focal_baseline_px_m,
        disparity_px,
        np.hypot(px_per_rad * outlines.edge_sigmas[:, DOWN], tuning.ROAD_NOISE_PX),
        np.hypot(np.hypot(px_per_rad * tilt_rad, foot_px), tuning.ROAD_BIAS_PX),
        offset.sigma_px,
    )


def _across(outlines: Outlines) -> Floats:
    return (outlines.slopes[:, LEFT] + outlines.slopes[:, RIGHT]) / 2
