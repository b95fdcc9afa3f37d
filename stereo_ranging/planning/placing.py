"""Where a track lies along and across our path, and whether it is in our way."""

from cmath import rect
from collections.abc import Iterable
from math import copysign, inf
from typing import NamedTuple

from stereo_ranging.core.geometry import sigma_along
from stereo_ranging.core.objects import OBSTACLE_LABEL, PublishedTrack, SpeedStatus
from stereo_ranging.core.planning import OwnPath
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.planning import tuning


class Placed(NamedTuple):
    track: PublishedTrack
    gap_m: float
    left_m: float
    half_breadth_m: float
    along_m_s: float
    gap_rate_m_s: float
    leftward_m_s: float
    leftward_sigma_m_s: float


def _placed(track: PublishedTrack, path: OwnPath, own: Odometry | None, bumper_m: float) -> Placed:
    along_m, left_m = path.locate(complex(*track.centre_m[:2].tolist()))
    unturn, (length_m, width_m, _) = rect(1, -path.direction_rad(along_m)), track.size_m.tolist()
    axis, sense = rect(1, track.heading_rad) * unturn, -1 if path.is_backward else 1
    own_m_s = complex(own.forward_m_s, own.left_m_s) if own else 0j
    # Without our own motion, the path is taken to move along with us.
    velocity_m_s = (complex(*track.velocity_m_s.tolist()) + own_m_s) * (unturn if own else sense)
    nearest_m = along_m - (length_m * abs(axis.real) + width_m * abs(axis.imag)) / 2
    return Placed(
        track,
        nearest_m - bumper_m,
        left_m,
        (length_m * abs(axis.imag) + width_m * abs(axis.real)) / 2,
        velocity_m_s.real,
        velocity_m_s.real - sense * own_m_s.real,
        velocity_m_s.imag,
        sigma_along(track.covariance[2:, 2:].tolist(), 1j / unturn),
    )


def tracks_in_path(
    tracks: Iterable[PublishedTrack],
    path: OwnPath,
    own: Odometry | None,
    bumper_m: float,
    lead_id: int | None,
) -> list[Placed]:
    places = (_placed(track, path, own, bumper_m) for track in tracks)
    return [one for one in places if _is_in_path(one, path, one.track.id == lead_id)]


def is_same_gap(first_m: float, second_m: float) -> bool:
    return abs(first_m - second_m) < tuning.SAME_GAP_SHARE * min(first_m, second_m) + tuning.SAME_GAP_M


def is_before(first_m: float, second_m: float) -> bool:
    """By so much that they are two things."""
    return first_m < second_m and not is_same_gap(first_m, second_m)


def _is_in_path(one: Placed, path: OwnPath, is_lead: bool) -> bool:
    """The lead keeps its place a little longer than another would take it, so that the choice is steady."""
    reach_m = (
        path.width_m / 2 + one.half_breadth_m + (tuning.LEAD_KEEP_M if is_lead else tuning.LEAD_MARGIN_M)
    )
    if one.gap_m < -one.track.size_m[0] or abs(path.curvature_per_m) * one.gap_m > tuning.LEAD_MAX_TURN_RAD:
        return False
    outside_m = abs(one.left_m) - reach_m
    if one.track.label == OBSTACLE_LABEL:
        return _is_obstacle_in_path(one, outside_m, path, is_lead)
    if outside_m < 0 or one.track.speed_status is SpeedStatus.UNKNOWN:
        return outside_m < 0
    inward_m_s = -copysign(1, one.left_m) * one.leftward_m_s
    sure_m_s = inward_m_s - (0 if is_lead else tuning.ENTERING_SIGMAS) * one.leftward_sigma_m_s
    passing_s = one.gap_m / -one.gap_rate_m_s if one.gap_rate_m_s < 0 else inf
    return outside_m < sure_m_s * min(tuning.ENTERING_S, passing_s)


def _is_obstacle_in_path(one: Placed, outside_m: float, path: OwnPath, is_lead: bool) -> bool:
    """Its box slides, so its sideways speed is ignored. If it stands, our steering may well avoid it."""
    outside_m += path.doubt_m(one.gap_m) * (one.along_m_s < tuning.STANDING_M_S)
    return outside_m < 0 and (is_lead or not one.track.unseen_s)
