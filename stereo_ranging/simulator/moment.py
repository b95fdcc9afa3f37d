"""Where everything is at one time, in the level frame.

That frame has its origin on the road under us, x along our heading, and z straight up.
"""

from collections.abc import Sequence
from math import atan
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Transform
from stereo_ranging.simulator.bend import bent
from stereo_ranging.simulator.scenario import Scenario

NEAREST_DEPTH_M = 0.1
WORLD_RADIUS_M = 3000.0
PROFILE_DISTANCES_M = np.geomspace(0.5, WORLD_RADIUS_M, 700)


class Eye(NamedTuple):
    place_m: Floats
    rays: Floats
    """3x3. Takes (column, row, 1) to that pixel's ray, for each metre of depth."""
    projection: Floats
    """Its inverse."""

    def project(self, points_m: Floats) -> tuple[Floats, Floats]:
        """(..., 2) pixels and (...) depths. Pixels mean nothing where the depth is below NEAREST_DEPTH_M."""
        scaled = (points_m - self.place_m) @ self.projection.T
        return scaled[..., :2] / np.maximum(scaled[..., 2:], NEAREST_DEPTH_M), scaled[..., 2]


class Moment:
    def __init__(self, scenario: Scenario, time_s: float) -> None:
        self.scenario = scenario
        self.time_s = time_s
        self.ego_on_road = scenario.ego.at(time_s)
        self.ego = bent(self.ego_on_road, scenario.curvature_per_m)
        self.actors = [bent(actor.motion.at(time_s), scenario.curvature_per_m) for actor in scenario.actors]
        self.rig = scenario.rig()
        pitch_rad = float(scenario.pitch_rad(time_s)) - atan(float(self._grade(np.zeros(()))))
        body_angles_rad = (float(scenario.roll_rad(time_s)), pitch_rad, 0.0)
        self.level_from_vehicle = Transform.from_roll_pitch_yaw(body_angles_rad, (0, 0, 0))
        self.level_from_camera = self.level_from_vehicle @ self.rig.vehicle_from_camera
        self.left_eye = self._eye(0.0, 0.0, 0.0, 0.0)

    @property
    def right_eye(self) -> Eye:
        """With the rig's faults."""
        scenario, time_s = self.scenario, self.time_s
        shifts_px = -float(scenario.disparity_error_px(time_s)), float(scenario.row_error_px(time_s))
        return self._eye(self.rig.baseline_m, *shifts_px, float(scenario.right_yaw_rad(time_s)))

    def road_height_m(self, ahead_m: Floats) -> Floats:
        along_m = self.ego_on_road.place_m.real
        return self.scenario.road_height_m(along_m + ahead_m) - self.scenario.road_height_m(along_m)

    def poses(self, places_m: Sequence[complex], headings_rad: Sequence[float]) -> tuple[Floats, Floats]:
        """(N, 3, 3) axes and (N, 3) origins of things that stand on the road. They shear with its slope."""
        places = (np.array(places_m, complex) - self.ego.place_m) / self.ego.direction
        turns = np.exp(1j * (np.array(headings_rad, float) - self.ego.heading_rad))
        axes = np.zeros((len(places), 3, 3))
        axes[:, 0, 0] = axes[:, 1, 1] = turns.real
        axes[:, 0, 1], axes[:, 1, 0] = -turns.imag, turns.imag
        axes[:, 2] = axes[:, 0] * self._grade(places.real)[:, None] + (0, 0, 1)
        return axes, np.column_stack([places.real, places.imag, self.road_height_m(places.real)])

    def actor_poses(self) -> tuple[Floats, Floats]:
        return self.poses(
            [state.place_m for state in self.actors], [state.heading_rad for state in self.actors]
        )

    def skyline(self, eye_m: Floats) -> Floats:
        """For each of PROFILE_DISTANCES_M ahead of an eye, the slope of the highest ray that met the road."""
        heights_m = self.road_height_m(eye_m[0] + PROFILE_DISTANCES_M) - eye_m[2]
        return np.maximum.accumulate(heights_m / PROFILE_DISTANCES_M)

    def crest_slopes(self, ahead_m: Floats) -> Floats:
        """The slope of ray below which a crest hides what stands at these distances; -inf where none does."""
        eye_m = self.level_from_camera.translation_m
        skyline = self.skyline(eye_m)
        index = np.searchsorted(PROFILE_DISTANCES_M, ahead_m - eye_m[0]).clip(1, len(skyline) - 1)
        return np.where(skyline[index] == skyline[index - 1], skyline[index], -np.inf)

    def _eye(self, right_m: float, column_shift_px: float, row_shift_px: float, yaw_rad: float) -> Eye:
        rig = self.rig
        cx_px, cy_px = rig.cx_px + column_shift_px, rig.cy_px + row_shift_px
        intrinsics = np.array([[rig.fx_px, 0, cx_px], [0, rig.fy_px, cy_px], [0, 0, 1]])
        place_m = self.level_from_camera.apply(np.array([right_m, 0, 0]))
        turned = self.level_from_camera @ Transform.from_roll_pitch_yaw((0, yaw_rad, 0), (0, 0, 0))
        projection = intrinsics @ turned.rotation.T
        return Eye(place_m, np.linalg.inv(projection), projection)

    def _grade(self, ahead_m: Floats) -> Floats:
        return self.road_height_m(ahead_m + 0.5) - self.road_height_m(ahead_m - 0.5)
