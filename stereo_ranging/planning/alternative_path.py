"""Odometry may turn our path aside before a check can refute it. Until then, the images' path counts too."""

from dataclasses import replace
from math import inf

from stereo_ranging.core.objects import TrackedScene
from stereo_ranging.core.planning import ViewEnd
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.planning.own_path import path_of
from stereo_ranging.planning.placing import Placed, is_before, tracks_in_path

_REASON = "path in doubt: something is in our path as the images have it, but not as odometry does"


class AlternativePath:
    def __init__(self) -> None:
        self._was_blocked = False
        """When odometry and the images last agreed."""

    def update(
        self, scene: TrackedScene, motion: Odometry | None, nearest: Placed | None, lead_id: int | None
    ) -> tuple[Placed | None, str]:
        """The lead, which may be the last frame's in place of the `nearest`; and any reason to doubt it."""
        free, gap_m = scene.free, nearest.gap_m if nearest else inf
        if motion is None:
            self._was_blocked = free.end is ViewEnd.OBSTACLE and free.distance_m < free.needed_m
        if motion is None or gap_m < free.needed_m:
            return nearest, ""
        last = (track for track in scene.tracks if track.id == lead_id)
        for lead in tracks_in_path(
            last, path_of(motion, scene.path.width_m), motion, replace(free, distance_m=0.0), lead_id
        ):
            if is_before(lead.gap_m, gap_m):
                return lead, _REASON
        return nearest, _REASON if self._was_blocked else ""
