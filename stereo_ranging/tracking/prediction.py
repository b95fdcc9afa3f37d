"""Where tracks should appear in the image, and where detections do."""

import numpy as np

from stereo_ranging.core.rig import StereoRig
from stereo_ranging.ranging.columns import clamped, joined, side_by_side
from stereo_ranging.ranging.depths import Depths
from stereo_ranging.ranging.frame_ranger import FrameRanger
from stereo_ranging.tracking.association import Sightings
from stereo_ranging.tracking.tracks import MIN_DEPTH_M, Tracks, camera_position_m

PITCH_SIGMA_RAD = 0.002
MAX_SCALE_SIGMA = 0.25
OBSTACLE_SCALE_SIGMA = 0.2
"""An obstacle's box is as large as whatever part of it happened to match."""
INWARDS = np.array([1.0, 1.0, -1.0, -1.0])


def predicted_sightings(tracks: Tracks, rig: StereoRig) -> Sightings:
    """Each track's last box, carried along with the track. It has no area once out of view."""
    mount, rays = rig.vehicle_from_camera, tracks.motion.rays(camera_position_m(rig))
    along_sigma_m, across_sigma_m = tracks.motion.measured_sigmas_m(rays)
    points_m = joined(tracks.motion.as_measured(rays), tracks.last_points_m[:, 2:])
    then_m = (tracks.last_points_m - mount.translation_m) @ mount.rotation
    now_m = (points_m - mount.translation_m) @ mount.rotation
    depth_m = np.maximum(now_m[:, 2], MIN_DEPTH_M)

    # An edge that faces the optical axis is the far end of a flank or a roof.
    behind_m = (tracks.last_slopes * INWARDS > 0) * tracks.sizes.size_m[:, :1]
    moved_m = (now_m - then_m)[:, :2]
    edges_m = tracks.last_slopes * (np.maximum(then_m[:, 2:], MIN_DEPTH_M) + behind_m) + joined(
        moved_m, moved_m
    )
    focal_px = (rig.fx_px, rig.fy_px)
    boxes_px = edges_m / (depth_m[:, None] + behind_m) * (focal_px * 2) + (rig.cx_px, rig.cy_px) * 2
    boxes_px = clamped(boxes_px, 0, np.array((rig.width_px - 1.0, rig.height_px - 1.0) * 2))

    scale_sigmas = np.minimum(along_sigma_m / depth_m, MAX_SCALE_SIGMA)
    down_sigmas = np.hypot(PITCH_SIGMA_RAD, scale_sigmas * now_m[:, 1] / depth_m)
    sigmas_px = (
        np.hypot(side_by_side(across_sigma_m / depth_m, down_sigmas), tracks.last_edge_sigmas) * focal_px
    )
    is_obstacle = tracks.lives.is_obstacle
    stereo_depth_m = np.where(is_obstacle | tracks.is_on_stereo, depth_m, np.nan)
    return Sightings(
        boxes_px,
        sigmas_px,
        scale_sigmas,
        stereo_depth_m,
        along_sigma_m,
        tracks.lives.misses == 0,
        is_obstacle,
    )


def measured_sightings(frame: FrameRanger, stereo: Depths) -> Sightings:
    outlines = frame.outlines
    return Sightings(
        outlines.boxes_px,
        outlines.edge_sigmas * (frame.rig.fx_px, frame.rig.fy_px),
        outlines.span_noise_shares.max(axis=1) + OBSTACLE_SCALE_SIGMA * frame.is_obstacle,
        stereo.depth_m,
        np.hypot(stereo.noise_m, stereo.bias_m),
        np.ones(len(stereo), bool),
        frame.is_obstacle,
    )
