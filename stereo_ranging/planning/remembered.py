"""One thing in our path, carried along from where it was last seen."""

from __future__ import annotations

from cmath import rect
from dataclasses import dataclass, replace
from math import inf, nan
from statistics import median
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import PublishedTrack, SpeedStatus
from stereo_ranging.core.planning import FreeDistance, OwnPath, RoadView
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.planning import tuning
from stereo_ranging.planning.placing import Placed, is_same_gap
from stereo_ranging.tracking.ego_motion import EgoMotion


class Moment(NamedTuple):
    path: OwnPath
    free: FreeDistance
    hidden_m: float
    """As in `FreeDistance`, or as it last was while the road is not in view."""
    ego: EgoMotion
    rig: StereoRig

    def place_m(self, gap_m: float, left_m: float) -> complex:
        return self.path.place_m(gap_m + self.free.bumper_m, left_m)


@dataclass(eq=False)
class Remembered:
    place_m: complex
    """Of its near end, in the vehicle frame."""
    first_place_m: complex
    gap_m: float
    left_m: float
    height_m: float
    track: PublishedTrack | None = None
    """As it was last seen."""
    speed_m_s: float = 0.0
    """Along our path, over the ground."""
    views: int = 1
    """How often it has been seen."""
    crossed_m: float = 0.0
    """How far it has been seen to move to the left."""
    unseen_s: float = 0.0
    missing_s: float = 0.0
    """For how long its place has been seen empty."""
    hidden_travel_m: float = 0.0

    @classmethod
    def of_track(cls, now: Moment, one: Placed) -> Remembered:
        has_speed = one.track.speed_status is not SpeedStatus.UNKNOWN
        speed_m_s = one.along_m_s * (has_speed and abs(one.along_m_s) > tuning.MIN_MOVING_M_S)
        place_m, height_m = now.place_m(one.gap_m, one.left_m), one.track.size_m.item(2)
        crossed_m = one.leftward_m_s * tuning.ENTERING_S * has_speed
        return cls(
            place_m,
            place_m,
            one.gap_m,
            one.left_m,
            height_m,
            one.track,
            speed_m_s,
            tuning.SURE_VIEWS,
            crossed_m,
        )

    @classmethod
    def of_obstacle(cls, now: Moment, gap_m: float, view: RoadView) -> Remembered:
        place_m = now.place_m(gap_m, view.obstacle_left_m)
        return cls(place_m, place_m, gap_m, view.obstacle_left_m, view.obstacle_height_m)

    @property
    def is_sure(self) -> bool:
        return self.views >= tuning.SURE_VIEWS

    def advance(self, now: Moment) -> None:
        """Near us, it does not draw away unseen. While our motion is unknown, it keeps its distance."""
        own, duration_s = now.ego.own, now.ego.duration_s
        self.unseen_s += duration_s
        if own:
            own_m_s, speed_m_s = complex(own.forward_m_s, own.left_m_s), self.speed_m_s
            if self.gap_m < now.hidden_m:
                speed_m_s = min(max(speed_m_s, 0.0), abs(own_m_s))
            step_m = (rect(speed_m_s, now.path.direction_rad(self.gap_m)) - own_m_s) * duration_s
            self.place_m = (self.place_m + step_m) * rect(1, -own.yaw_rate_rad_s * duration_s)
            self.hidden_travel_m += abs(speed_m_s) * duration_s
        along_m, self.left_m = now.path.locate(self.place_m)
        self.gap_m = along_m - now.free.bumper_m

    def stays(self, now: Moment, obstacle_m: float, obstacle_left_m: float) -> bool:
        """The obstacle is what the view shows and no track explains, which may be this thing."""
        # Its near end sinks below the image first, so what is seen of it may lie a little further off.
        setback_m = tuning.SAME_GAP_M * (self.gap_m < now.hidden_m)
        if is_same_gap(obstacle_m, self.gap_m + setback_m / 2):
            self.crossed_m += obstacle_left_m - self.left_m
            self.gap_m = median((obstacle_m - setback_m, self.gap_m, obstacle_m))
            self.left_m = obstacle_left_m
            self.place_m = now.place_m(self.gap_m, self.left_m)
            self.missing_s, self.hidden_travel_m, self.views = 0.0, 0.0, self.views + 1
        elif self._has_walked_out(now.path) or not self._is_out_of_sight(now):
            self.missing_s += now.ego.duration_s
        is_passed = self.gap_m < -tuning.SAME_GAP_M
        return (
            not is_passed
            and self.missing_s < tuning.LEAVING_S
            and self.hidden_travel_m < tuning.MAX_HIDDEN_TRAVEL_M
        )

    def _has_walked_out(self, path: OwnPath) -> bool:
        """It was last seen at the side of our path, on its way out."""
        return (
            self.left_m * self.crossed_m > 0 and min(abs(self.left_m), abs(self.crossed_m)) > path.width_m / 4
        )

    def _is_out_of_sight(self, now: Moment) -> bool:
        """It is nearer than the road's first row, and stereo could not show it there."""
        behind_m = now.free.bumper_m - now.path.locate(complex(*now.rig.camera_position_m))[0]
        depth_m, first_row_m = self.gap_m + behind_m, max(now.hidden_m + behind_m, tuning.BONNET_REACH_M)
        edge_m = now.rig.vehicle_from_camera.translation_m[2] * (1 - depth_m / first_row_m)
        return depth_m < first_row_m + tuning.SAME_GAP_M and (
            self.height_m - edge_m < tuning.SMALLEST_THING_M
            or depth_m < tuning.BONNET_REACH_M + tuning.SAME_GAP_M
            or now.free.distance_m < self.gap_m
        )

    def as_track(self, now: Moment) -> PublishedTrack:
        """Its speed is no longer measured, so it is unknown unless the thing stood."""
        track, own, rig, gap_m = self.track, now.ego.own, now.rig, max(self.gap_m, 0.0)
        assert track
        moved_m = self.place_m - self.first_place_m
        shift_m = np.array([moved_m.real, moved_m.imag, 0.0])
        stands = own is not None and not self.speed_m_s and gap_m < now.hidden_m
        velocity_m_s = -np.array([own.forward_m_s, own.left_m_s]) if own and stands else track.velocity_m_s
        closing_m_s = abs(velocity_m_s.item(0)) * stands
        sigma_m = (tuning.SAME_GAP_SHARE * gap_m + tuning.SAME_GAP_M) / 3
        then_m, now_m = rig.depths_m(np.array([track.position_m, track.position_m + shift_m])).clip(
            tuning.BONNET_REACH_M
        )
        centre_px, corner_px = np.array([rig.cx_px, rig.cy_px] * 2), (rig.width_px - 1, rig.height_px - 1) * 2
        return replace(
            track,
            box=Box(*(centre_px + (track.box - centre_px) * then_m / now_m).clip(0, corner_px).tolist()),
            position_m=track.position_m + shift_m,
            centre_m=track.centre_m + shift_m,
            velocity_m_s=velocity_m_s,
            absolute_velocity_m_s=track.absolute_velocity_m_s * (not stands),
            covariance=track.covariance + np.diag([sigma_m**2] * 2 + [tuning.MIN_MOVING_M_S**2] * 2),
            speed_status=SpeedStatus.UNCHECKED if stands else SpeedStatus.UNKNOWN,
            age_s=track.age_s + self.unseen_s,
            unseen_s=self.unseen_s,
            time_to_collision_s=gap_m / closing_m_s if closing_m_s > tuning.MIN_TRAVEL_M_S else inf,
            acceleration_m_s2=nan,
        )
