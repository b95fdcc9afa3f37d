"""What was in our path and is no longer tracked. It stays until it is seen to leave, or we have passed it.

A thing sinks below the image, comes nearer than the search reaches, or is lost by the detector.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import inf, isfinite

from stereo_ranging.core.objects import OBSTACLE_LABEL, PublishedTrack, TrackedScene
from stereo_ranging.core.planning import RoadView, ViewEnd
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.planning.placing import Placed, is_before, is_same_gap
from stereo_ranging.planning.remembered import Moment, Remembered
from stereo_ranging.tracking.ego_motion import EgoMotion


class VanishedThings:
    def __init__(self) -> None:
        self._things: dict[int | None, Remembered] = {}
        """By track. The one under None has only been seen by stereo's view of the road."""
        self._hidden_m = 0.0
        self.untracked_gap_m = inf
        """Of a thing that never had a track, and is now too near to be seen."""

    def update(
        self, scene: TrackedScene, in_path: Sequence[Placed], view: RoadView, ego: EgoMotion, rig: StereoRig
    ) -> list[PublishedTrack]:
        """Returns the tracks that are to stand in for those of the scene, or beside them."""
        free = scene.free
        self._hidden_m = free.hidden_m if isfinite(free.hidden_m) else self._hidden_m
        now = Moment(scene.path, free, self._hidden_m, ego, rig)
        if self._things and not ego.duration_s:  # A slip of the clock ends every track, but moves nothing.
            nearest = min(self._things.values(), key=lambda thing: thing.gap_m)
            self._things = {None: replace(nearest, track=None)}
        for thing in self._things.values():
            thing.advance(now)
        # A box that the image's edge cuts has a poor monocular range, which must not replace a good one.
        near = {number for number, thing in self._things.items() if thing.gap_m < now.hidden_m}
        tracked = (one for one in scene.objects if one.track_id is not None)
        seen_ids = {one.track_id for one in tracked if one.is_by_stereo or one.track_id not in near}
        seen = [one for one in in_path if one.track.id in seen_ids]
        is_explained = any(is_same_gap(one.gap_m, free.distance_m) for one in seen)
        obstacle_m = free.distance_m if free.end is ViewEnd.OBSTACLE and not is_explained else inf
        things = self._things = {
            number: thing
            for number, thing in self._things.items()
            if number not in seen_ids
            and not _has_new_track(thing, seen)
            and thing.stays(now, obstacle_m, view.obstacle_left_m)
        }
        far_ids = {one.track.id for one in in_path} - near
        held = [
            thing.as_track(now)
            for number, thing in things.items()
            if number not in far_ids and _stands_in(thing, now)
        ]
        things.update((one.track.id, Remembered.of_track(now, one)) for one in seen)
        if obstacle_m < inf and all(is_before(obstacle_m, one.gap_m) for one in things.values()):
            things[None] = Remembered.of_obstacle(now, obstacle_m, view)
        untracked = things.get(None)
        is_in_way = untracked and untracked.is_sure and abs(untracked.left_m) < now.path.width_m / 2
        self.untracked_gap_m = untracked.gap_m if untracked and is_in_way and None in near else inf
        return held


def _stands_in(thing: Remembered, now: Moment) -> bool:
    """For its track. Beyond what we need, only a detector's object that stereo still sees does so."""
    if thing.track is None:
        return False
    return thing.gap_m < now.free.needed_m or not (thing.missing_s or thing.track.label == OBSTACLE_LABEL)


def _has_new_track(thing: Remembered, seen: Sequence[Placed]) -> bool:
    newer = (one for one in seen if thing.track is None or one.track.age_s <= thing.unseen_s)
    return any(is_same_gap(one.gap_m, thing.gap_m) for one in newer)
