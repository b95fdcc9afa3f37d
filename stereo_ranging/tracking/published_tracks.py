"""Confirmed tracks as their users get them."""

from collections.abc import Sequence
from math import hypot, inf, sqrt

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import PublishedTrack
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.ranging.closest_point import nearest_on_faces
from stereo_ranging.ranging.sizes import LENGTH, Sizes
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.ego_motion import EgoMotion
from stereo_ranging.tracking.motion_model import KINEMATICS, POSITION, VELOCITY
from stereo_ranging.tracking.track import Track


def published_tracks(
    tracks: Sequence[Track], boxes_px: Floats, rig: StereoRig, ego: EgoMotion, offset_sigma_px: float
) -> tuple[PublishedTrack, ...]:
    faces_m = np.reshape(
        [(*track.motion.state[POSITION].tolist(), track.last_point_m[2]) for track in tracks], (-1, 3)
    )
    closest_points_m = nearest_on_faces(
        faces_m, boxes_px, Sizes.stacked([track.size for track in tracks]), rig
    )
    axis, to_relative = rig.optical_axis, ego.relative_from_apparent()
    forwards = np.append(axis, 0.0)
    own_velocity_m_s = np.array([ego.own.forward_m_s, ego.own.left_m_s]) if ego.own else np.nan
    published = []
    for track, box, face_m, closest_m in zip(
        tracks, boxes_px.tolist(), faces_m, closest_points_m, strict=True
    ):
        if track.id is None:
            continue
        state, signed_depth_m = track.motion.state[KINEMATICS], track.depth_m(rig)
        depth_m, depth_rate_m_s = max(signed_depth_m, tuning.MIN_DEPTH_M), float(state[VELOCITY] @ axis)
        rate_sigma_m_s = _depth_rate_sigma_m_s(track, axis)
        is_closing = depth_rate_m_s < -tuning.CLOSING_SIGMAS * rate_sigma_m_s
        velocity_m_s = to_relative[VELOCITY] @ state
        spread = _scale_error(
            track,
            rig.camera_position_m,
            signed_depth_m,
            depth_rate_m_s,
            offset_sigma_px / rig.focal_baseline_px_m,
        )
        covariance = track.motion.covariance[KINEMATICS, KINEMATICS] + spread[:, None] * spread
        published.append(
            PublishedTrack(
                id=track.id,
                label=track.label,
                score=track.score,
                box=Box(*box),
                position_m=closest_m,
                velocity_m_s=velocity_m_s,
                covariance=to_relative @ covariance @ to_relative.T,
                absolute_velocity_m_s=velocity_m_s + own_velocity_m_s,
                speed_status=track.speed.status(
                    depth_m, rate_sigma_m_s, track.is_on_stereo and not track.is_coasting
                ),
                centre_m=face_m + track.size.size_m[LENGTH] / 2 * forwards,
                size_m=track.size.size_m.copy(),
                age_s=track.age_s,
                unseen_s=track.unseen_s,
                time_to_collision_s=depth_m / -depth_rate_m_s if is_closing else inf,
            )
        )
    return tuple(sorted(published, key=lambda track: track.id))


def _depth_rate_sigma_m_s(track: Track, axis: Floats) -> float:
    if track.motion.range_count < tuning.MIN_SPEED_RANGES:
        return inf
    return sqrt(track.motion.covariance[VELOCITY, VELOCITY] @ axis @ axis)


def _scale_error(
    track: Track, camera_m: Floats, depth_m: float, depth_rate_m_s: float, offset_sigma_per_m: float
) -> Floats:
    """One sigma of the error that no filtering reduces: the disparity offset's, or a monocular bias's."""
    motion = track.motion
    from_camera_m, velocity_m_s = motion.state[POSITION] - camera_m, motion.state[VELOCITY]
    if not track.is_on_stereo:
        return np.concatenate(
            [[0, 0], velocity_m_s * (motion.bias_sigma_m / max(hypot(*from_camera_m), tuning.MIN_DEPTH_M))]
        )
    return offset_sigma_per_m * np.concatenate(
        [from_camera_m * depth_m, velocity_m_s * depth_m + from_camera_m * depth_rate_m_s]
    )
