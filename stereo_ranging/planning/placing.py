"""Where a track lies along and across our path, and whether it is in our way."""

from cmath import rect
from collections.abc import Iterable
from math import copysign, hypot, inf
from typing import NamedTuple

from stereo_ranging.core.geometry import sigma_along
from stereo_ranging.core.objects import OBSTACLE_LABEL, VEHICLE_LABELS, PublishedTrack, SpeedStatus
from stereo_ranging.core.planning import FreeDistance, OwnPath, ViewEnd
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.planning import tuning


class Placed(NamedTuple):
    track: PublishedTrack
    gap_m: float
    left_m: float
    left_sigma_m: float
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
        sigma_along(track.covariance[:2, :2].tolist(), 1j / unturn),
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
    free: FreeDistance,
    lead_id: int | None,
) -> list[Placed]:
    places = (_placed(track, path, own, free.bumper_m) for track in tracks)
    return [one for one in places if _is_in_path(one, path, free, one.track.id == lead_id)]


def is_same_gap(first_m: float, second_m: float) -> bool:
    return abs(first_m - second_m) < tuning.SAME_GAP_SHARE * min(first_m, second_m) + tuning.SAME_GAP_M


def is_before(first_m: float, second_m: float) -> bool:
    """By so much that they are two things."""
    return first_m < second_m and not is_same_gap(first_m, second_m)


def doubted_m(gap_m: float, doubt_m: float, free: FreeDistance) -> float:
    """How far a thing must reach into our path. Where the road was seen free beyond it, that must be sure."""
    is_seen_past = free.hidden_m < gap_m and is_before(gap_m, free.distance_m)
    return doubt_m * (tuning.SURE_SIGMAS if is_seen_past else 1)


def _reach_m(one: Placed, path: OwnPath, free: FreeDistance, is_lead: bool, margin_m: float) -> float:
    """How far outside our width it still counts. The present lead is doubted half as much."""
    share, is_slow = 0.5 if is_lead else 1.0, path.is_measured and one.along_m_s < tuning.STANDING_M_S
    if not is_slow or one.track.label not in (*VEHICLE_LABELS, OBSTACLE_LABEL):
        return margin_m - share * one.left_sigma_m
    doubt_m = hypot(one.left_sigma_m, path.doubt_m(one.gap_m))
    # Drivers pass parked things closely. A far lead has the benefit of the doubt, as that raises no alarm.
    # So has one at which the view ends, where the status would otherwise be `clear`.
    ends_view = free.end is ViewEnd.OBSTACLE and is_same_gap(one.gap_m, free.distance_m)
    if (
        is_lead and ends_view and free.distance_m >= free.needed_m
    ) or one.gap_m > -one.gap_rate_m_s * tuning.FAR_S:
        return margin_m + doubt_m * is_lead
    return -share * doubted_m(one.gap_m, doubt_m, free)


def _is_phantom(one: Placed, free: FreeDistance, is_lead: bool) -> bool:
    """The detector hardly found it, and stereo finds the road beyond. A lead may just have sunk from view."""
    is_weak = one.track.unseen_s > 0 and one.track.score < tuning.WEAK_SCORE
    is_below_image = is_lead and not free.hidden_m < one.gap_m
    return is_weak and not is_below_image and is_before(one.gap_m, free.distance_m)


def _is_in_path(one: Placed, path: OwnPath, free: FreeDistance, is_lead: bool) -> bool:
    """A thing whose middle lies in our path always counts, whatever the doubt."""
    if one.gap_m < -one.track.size_m[0] or abs(path.curvature_per_m) * one.gap_m > tuning.LEAD_MAX_TURN_RAD:
        return False
    if abs(one.left_m) < path.width_m / 2:
        return True
    track = one.track
    if _is_phantom(one, free, is_lead):
        return False
    outside_m = abs(one.left_m) - one.half_breadth_m - path.width_m / 2
    margin_m = tuning.LEAD_MARGIN_M + is_lead * tuning.LEAD_KEEP_M
    if outside_m < _reach_m(one, path, free, is_lead, margin_m):
        return True
    if track.label == OBSTACLE_LABEL or track.speed_status is SpeedStatus.UNKNOWN:
        return False
    inward_m_s = -copysign(1, one.left_m) * one.leftward_m_s
    sure_m_s = inward_m_s - tuning.ENTERING_SIGMAS * (0.5 if is_lead else 1) * one.leftward_sigma_m_s
    passing_s = one.gap_m / -one.gap_rate_m_s if one.gap_rate_m_s < 0 else inf
    sure_m = sure_m_s * min(tuning.ENTERING_S, passing_s)
    return sure_m_s > tuning.MIN_TRAVEL_M_S and outside_m - margin_m < sure_m
