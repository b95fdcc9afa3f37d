"""Confirmed tracks as their users get them."""

from collections.abc import Sequence
from math import inf

import numpy as np

from stereo_ranging.core.array_math import joined
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import PublishedTrack
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.ranging.closest_point import nearest_on_faces
from stereo_ranging.ranging.sizes import LENGTH, Sizes
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.ego_motion import EgoMotion
from stereo_ranging.tracking.imm import outer
from stereo_ranging.tracking.motion_filter import states_of
from stereo_ranging.tracking.motion_model import KINEMATICS, POSITION, VELOCITY
from stereo_ranging.tracking.track import Track, face_points_m


def published_tracks(
    tracks: Sequence[Track], boxes_px: Floats, rig: StereoRig, ego: EgoMotion, offset_sigma_px: float
) -> tuple[PublishedTrack, ...]:
    rows = sorted((track.id, row) for row, track in enumerate(tracks) if track.id is not None)
    if not rows:
        return ()
    tracks, boxes_px = [tracks[row] for _, row in rows], boxes_px[[row for _, row in rows]]
    states = states_of([track.motion for track in tracks])[:, KINEMATICS]
    covariances = np.array([track.motion.covariance for track in tracks])[:, KINEMATICS, KINEMATICS]
    sizes, faces_m, axis = (
        Sizes.stacked([track.size for track in tracks]),
        face_points_m(tracks),
        rig.optical_axis,
    )

    depths_m, rates_m_s = rig.depths_m(faces_m), states[:, VELOCITY] @ axis
    has_speed = np.array([track.motion.range_count >= tuning.MIN_SPEED_RANGES for track in tracks])
    rate_sigmas_m_s = np.where(has_speed, np.sqrt(covariances[:, VELOCITY, VELOCITY] @ axis @ axis), inf)
    # Until a third range agrees, the speed may rest on a mismatch.
    covariances[~has_speed, VELOCITY, VELOCITY] += outer(axis * tuning.NEW_SIGMAS_M_S[0])
    covariances = covariances + outer(_scale_errors(tracks, states, depths_m, rig, offset_sigma_px))
    depths_m = np.maximum(depths_m, tuning.MIN_DEPTH_M)
    is_closing = rates_m_s < -tuning.CLOSING_SIGMAS * rate_sigmas_m_s
    collisions_s = np.divide(depths_m, -rates_m_s, out=np.full(len(tracks), inf), where=is_closing).tolist()
    statuses = [
        track.speed.status(depth_m, sigma_m_s, track.is_on_stereo and not track.is_coasting)
        for track, depth_m, sigma_m_s in zip(tracks, depths_m.tolist(), rate_sigmas_m_s.tolist(), strict=True)
    ]

    to_relative = ego.relative_from_apparent()
    velocities_m_s, covariances = states @ to_relative[VELOCITY].T, to_relative @ covariances @ to_relative.T
    absolute_m_s = velocities_m_s + (np.array([ego.own.forward_m_s, ego.own.left_m_s]) if ego.own else np.nan)
    closest_m, boxes = nearest_on_faces(faces_m, boxes_px, sizes, rig), boxes_px.tolist()
    centres_m = faces_m + sizes.size_m[:, LENGTH, None] / 2 * np.append(axis, 0.0)
    return tuple(
        PublishedTrack(
            id=number,
            label=track.label,
            score=track.score,
            box=Box(*boxes[row]),
            position_m=closest_m[row],
            velocity_m_s=velocities_m_s[row],
            covariance=covariances[row],
            absolute_velocity_m_s=absolute_m_s[row],
            speed_status=statuses[row],
            centre_m=centres_m[row],
            size_m=sizes.size_m[row],
            age_s=track.age_s,
            unseen_s=track.unseen_s,
            time_to_collision_s=collisions_s[row],
        )
        for row, ((number, _), track) in enumerate(zip(rows, tracks, strict=True))
    )


def _scale_errors(
    tracks: Sequence[Track], states: Floats, depths_m: Floats, rig: StereoRig, offset_sigma_px: float
) -> Floats:
    """One sigma of the error that no filtering reduces: the disparity offset's, or a monocular bias's."""
    from_camera_m, velocities_m_s = states[:, POSITION] - rig.camera_position_m, states[:, VELOCITY]
    depths_m, rates_m_s = depths_m[:, None], (velocities_m_s @ rig.optical_axis)[:, None]
    by_offset = joined(from_camera_m * depths_m, velocities_m_s * depths_m + from_camera_m * rates_m_s)
    ranges_m = np.maximum(np.hypot(*from_camera_m.T), tuning.MIN_DEPTH_M)
    bias_shares = [track.motion.bias_sigma_m for track in tracks] / ranges_m
    return np.where(
        np.array([track.is_on_stereo for track in tracks])[:, None],
        by_offset * (offset_sigma_px / rig.focal_baseline_px_m),
        joined(np.zeros_like(from_camera_m), velocities_m_s * bias_shares[:, None]),
    )
