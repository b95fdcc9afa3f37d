"""Where tracks should appear in the image, and where detections do."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stereo_ranging.core.array_math import clamped, joined, side_by_side
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.ranging.depths import Depths
from stereo_ranging.ranging.frame_ranger import FrameRanger
from stereo_ranging.ranging.sizes import LENGTH
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.association import Candidates
from stereo_ranging.tracking.motion_filter import expected_positions_m, expected_sigmas_m, states_of
from stereo_ranging.tracking.track import Track

_INWARDS = np.array([1.0, 1.0, -1.0, -1.0])


def predicted_boxes(tracks: Sequence[Track], rig: StereoRig) -> Candidates:
    """Each track's last box, carried along with the track. It has no area once out of view."""

    def gathered(columns: int, values: list[Any]) -> Floats:
        return np.array(values, float).reshape(-1, columns)

    mount = rig.vehicle_from_camera
    last_points_m = gathered(3, [track.last_point_m for track in tracks])
    last_slopes = gathered(4, [track.last_observation.slopes for track in tracks])
    last_edge_sigmas = gathered(2, [track.last_observation.edge_sigmas for track in tracks])
    lengths_m = gathered(1, [track.size.size_m[LENGTH] for track in tracks])
    filters, camera_m = [track.motion for track in tracks], rig.camera_position_m
    along_sigma_m, across_sigma_m = expected_sigmas_m(filters, camera_m)
    points_m = joined(expected_positions_m(states_of(filters), camera_m), last_points_m[:, 2:])
    then_m = (last_points_m - mount.translation_m) @ mount.rotation
    now_m = (points_m - mount.translation_m) @ mount.rotation
    depth_m = np.maximum(now_m[:, 2], tuning.MIN_DEPTH_M)

    # An edge that faces the optical axis is the far end of a flank or a roof.
    behind_m = (last_slopes * _INWARDS > 0) * lengths_m
    moved_m = (now_m - then_m)[:, :2]
    edges_m = last_slopes * (np.maximum(then_m[:, 2:], tuning.MIN_DEPTH_M) + behind_m) + joined(
        moved_m, moved_m
    )
    focal_px = (rig.fx_px, rig.fy_px)
    boxes_px = edges_m / (depth_m[:, None] + behind_m) * (focal_px * 2) + (rig.cx_px, rig.cy_px) * 2
    boxes_px = clamped(boxes_px, 0, np.array((rig.width_px - 1.0, rig.height_px - 1.0) * 2))

    scale_sigmas = np.minimum(along_sigma_m / depth_m, tuning.MAX_SCALE_SIGMA)
    down_sigmas = np.hypot(tuning.PITCH_SIGMA_RAD, scale_sigmas * now_m[:, 1] / depth_m)
    sigmas_px = np.hypot(side_by_side(across_sigma_m / depth_m, down_sigmas), last_edge_sigmas) * focal_px
    is_obstacle = np.array([track.is_obstacle for track in tracks], bool)
    stereo_depth_m = np.where([track.is_obstacle or track.is_on_stereo for track in tracks], depth_m, np.nan)
    return Candidates(
        boxes_px,
        sigmas_px,
        scale_sigmas,
        stereo_depth_m,
        along_sigma_m,
        np.array([not track.is_coasting for track in tracks], bool),
        np.array([track.id is not None and track.unseen_s <= tuning.SETTLED_S for track in tracks], bool),
        is_obstacle,
    )


def detected_boxes(frame: FrameRanger, stereo: Depths) -> Candidates:
    outlines = frame.outlines
    return Candidates(
        outlines.boxes_px,
        outlines.edge_sigmas * (frame.rig.fx_px, frame.rig.fy_px),
        outlines.span_noise_shares.max(axis=1) + tuning.OBSTACLE_SCALE_SIGMA * frame.is_obstacle,
        stereo.depth_m,
        np.hypot(stereo.noise_m, stereo.bias_m),
        np.ones(len(stereo.depth_m), bool),
        np.zeros(len(stereo.depth_m), bool),
        frame.is_obstacle,
    )
