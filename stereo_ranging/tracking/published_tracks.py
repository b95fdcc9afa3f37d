"""Confirmed tracks as their users get them."""

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import Track
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.ranging.closest_point import nearest_on_faces
from stereo_ranging.ranging.columns import joined, side_by_side
from stereo_ranging.ranging.sizes import LENGTH
from stereo_ranging.tracking.ego_motion import EgoMotion
from stereo_ranging.tracking.motion_filter import BIAS, POSITION, VELOCITY, rays_and_ranges
from stereo_ranging.tracking.surprises import STEP_INTERVAL_S
from stereo_ranging.tracking.tracks import MIN_DEPTH_M, Tracks, camera_position_m, optical_axis
from stereo_ranging.tracking.vision_speed import STATUSES

THIRD_RANGE_S = 0.15
CLOSING_SIGMAS = 2.0
"""A closing speed within this of zero gives no time to collision, so a young track raises no alarm."""


def published_tracks(
    tracks: Tracks, boxes_px: Floats, rig: StereoRig, ego: EgoMotion, offset_sigma_px: float
) -> tuple[Track, ...]:
    lives, states, axis = tracks.lives, tracks.motion.states, optical_axis(rig)
    signed_depth_m, depth_rates_m_s = tracks.depths_m(rig), tracks.depth_rates_m_s(rig)
    depth_m = np.maximum(signed_depth_m, MIN_DEPTH_M)
    rate_sigmas_m_s = np.sqrt(tracks.motion.covariances[:, VELOCITY, VELOCITY] @ axis @ axis)
    # Two ranges fit any speed, so a mismatch in either would pass unnoticed until a third disagrees.
    unproven = lives.age_s < np.where(tracks.motion.surprises.doubted, STEP_INTERVAL_S, THIRD_RANGE_S)
    rate_sigmas_m_s[unproven] = np.inf
    statuses = tracks.speed.statuses(depth_m, rate_sigmas_m_s).tolist()
    is_closing = depth_rates_m_s < -CLOSING_SIGMAS * rate_sigmas_m_s
    times_to_collision_s = np.divide(
        depth_m, -depth_rates_m_s, np.full(len(tracks), np.inf), where=is_closing
    )

    to_relative = ego.relative_from_apparent()
    velocities_m_s = states[:, :BIAS] @ to_relative[VELOCITY].T
    absolute_velocities_m_s = velocities_m_s + (ego.end_twist[:2] if ego.is_measured else np.nan)
    covariances = tracks.motion.covariances[:, :BIAS, :BIAS] + _common_covariances(
        tracks, signed_depth_m, depth_rates_m_s, rig, offset_sigma_px
    )
    covariances = to_relative @ covariances @ to_relative.T

    faces_m = joined(states[:, POSITION], tracks.last_points_m[:, 2:])
    positions_m, sizes_m = nearest_on_faces(faces_m, boxes_px, tracks.sizes, rig), tracks.sizes.size_m.copy()
    centres_m = faces_m + sizes_m[:, LENGTH, None] / 2 * (*axis.tolist(), 0.0)
    boxes = list(map(Box._make, boxes_px.tolist()))
    ids, scores, ages_s, unseen_s = (
        each.tolist() for each in (lives.ids, lives.scores, lives.age_s, lives.unseen_s)
    )
    return tuple(
        Track(
            id=ids[row],
            label=lives.labels[row],
            score=scores[row],
            box=boxes[row],
            position_m=positions_m[row],
            velocity_m_s=velocities_m_s[row],
            covariance=covariances[row],
            absolute_velocity_m_s=absolute_velocities_m_s[row],
            speed_status=STATUSES[statuses[row]],
            centre_m=centres_m[row],
            size_m=sizes_m[row],
            age_s=ages_s[row],
            unseen_s=unseen_s[row],
            time_to_collision_s=times_to_collision_s.item(row),
        )
        for row in sorted(lives.confirmed.nonzero()[0].tolist(), key=ids.__getitem__)
    )


def _common_covariances(
    tracks: Tracks, depth_m: Floats, rates_m_s: Floats, rig: StereoRig, offset_sigma_px: float
) -> Floats:
    """Errors of scale, which no filtering reduces: the offset's, and what a monocular bias does to speed."""
    motion = tracks.motion
    rays, ranges_m = rays_and_ranges(motion.states[:, POSITION], camera_position_m(rig))
    from_camera_m, velocities_m_s = rays * ranges_m[:, None], motion.states[:, VELOCITY]
    depth_m, rates_m_s, on_stereo = depth_m[:, None], rates_m_s[:, None], tracks.is_on_stereo
    by_offset = joined(from_camera_m * depth_m, velocities_m_s * depth_m + from_camera_m * rates_m_s)
    by_offset *= (on_stereo * (offset_sigma_px / rig.focal_baseline_px_m))[:, None]
    by_bias = joined(
        np.zeros(rays.shape), velocities_m_s * (~on_stereo * motion.bias_sigma_m / ranges_m)[:, None]
    )
    spreads = side_by_side(by_offset, by_bias)
    return spreads @ spreads.transpose(0, 2, 1)
