"""Confirmed tracks as their users get them."""

from cmath import phase, rect
from collections.abc import Sequence
from math import hypot, inf, nan, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Box, sigma_along
from stereo_ranging.core.objects import PublishedTrack
from stereo_ranging.core.planning import OwnPath
from stereo_ranging.core.rig import Pinhole, StereoRig
from stereo_ranging.kernels.jit import hot_loop, inlined
from stereo_ranging.ranging.closest_point import nearest_on_face, to_camera, to_vehicle
from stereo_ranging.ranging.sizes import LENGTH, Sizes
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.ego_motion import EgoMotion
from stereo_ranging.tracking.footprint import turn_footprints
from stereo_ranging.tracking.heading import Heading
from stereo_ranging.tracking.imm import add_outer
from stereo_ranging.tracking.motion_model import CRUISING, KINEMATICS, VELOCITY
from stereo_ranging.tracking.standing import GroundMotion
from stereo_ranging.tracking.track import Track, filter_estimates


class _Estimates(NamedTuple):
    closest_m: Floats
    centres_m: Floats
    covariances: Floats
    along_axis: Floats
    """(N, 3): depth, its rate of change, and that rate's sigma."""


def published_tracks(
    tracks: Sequence[Track],
    boxes_px: Floats,
    rig: StereoRig,
    ego: EgoMotion,
    ground: GroundMotion,
    path: OwnPath,
) -> tuple[PublishedTrack, ...]:
    rows = sorted((track.id, row) for row, track in enumerate(tracks) if track.id is not None)
    if not rows:
        return ()
    tracks, boxes_px, count = [tracks[row] for _, row in rows], boxes_px[[row for _, row in rows]], len(rows)
    (states, covariances), sizes = filter_estimates(tracks), Sizes.stacked([track.size for track in tracks])
    facts = [
        (
            track.last_point_m[2],
            track.motion.range_count,
            0.0 if track.is_on_stereo else track.motion.bias_sigma_m,
            track.motion.standing_probability,
            track.motion.modes.covariances.item(CRUISING, 2, 2),
        )
        for track in tracks
    ]
    if not ego.is_measured:  # The images tell our yaw rate late, so it is off by about as much as it varies.
        lag_rad_s = path.curvature_sigma_per_m * ground.forward_m_s
        ground = ground._replace(yaw_rate_sigma_rad_s=hypot(ground.yaw_rate_sigma_rad_s, lag_rad_s))
    found = _Estimates(
        np.empty((count, 3)),
        np.empty((count, 3)),
        covariances[:, KINEMATICS, KINEMATICS].copy(),
        np.empty((count, 3)),
    )
    _estimate(states, np.array(facts), boxes_px, sizes, rig.pinhole, ground, found, np.empty(4))
    to_relative = ego.relative_from_apparent()
    velocities_m_s = states[:, KINEMATICS] @ to_relative[VELOCITY].T
    covariances = to_relative @ found.covariances @ to_relative.T
    absolute_m_s = velocities_m_s + ((ego.own.forward_m_s, ego.own.left_m_s) if ego.own else nan)
    headings = [
        _heading(track, place_m, velocity_m_s, covariance, path, ego)
        for track, place_m, velocity_m_s, covariance in zip(
            tracks,
            found.centres_m.tolist(),
            absolute_m_s.tolist(),
            covariances[:, VELOCITY, VELOCITY].tolist(),
            strict=True,
        )
    ]
    for track, heading in zip(tracks, headings, strict=True):
        track.heading_rad = heading.heading_rad
    footprints = Sizes.of_classes(track.label for track in tracks)
    turn_footprints(np.array(headings, float), sizes, boxes_px, rig.pinhole, footprints, found.centres_m)
    accelerations_m_s2 = np.array([track.motion.acceleration_m_s2 for track in tracks])
    if ego.is_measured:  # The filter's are then over the ground, while our axes speed up and turn.
        accelerations_m_s2 += ego.end_twist[2] * absolute_m_s[:, 1] - ego.acceleration_m_s2
    return tuple(
        PublishedTrack(
            id=rows[row][0],
            label=track.label,
            score=track.score,
            box=Box(*box),
            position_m=found.closest_m[row],
            velocity_m_s=velocities_m_s[row],
            covariance=covariances[row],
            absolute_velocity_m_s=absolute_m_s[row],
            speed_status=track.speed.status(
                depth_m,
                sigma_m_s,
                sqrt(covariances[row].diagonal()[VELOCITY].max()),
                track.is_on_stereo and not (track.lost_s or track.last_observation.is_alongside),
            ),
            centre_m=found.centres_m[row],
            size_m=footprints.size_m[row],
            age_s=track.age_s,
            unseen_s=track.unseen_s,
            time_to_collision_s=depth_m / -rate_m_s if rate_m_s < -tuning.CLOSING_SIGMAS * sigma_m_s else inf,
            heading_rad=headings[row].heading_rad,
            heading_sigma_rad=headings[row].sigma_rad,
            heading_is_directed=headings[row].is_directed,
            acceleration_m_s2=accelerations_m_s2.item(row) if sigma_m_s < inf else nan,
        )
        for row, (track, box, (depth_m, rate_m_s, sigma_m_s)) in enumerate(
            zip(tracks, boxes_px.tolist(), found.along_axis.tolist(), strict=True)
        )
    )


