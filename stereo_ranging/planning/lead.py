"""Chooses the lead, which is the nearest track in our path or about to enter it, and gives its status."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf, nan, sqrt

from stereo_ranging.core.objects import PublishedTrack, SpeedStatus, TrackedScene
from stereo_ranging.core.planning import Lead, LeadStatus, OwnPath, ViewEnd
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.health.verdict import Verdict
from stereo_ranging.planning import tuning
from stereo_ranging.planning.own_path import path_of
from stereo_ranging.planning.placing import Placed, is_before, is_in_path, placed
from stereo_ranging.planning.status import distrust, unconfirmed_gaps_m
from stereo_ranging.planning.vanished import VanishedThings
from stereo_ranging.tracking.ego_motion import EgoMotion

_LOST = "lead lost: stereo still sees it, but the detector does not, so its speed is unknown"
_OTHER_PATH = "path in doubt: something is in our path as the images have it, but not as odometry does"


class LeadSelector:
    def __init__(self) -> None:
        self._lead_id: int | None = None
        self._vanished = VanishedThings()
        self._was_blocked = False
        """When odometry and the images last agreed."""

    def update(self, scene: TrackedScene, ego: EgoMotion, verdict: Verdict) -> TrackedScene:
        """The scene with its lead, and with tracks for what has vanished in our path."""
        path, free, own = scene.path, scene.free, ego.own
        if ego.is_new_drive or verdict.voids_tracks:
            self._vanished = VanishedThings()
        in_path = self._in_path(scene.tracks, path, own, free.bumper_m)
        vanished = self._vanished.update(scene, in_path, verdict.view, ego, verdict.disparities.rig)
        held = self._in_path(vanished, path, own, free.bumper_m)
        in_path = [one for one in in_path if all(one.track.id != other.track.id for other in held)]
        nearest = min(in_path + held, key=lambda one: one.gap_m, default=None)
        unconfirmed_m = unconfirmed_gaps_m(scene.objects, path, free.bumper_m)
        vanished_m = self._vanished.untracked_gap_m
        reason = verdict.fault or distrust(nearest, scene.objects, free, unconfirmed_m, vanished_m)
        if (
            nearest
            and any(one is nearest for one in held)
            and nearest.gap_m > free.hidden_m + tuning.SAME_GAP_M
        ):
            reason = reason or _LOST
        if rival := self._lead_by_rival(scene, verdict.rival_motion, nearest):
            nearest, reason = rival, reason or _OTHER_PATH
        if verdict.rival_motion is None:
            self._was_blocked = free.end is ViewEnd.OBSTACLE and free.distance_m < free.needed_m
        elif self._was_blocked and not (nearest and nearest.gap_m < free.needed_m):
            reason = reason or _OTHER_PATH
        lead = _lead(nearest, own, reason) if nearest else _no_lead(reason or verdict.doubt)
        self._lead_id = lead.track_id
        taken_m = max(min(*unconfirmed_m, vanished_m, nearest.gap_m if nearest else inf), 0.0)
        if taken_m < free.distance_m:
            free = replace(free, distance_m=taken_m, end=ViewEnd.OBSTACLE)
        tracks = {track.id: track for track in (*scene.tracks, *(one.track for one in held))}
        return replace(scene, tracks=tuple(tracks[number] for number in sorted(tracks)), lead=lead, free=free)

    def _lead_by_rival(
        self, scene: TrackedScene, motion: Odometry | None, nearest: Placed | None
    ) -> Placed | None:
        """Our lead so far, if only odometry has turned our path away from it."""
        gap_m = nearest.gap_m if nearest else inf
        if motion is None or gap_m < scene.free.needed_m:
            return None
        rivals = self._in_path(scene.tracks, path_of(motion, scene.path.width_m), motion, scene.free.bumper_m)
        return next(
            (one for one in rivals if one.track.id == self._lead_id and is_before(one.gap_m, gap_m)), None
        )

    def _in_path(
        self, tracks: Sequence[PublishedTrack], path: OwnPath, own: Odometry | None, bumper_m: float
    ) -> list[Placed]:
        places = (placed(track, path, own, bumper_m) for track in tracks)
        return [one for one in places if is_in_path(one, path, one.track.id == self._lead_id)]


def _no_lead(reason: str) -> Lead:
    return Lead(LeadStatus.UNTRUSTED if reason else LeadStatus.CLEAR, reason=reason)


def _lead(nearest: Placed, own: Odometry | None, reason: str) -> Lead:
    track, gap_m, rate_m_s = nearest.track, max(nearest.gap_m, 0.0), nearest.gap_rate_m_s
    has_speed = track.speed_status is not SpeedStatus.UNKNOWN
    own_m_s = nearest.along_m_s - rate_m_s
    return Lead(
        LeadStatus.UNTRUSTED if reason else LeadStatus.FOLLOWING,
        track.id,
        gap_m,
        sqrt(track.covariance.item(0, 0)),
        rate_m_s if has_speed else nan,
        track.acceleration_m_s2 * (-1 if track.centre_m[0] < 0 else 1),
        nan if own is None else gap_m / own_m_s if own_m_s > 0 else inf,
        gap_m / -rate_m_s if has_speed and rate_m_s < 0 and track.time_to_collision_s < inf else inf,
        reason,
    )
