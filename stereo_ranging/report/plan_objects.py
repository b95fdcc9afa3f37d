"""What a view from above shows of a scene: its tracks, and the ranged objects that have none yet."""

from math import inf, nan, sqrt
from typing import NamedTuple

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.objects import (
    OBSTACLE_LABEL,
    ClosestPoint,
    PublishedTrack,
    SpeedStatus,
    TrackedScene,
)
from stereo_ranging.core.planning import OwnPath
from stereo_ranging.report.pen import ALERT, TRACK_COLOURS, UNTRACKED, Colour

UNKNOWN_SIDE_M = 1.0


class PlanObject(NamedTuple):
    id: int | None
    label: str
    ahead_m: float
    sigma_m: float
    left_m: float
    length_m: float = UNKNOWN_SIDE_M
    width_m: float = UNKNOWN_SIDE_M
    speed_m_s: float = nan
    time_to_collision_s: float = inf
    status: str = "no track"
    is_coasting: bool = False
    heading_rad: float = 0.0
    is_lead: bool = False


def plan_objects(scene: TrackedScene) -> list[PlanObject]:
    """Nearest first."""
    found = [_of_track(track, track.id == scene.lead.track_id) for track in scene.tracks]
    for item in scene.objects:
        if item.track_id is None and item.closest_point is not None:
            found.append(_of_point(item.detection.label, item.closest_point))
    return sorted(found, key=lambda plan_object: plan_object.ahead_m)


def path_edges_m(path: OwnPath, reach_m: float, count: int = 40) -> list[Floats]:
    """Its two sides, as (count, 2) points; none where it is only assumed."""
    return [
        path.points_m(reach_m, side * path.width_m, count)[:, :2] for side in (-0.5, 0.5) if path.is_measured
    ]


def track_colour(track_id: int | None, label: str) -> Colour:
    if track_id is None:
        return UNTRACKED
    return ALERT if label == OBSTACLE_LABEL else TRACK_COLOURS[track_id % len(TRACK_COLOURS)]


def _of_track(track: PublishedTrack, is_lead: bool) -> PlanObject:
    is_coasting = bool(track.unseen_s > 0)
    return PlanObject(
        id=int(track.id),
        label=track.label,
        ahead_m=track.position_m[0],
        sigma_m=sqrt(max(track.covariance[0, 0], 0)),
        left_m=track.centre_m[1],
        length_m=track.size_m[0],
        width_m=track.size_m[1],
        speed_m_s=nan if track.speed_status is SpeedStatus.UNKNOWN else track.velocity_m_s[0],
        time_to_collision_s=track.time_to_collision_s,
        status="lead, " * is_lead + ("coasting" if is_coasting else f"speed {track.speed_status.value}"),
        is_coasting=is_coasting,
        heading_rad=track.heading_rad,
        is_lead=is_lead,
    )


def _of_point(label: str, point: ClosestPoint) -> PlanObject:
    ahead_m, left_m, _ = point.position_m
    return PlanObject(None, label, ahead_m, sqrt(max(point.covariance_m2[0, 0], 0)), left_m)