def _heading(
    track: Track,
    place_m: list[float],
    velocity_m_s: list[float],
    covariance: list[list[float]],
    path: OwnPath,
    ego: EgoMotion,
) -> Heading:
    along_m, aside_m = path.locate(complex(*place_m[:2]))
    velocity = complex(*velocity_m_s)
    if ego.own and not ego.is_measured:
        covariance[0][0] += (tuning.OWN_SPEED_SPREAD * ego.own.forward_m_s) ** 2
    course = rect(1, phase(velocity)) if ego.own else 1
    return track.heading.estimate(
        path.direction_rad(along_m),
        aside_m,
        velocity,
        (sigma_along(covariance, course), sigma_along(covariance, 1j * course)),
    )


@hot_loop
def _estimate(
    states: Floats,
    facts: Floats,
    boxes_px: Floats,
    sizes: Sizes,
    camera: Pinhole,
    ground: GroundMotion,
    found: _Estimates,
    error: Floats,
) -> None:
    """Each of `facts`: the face's height, the count of ranges, the bias of a source other than stereo, the
    probability of standing, and the variance of the forward speed if it cruises.
    """
    x, y = camera.rotation[0, 2], camera.rotation[1, 2]
    for row in range(len(states)):
        state, p = states[row], found.covariances[row]
        height_m, range_count, bias_m, standing, cruising_m2_s2 = facts[row]
        across_m, down_m, depth_m = to_camera(camera, state[0], state[1], height_m)
        nearest_m = nearest_on_face(across_m, depth_m, boxes_px[row], sizes, row, camera)
        to_vehicle(camera, nearest_m, down_m, max(depth_m, 0.0), found.closest_m[row])
        half_length_m, centre_m = sizes.size_m[row, LENGTH] / 2, found.centres_m[row]
        centre_m[0], centre_m[1], centre_m[2] = (
            state[0] + half_length_m * x,
            state[1] + half_length_m * y,
            height_m,
        )

        rate_m_s, sigma_m_s = (
            state[2] * x + state[3] * y,
            sqrt(x * x * p[2, 2] + 2 * x * y * p[2, 3] + y * y * p[3, 3]),
        )
        if (
            range_count < tuning.MIN_SPEED_RANGES
        ):  # Until a third range agrees, the speed may rest on a mismatch.
            error[0], error[1], error[2], error[3], sigma_m_s = 0, 0, x, y, inf
            add_outer(p, error, tuning.NEW_SIGMAS_M_S[0] ** 2)
        _scale_error(state, depth_m, rate_m_s, bias_m, ground.range_sigma_per_m, camera, error)
        add_outer(p, error, 1.0)
        # Our own yaw rate sweeps what moves sideways, and a vehicle that turns swings its face.
        turning_m_s = hypot(ground.yaw_rate_sigma_rad_s * depth_m, tuning.TURN_SIGMA_RAD_S * half_length_m)
        p[3, 3] += (1 - standing) * turning_m_s**2
        p[2, 2] += standing * tuning.CREEPING_SHARE * cruising_m2_s2
        along = found.along_axis[row]
        along[0], along[1], along[2] = max(depth_m, tuning.MIN_DEPTH_M), rate_m_s, sigma_m_s


@inlined
def _scale_error(
    state: Floats,
    depth_m: float,
    rate_m_s: float,
    bias_m: float,
    share_per_m: float,
    camera: Pinhole,
    error: Floats,
) -> None:
    """One sigma of the error that no filtering reduces: a monocular bias's, or the disparity offset's."""
    range_m = max(
        hypot(state[0] - camera.translation_m[0], state[1] - camera.translation_m[1]), tuning.MIN_DEPTH_M
    )
    for axis in range(2):
        from_camera_m, speed_m_s = state[axis] - camera.translation_m[axis], state[2 + axis]
        error[axis] = 0.0 if bias_m else from_camera_m * depth_m * share_per_m
        by_offset_m_s = (speed_m_s * depth_m + from_camera_m * rate_m_s) * share_per_m
        error[2 + axis] = speed_m_s * bias_m / range_m if bias_m else by_offset_m_s
