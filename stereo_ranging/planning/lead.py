"""Chooses the lead, which is the nearest track in our path or about to enter it, and gives its status."""

from dataclasses import replace
from math import inf, nan, sqrt

from stereo_ranging.core.objects import SpeedStatus, TrackedScene
from stereo_ranging.core.planning import Lead, LeadStatus, ViewEnd
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.health.verdict import Verdict
from stereo_ranging.planning.alternative_path import AlternativePath
from stereo_ranging.planning.placing import Placed, tracks_in_path
from stereo_ranging.planning.status import Ahead, unconfirmed_gaps_m, untrusted_reason
from stereo_ranging.planning.vanished import VanishedThings
from stereo_ranging.tracking.ego_motion import EgoMotion


class LeadSelector:
    def __init__(self) -> None:
        self._lead_id: int | None = None
        self._vanished, self._alternative = VanishedThings(), AlternativePath()

    def update(self, scene: TrackedScene, ego: EgoMotion, verdict: Verdict) -> TrackedScene:
        """The scene with its lead, and with tracks for what has vanished in our path."""
        if ego.is_new_drive or verdict.resets_tracks:
            self._vanished = VanishedThings()
        scene, ahead = self._look_ahead(scene, ego, verdict)
        nearest, path_doubt = self._alternative.update(
            scene, verdict.alternative_motion, ahead.lead, self._lead_id
        )
        reason = verdict.fault or untrusted_reason(ahead, scene.objects, scene.free) or path_doubt
        lead = _lead(nearest, ego.own, reason) if nearest else _no_lead(reason or verdict.doubt)
        free, self._lead_id = scene.free, lead.track_id
        if (taken_m := ahead._replace(lead=nearest).nearest_m) < free.distance_m:
            free = replace(free, distance_m=taken_m, end=ViewEnd.OBSTACLE)
        return replace(scene, lead=lead, free=free)

    def _look_ahead(
        self, scene: TrackedScene, ego: EgoMotion, verdict: Verdict
    ) -> tuple[TrackedScene, Ahead]:
        way = scene.path, ego.own, scene.free, self._lead_id
        tracked = tracks_in_path(scene.tracks, *way)
        vanished = self._vanished.update(scene, tracked, verdict.view, ego, verdict.disparities.rig)
        held = {one.track.id: one for one in tracks_in_path(vanished, *way)}
        # A track that has no box may have drifted, so it can stay the lead but not become it.
        eligible = {self._lead_id, *(track.id for track in scene.boxed_tracks)}
        in_path = {one.track.id: one for one in tracked if one.track.id in eligible} | held
        lead = min(in_path.values(), key=lambda one: one.gap_m, default=None)
        tracks = {track.id: track for track in (*scene.tracks, *(one.track for one in held.values()))}
        return replace(scene, tracks=tuple(tracks[number] for number in sorted(tracks))), Ahead(
            lead,
            lead is not None and lead.track.id in held,
            *unconfirmed_gaps_m(scene.objects, scene.path, scene.free),
            self._vanished.untracked_gap_m,
        )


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
