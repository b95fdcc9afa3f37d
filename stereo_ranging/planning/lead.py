"""Chooses the lead: the nearest track that is in our path, or is about to enter it."""

from cmath import rect
from collections.abc import Sequence
from math import copysign, inf, nan, sqrt
from typing import NamedTuple

from stereo_ranging.core.geometry import sigma_along
from stereo_ranging.core.objects import OBSTACLE_LABEL, PublishedTrack, SpeedStatus
from stereo_ranging.core.planning import NO_LEAD, Lead, LeadStatus, OwnPath
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.health.verdict import Verdict
from stereo_ranging.parameters import Parameters
from stereo_ranging.planning import tuning
from stereo_ranging.tracking.ego_motion import EgoMotion


class _Placed(NamedTuple):
    """A track, along and across our path."""

    track: PublishedTrack
    gap_m: float
    left_m: float
    half_breadth_m: float
    along_m_s: float
    gap_rate_m_s: float
    leftward_m_s: float
    leftward_sigma_m_s: float


class LeadSelector:
    def __init__(self) -> None:
        self._last = NO_LEAD
        self._frame_count = 0

    def update(
        self,
        tracks: Sequence[PublishedTrack],
        path: OwnPath,
        ego: EgoMotion,
        verdict: Verdict,
        parameters: Parameters,
    ) -> Lead:
        self._frame_count = 1 if verdict.voids_tracks or not ego.duration_s else self._frame_count + 1
        lead = _choose(tracks, path, ego.own, parameters.vehicle.front_m, self._last, verdict.is_sound)
        is_early = self._frame_count < parameters.tracking.obstacle_confirmation_frames
        self._last = NO_LEAD if lead.track_id is None and is_early else lead
        return self._last


def _choose(
    tracks: Sequence[PublishedTrack],
    path: OwnPath,
    own: Odometry | None,
    front_m: float,
    last: Lead,
    is_trusted: bool,
) -> Lead:
    placed = (_placed(track, path, own, front_m) for track in tracks)
    in_path = (one for one in placed if _is_in_path(one, path, one.track.id == last.track_id))
    nearest = min(in_path, key=lambda one: one.gap_m, default=None)
    status = LeadStatus.FOLLOWING if nearest else LeadStatus.CLEAR
    if nearest is None:
        return Lead(status if is_trusted else LeadStatus.UNTRUSTED)
    track, gap_m, rate_m_s = nearest.track, max(nearest.gap_m, 0.0), nearest.gap_rate_m_s
    has_speed = track.speed_status is not SpeedStatus.UNKNOWN
    return Lead(
        status if is_trusted else LeadStatus.UNTRUSTED,
        track.id,
        gap_m,
        sqrt(track.covariance.item(0, 0)),
        rate_m_s if has_speed else nan,
        track.acceleration_m_s2,
        nan if own is None else gap_m / own.forward_m_s if own.forward_m_s > 0 else inf,
        gap_m / -rate_m_s if has_speed and rate_m_s < 0 and track.time_to_collision_s < inf else inf,
    )


def _placed(track: PublishedTrack, path: OwnPath, own: Odometry | None, front_m: float) -> _Placed:
    along_m, left_m = path.locate(complex(*track.centre_m[:2].tolist()))
    unturn, (length_m, width_m, _) = rect(1, -path.direction_rad(along_m)), track.size_m.tolist()
    axis = rect(1, track.heading_rad) * unturn
    own_m_s = complex(own.forward_m_s, own.left_m_s) if own else 0j
    # Without our own motion, the path is taken to move along with us.
    velocity_m_s = (complex(*track.velocity_m_s.tolist()) + own_m_s) * (unturn if own else 1)
    nearest_m = along_m - (length_m * abs(axis.real) + width_m * abs(axis.imag)) / 2
    return _Placed(
        track,
        nearest_m - front_m,
        left_m,
        (length_m * abs(axis.imag) + width_m * abs(axis.real)) / 2,
        velocity_m_s.real,
        velocity_m_s.real - own_m_s.real,
        velocity_m_s.imag,
        sigma_along(track.covariance[2:, 2:].tolist(), 1j / unturn),
    )


def _is_in_path(one: _Placed, path: OwnPath, is_lead: bool) -> bool:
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


def _is_obstacle_in_path(one: _Placed, outside_m: float, path: OwnPath, is_lead: bool) -> bool:
    """Its box slides, so its sideways speed is ignored. If it stands, our steering may well avoid it."""
    outside_m += path.doubt_m(one.gap_m) * (one.along_m_s < tuning.STANDING_M_S)
    return outside_m < 0 and (is_lead or not one.track.unseen_s)
