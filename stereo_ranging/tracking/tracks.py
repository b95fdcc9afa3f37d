"""All that is known of the tracks, and how time, calibration and a frame's measurements change it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers, Mask
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.parameters.tracking import TrackingParameters
from stereo_ranging.ranging.closest_point import face_middles, faces_at
from stereo_ranging.ranging.columns import clamped, joined
from stereo_ranging.ranging.depths import Depths
from stereo_ranging.ranging.frame_ranger import NO_SOURCE, STEREO, FrameRanger, Selection
from stereo_ranging.ranging.outlines import ACROSS
from stereo_ranging.ranging.rows import Rows
from stereo_ranging.ranging.sizes import Sizes
from stereo_ranging.tracking.ego_motion import QUARTER_TURN, EgoMotion
from stereo_ranging.tracking.life_cycle import LifeCycles
from stereo_ranging.tracking.motion_filter import POSITION, VELOCITY, Fixes, MotionFilter
from stereo_ranging.tracking.size_history import SizeHistory
from stereo_ranging.tracking.vision_speed import VisionSpeed

MIN_DEPTH_M = 0.3
MAX_STRETCH = 4.0
OBSTACLE_EDGE_SPREAD = 0.2
"""Of its box's width, which covers whatever part of it happened to match."""


@dataclass(eq=False)
class Tracks(Rows):
    lives: LifeCycles
    motion: MotionFilter
    speed: VisionSpeed
    size_history: SizeHistory
    sizes: Sizes
    appearances: Floats
    last_slopes: Floats
    last_edge_sigmas: Floats
    last_points_m: Floats
    """(N, 3): where the track stood when its box had those edges."""

    @classmethod
    def born(cls, labels: Integers, scores: Floats, appearances: Floats) -> Tracks:
        count = len(labels)
        return cls(
            LifeCycles.born(labels, scores),
            MotionFilter.unstarted(count),
            VisionSpeed.empty(count),
            SizeHistory.empty(count),
            Sizes.of_classes(labels),
            appearances,
            np.zeros((count, 4)),
            np.zeros((count, 2)),
            np.zeros((count, 3)),
        )

    @property
    def is_ranged(self) -> Mask:
        return self.motion.sources != NO_SOURCE

    @property
    def is_on_stereo(self) -> Mask:
        return self.motion.sources <= STEREO

    def depths_m(self, rig: StereoRig) -> Floats:
        axis, camera_m = rig.vehicle_from_camera.rotation[:, 2], rig.vehicle_from_camera.translation_m
        return (
            self.motion.states[:, POSITION] @ axis[:2] + self.last_points_m[:, 2] * axis[2] - camera_m @ axis
        )

    def depth_rates_m_s(self, rig: StereoRig) -> Floats:
        return self.motion.states[:, VELOCITY] @ optical_axis(rig)

    def advance(self, ego: EgoMotion, rig: StereoRig, parameters: TrackingParameters) -> None:
        self.lives.advance(ego.duration_s)
        self.motion.predict(
            ego, camera_position_m(rig), parameters.acceleration_sigma_m_s2, self.lives.is_obstacle
        )
        self.speed.advance(ego.duration_s)
        self.size_history.since_sample_s += ego.duration_s

    def recalibrate(self, step_px: float, rig: StereoRig) -> None:
        """Rewrites the past as the new offset would have measured it, so that the step is no motion."""
        step_per_m = self.is_on_stereo * step_px / rig.focal_baseline_px_m
        depth_m, camera_m = self.depths_m(rig), rig.vehicle_from_camera.translation_m
        factors = 1 / clamped(1 + step_per_m * depth_m, 1 / MAX_STRETCH, MAX_STRETCH)
        self.motion.stretch(factors, -(factors**2) * step_per_m * self.depth_rates_m_s(rig), camera_m[:2])
        self.speed.stretch(factors, depth_m)
        self.size_history.recalibrate(step_px)
        self.last_points_m = camera_m + (self.last_points_m - camera_m) * factors[:, None]

    def resize(self, frame: FrameRanger, stereo: Depths) -> None:
        """Learns sizes from the frame. That moves the middle of a face, which must not pass for motion."""
        self.size_history.add(stereo, frame.outlines, frame.rig.focal_baseline_px_m)
        sizes = self.size_history.fitted(Sizes.of_classes(self.lives.labels))
        depth_m = np.maximum(self.depths_m(frame.rig), MIN_DEPTH_M)
        old_m, new_m = (face_middles(depth_m, frame.outlines, each)[0] for each in (self.sizes, sizes))
        rightwards = frame.rig.vehicle_from_camera.rotation[:2, 0]
        self.motion.states[:, POSITION] += (new_m - old_m)[:, None] * rightwards
        self.sizes = sizes

    def correct(
        self, frame: FrameRanger, selection: Selection, ego: EgoMotion, use_scale_speed: bool
    ) -> None:
        """Each row takes the measurements of the frame's detection in the same row."""
        rig, camera_m = frame.rig, camera_position_m(frame.rig)
        fixes, heights_m = self._fixes(frame, selection)
        (starting,) = (~self.is_ranged).nonzero()
        stepped = self.motion.correct_position(fixes, camera_m)
        if len(starting):
            self._start(starting, fixes, ego, camera_m)
        self.last_slopes, self.last_edge_sigmas = frame.outlines.slopes, frame.outlines.edge_sigmas
        self.last_points_m = joined(self.motion.as_measured(self.motion.rays(camera_m)), heights_m[:, None])

        self.speed.add(frame, selection, self.motion.surprises.doubted, stepped)
        if any(self.speed.batch_is_due):
            speeds_m_s, variances = self.speed.take_batches(self.depths_m(rig))
            if use_scale_speed:
                self.motion.correct_speed(optical_axis(rig), speeds_m_s, variances)

    def _fixes(self, frame: FrameRanger, selection: Selection) -> tuple[Fixes, Floats]:
        """An object with no range still has a bearing, and is put at its predicted or a nominal depth."""
        depths, has_range = selection.depths, selection.sources != NO_SOURCE
        depth_m = depths.depth_m
        if not all(has_range):
            nominal_m = (self.sizes.size_m[:, 1:] / frame.outlines.spans).min(axis=1)
            assumed_m = np.where(self.is_ranged, self.depths_m(frame.rig), nominal_m)
            depth_m = np.where(has_range, depth_m, np.maximum(assumed_m, MIN_DEPTH_M))
        faces = faces_at(depth_m, frame.outlines, self.sizes, frame.rig)
        positions_m = faces.centres_m[:, :2]
        from_camera_m = positions_m - camera_position_m(frame.rig)
        range_per_depth = np.hypot(from_camera_m[:, 0], from_camera_m[:, 1]) / depth_m
        noise_m = np.where(has_range, range_per_depth * depths.noise_m, np.inf)
        bias_m = np.where(has_range, range_per_depth * depths.bias_m, depth_m)
        ragged_m = frame.is_obstacle * OBSTACLE_EDGE_SPREAD * frame.outlines.spans[:, ACROSS] * depth_m
        sideways_m = np.hypot(faces.sideways_sigma_m, ragged_m)
        return Fixes(positions_m, selection.sources, noise_m, bias_m, sideways_m), faces.centres_m[:, 2]

    def _start(self, rows: Integers, fixes: Fixes, ego: EgoMotion, camera_m: Floats) -> None:
        """Obstacles are first taken to lie still, and all else to drive along with us."""
        lies_still = self.lives.is_obstacle
        sweep_m_s = -ego.end_twist[2] * fixes.positions_m @ QUARTER_TURN.T
        velocities_m_s = sweep_m_s - lies_still[:, None] * ego.end_twist[:2]
        noise_m = np.where(np.isinf(fixes.range_noise_m), fixes.range_bias_m, fixes.range_noise_m)
        fixes = fixes._replace(range_noise_m=noise_m)
        self.motion[rows] = MotionFilter.started(fixes, velocities_m_s, camera_m, lies_still).take(rows)


def camera_position_m(rig: StereoRig) -> Floats:
    return rig.vehicle_from_camera.translation_m[:2]


def optical_axis(rig: StereoRig) -> Floats:
    return rig.vehicle_from_camera.rotation[:2, 2]
