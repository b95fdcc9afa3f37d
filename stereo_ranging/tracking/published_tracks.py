"""Confirmed tracks as their users get them."""

from collections.abc import Sequence
from math import hypot, inf, isnan, nan, sqrt
from typing import NamedTuple, cast

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers, Mask
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import PublishedTrack
from stereo_ranging.core.planning import OwnPath
from stereo_ranging.core.rig import Pinhole
from stereo_ranging.kernels.jit import compiled, inlined
from stereo_ranging.ranging.closest_point import nearest_on_face, to_camera, to_vehicle
from stereo_ranging.ranging.sizes import LENGTH, Sizes
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.ego_motion import EgoMotion
from stereo_ranging.tracking.flow_speed import SPEED_STATUSES, speed_status
from stereo_ranging.tracking.footprint import turn_footprints
from stereo_ranging.tracking.heading import estimate_heading
from stereo_ranging.tracking.imm import add_outer
from stereo_ranging.tracking.motion_filter import forward_acceleration_m_s2
from stereo_ranging.tracking.motion_model import CRUISING, STANDING
from stereo_ranging.tracking.standing import GroundMotion
from stereo_ranging.tracking.state import State, States, is_on_stereo, learnt_sizes
from stereo_ranging.tracking.track import Track

_X, _Y, _VX, _VY = range(4)


class _Estimates(NamedTuple):
    """A row for each track, with the meanings that `PublishedTrack` gives them."""

    positions_m: Floats
    centres_m: Floats
    velocities_m_s: Floats
    absolute_velocities_m_s: Floats
    covariances: Floats
    speed_statuses: Integers
    times_to_collision_s: Floats
    accelerations_m_s2: Floats


def published_tracks(
    tracks: Sequence[Track],
    states: States,
    rows: list[int],
    boxes_px: Floats,
    camera: Pinhole,
    ego: EgoMotion,
    ground: GroundMotion,
    path: OwnPath,
) -> tuple[PublishedTrack, ...]:
    """Those in `rows` of the tracks, their states and their boxes."""
    if not rows:
        return ()
    tracks, places, boxes_px = [tracks[row] for row in rows], np.array(rows), boxes_px.take(rows, 0)
    if not ego.is_measured:  # The images tell our yaw rate late, so it is off by about as much as it varies.
        lag_rad_s = path.curvature_sigma_per_m * ground.forward_m_s
        ground = ground._replace(yaw_rate_sigma_rad_s=hypot(ground.yaw_rate_sigma_rad_s, lag_rad_s))
    classes = Sizes.of_classes(track.label for track in tracks)
    sizes, is_lost = learnt_sizes(states, places, classes), np.array([track.lost_s > 0 for track in tracks])
    own_m_s2 = ego.acceleration_m_s2 if ego.is_measured else nan
    found = _estimates(states, places, boxes_px, sizes, is_lost, camera, ground, own_m_s2)

    located = [path.locate(complex(x_m, y_m)) for x_m, y_m, _ in found.centres_m.tolist()]
    roads = np.array([(path.direction_rad(along_m), aside_m) for along_m, aside_m in located])
    own_sigma_m_s = 0.0 if ego.is_measured else tuning.OWN_SPEED_SPREAD * ground.forward_m_s
    headings = _headings(states, places, found, roads, own_sigma_m_s)
    turn_footprints(headings, sizes, boxes_px, camera, classes, found.centres_m)
    statuses, times_s = found.speed_statuses.tolist(), found.times_to_collision_s.tolist()
    return tuple(
        PublishedTrack(
            cast(int, track.id),
            track.label,
            track.score,
            Box(*box),
            found.positions_m[row],
            found.velocities_m_s[row],
            found.covariances[row],
            found.absolute_velocities_m_s[row],
            SPEED_STATUSES[statuses[row]],
            found.centres_m[row],
            classes.size_m[row],
            track.age_s,
            track.unseen_s,
            times_s[row],
            heading_rad,
            sigma_rad,
            bool(is_directed),
            found.accelerations_m_s2.item(row),
        )
        for row, (track, box, (heading_rad, sigma_rad, is_directed)) in enumerate(
            zip(tracks, boxes_px.tolist(), headings.tolist(), strict=True)
        )
    )


@compiled
def _headings(
    states: States, rows: Integers, found: _Estimates, roads: Floats, own_sigma_m_s: float
) -> Floats:
    """Each row is as `estimate_heading` gives it. `roads` has our path's direction and distance."""
    headings, probabilities = np.empty((len(rows), 3)), np.empty(tuning.HEADING_BINS)
    for index, row in enumerate(rows):
        one, covariance = states[row], found.covariances[index, 2:, 2:].copy()
        covariance[0, 0] += own_sigma_m_s**2
        (road_rad, aside_m), velocity_m_s = roads[index], found.absolute_velocities_m_s[index]
        one.heading_rad, sigma_rad, is_directed = estimate_heading(
            one, road_rad, aside_m, velocity_m_s, covariance, probabilities
        )
        headings[index, 0], headings[index, 1], headings[index, 2] = one.heading_rad, sigma_rad, is_directed
    return headings


@compiled
def _estimates(
    states: States,
    rows: Integers,
    boxes_px: Floats,
    sizes: Sizes,
    is_lost: Mask,
    camera: Pinhole,
    ground: GroundMotion,
    own_acceleration_m_s2: float,
) -> _Estimates:
    """Our own acceleration is NaN without odometry."""
    count, x, y = len(rows), camera.rotation[0, 2], camera.rotation[1, 2]
    points, velocities, numbers = np.empty((2, count, 3)), np.empty((2, count, 2)), np.empty((2, count))
    found = _Estimates(
        points[0],
        points[1],
        velocities[0],
        velocities[1],
        np.empty((count, 4, 4)),
        np.empty(count, np.int64),
        numbers[0],
        numbers[1],
    )
    for index, row in enumerate(rows):
        one, p, half_length_m = states[row], found.covariances[index], sizes.size_m[index, LENGTH] / 2
        state, height_m, centre_m = one.estimate[:], one.last_point_m[2], found.centres_m[index]
        across_m, down_m, depth_m = to_camera(camera, state[_X], state[_Y], height_m)
        nearest_m = nearest_on_face(across_m, depth_m, boxes_px[index], sizes, index, camera)
        to_vehicle(camera, nearest_m, down_m, max(depth_m, 0.0), found.positions_m[index])
        centre_m[0] = state[_X] + half_length_m * x
        centre_m[1] = state[_Y] + half_length_m * y
        centre_m[2] = height_m

        rate_m_s = state[_VX] * x + state[_VY] * y
        sigma_m_s = _fill_covariance(one, depth_m, rate_m_s, half_length_m, camera, ground, p)
        relative_m_s, absolute_m_s = found.velocities_m_s[index], found.absolute_velocities_m_s[index]
        _take_out_sweep(state, ground.yaw_rate_rad_s, relative_m_s, p)
        absolute_m_s[0] = relative_m_s[0] + ground.forward_m_s if ground.is_known else nan
        absolute_m_s[1] = relative_m_s[1] + ground.left_m_s if ground.is_known else nan

        depth_m = max(depth_m, tuning.MIN_DEPTH_M)
        has_stereo = is_on_stereo(one) and not (is_lost[index] or one.is_alongside)
        found.speed_statuses[index] = speed_status(
            one, depth_m, sigma_m_s, sqrt(max(p[2, 2], p[3, 3])), has_stereo
        )
        is_closing = rate_m_s < -tuning.CLOSING_SIGMAS * sigma_m_s
        found.times_to_collision_s[index] = depth_m / -rate_m_s if is_closing else inf
        found.accelerations_m_s2[index] = forward_acceleration_m_s2(one) if sigma_m_s < inf else nan
        if not isnan(own_acceleration_m_s2):  # The filter's is then over the ground, while our axes move.
            found.accelerations_m_s2[index] += ground.yaw_rate_rad_s * absolute_m_s[1] - own_acceleration_m_s2
    return found


@compiled
def _fill_covariance(
    one: State,
    depth_m: float,
    rate_m_s: float,
    half_length_m: float,
    camera: Pinhole,
    ground: GroundMotion,
    p: Floats,
) -> float:
    """The filter's, with the errors that it does not hold. Returns the sigma of the rate of depth."""
    x, y, error = camera.rotation[0, 2], camera.rotation[1, 2], np.zeros(4)
    for i, j in np.ndindex(4, 4):
        p[i, j] = one.covariance[i, j]
    sigma_m_s = sqrt(x * x * p[2, 2] + 2 * x * y * p[2, 3] + y * y * p[3, 3])
    if one.range_count < tuning.MIN_SPEED_RANGES:  # Until then, the speed may rest on a mismatch.
        error[2], error[3], sigma_m_s = x, y, inf
        add_outer(p, error, tuning.NEW_SIGMAS_M_S[0] ** 2)
    bias_m, standing = 0.0 if is_on_stereo(one) else one.bias_sigma_m, one.mode_probabilities[STANDING]
    _scale_error(one.estimate[:], depth_m, rate_m_s, bias_m, ground.range_sigma_per_m, camera, error)
    add_outer(p, error, 1.0)
    # Our own yaw rate sweeps what moves sideways, and a vehicle that turns swings its face.
    turning_m_s = hypot(ground.yaw_rate_sigma_rad_s * depth_m, tuning.TURN_SIGMA_RAD_S * half_length_m)
    p[3, 3] += (1 - standing) * turning_m_s**2
    p[2, 2] += standing * tuning.CREEPING_SHARE * one.mode_covariances[CRUISING, 2, 2]
    return sigma_m_s


@inlined
def _take_out_sweep(state: Floats, yaw_rate_rad_s: float, velocity_m_s: Floats, p: Floats) -> None:
    """The filter's velocity is the rate of change of position, in which our turning sweeps far objects
    sideways. Without that sweep, it is their velocity over the ground less ours.
    """
    velocity_m_s[0] = state[_VX] - yaw_rate_rad_s * state[_Y]
    velocity_m_s[1] = state[_VY] + yaw_rate_rad_s * state[_X]
    for i in range(4):
        p[_VX, i] -= yaw_rate_rad_s * p[_Y, i]
        p[_VY, i] += yaw_rate_rad_s * p[_X, i]
    for i in range(4):
        p[i, _VX] -= yaw_rate_rad_s * p[i, _Y]
        p[i, _VY] += yaw_rate_rad_s * p[i, _X]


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
        hypot(state[_X] - camera.translation_m[0], state[_Y] - camera.translation_m[1]), tuning.MIN_DEPTH_M
    )
    for axis in range(2):
        from_camera_m, speed_m_s = state[axis] - camera.translation_m[axis], state[2 + axis]
        error[axis] = 0.0 if bias_m else from_camera_m * depth_m * share_per_m
        by_offset_m_s = (speed_m_s * depth_m + from_camera_m * rate_m_s) * share_per_m
        error[2 + axis] = speed_m_s * bias_m / range_m if bias_m else by_offset_m_s
