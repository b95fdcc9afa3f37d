"""What a simulation shows. Vary one with `dataclasses.replace`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import cos, sin
from typing import Literal

import numpy as np

from stereo_ranging.core.geometry import BODY_FROM_OPTICAL, Transform
from stereo_ranging.core.objects import OBSTACLE_LABEL
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.simulator.curves import Curve, constant
from stereo_ranging.simulator.motion import Manoeuvre, Motion
from stereo_ranging.simulator.radar import RadarModel

LANE_WIDTH_M = 3.6
USUAL_SIZES_M = {
    "car": (4.5, 1.8, 1.48),
    "van": (5.4, 2.0, 2.3),
    "truck": (12.0, 2.5, 3.8),
    "bus": (12.0, 2.55, 3.2),
    "person": (0.3, 0.55, 1.75),
    "bicycle": (1.8, 0.55, 1.8),
}
ZERO = constant(0.0)
CRUISING = Motion(speed_m_s=25.0)
USUAL_RADAR = RadarModel()


@dataclass(frozen=True)
class Actor:
    label: str
    """car, van, truck, bus, person, bicycle (with its rider), or obstacle."""
    motion: Motion
    """Of the middle of its footprint."""
    size_m: tuple[float, float, float]
    """Length, width and height."""
    look: int = 0
    """Chooses its colour and markings."""
    boxed: bool = True
    """Whether the simulated detector knows it."""
    missed_s: tuple[float, float] = (0.0, 0.0)
    """From when and until when the detector misses it all the same."""


def actor(
    label: str,
    gap_m: float,
    lane: float = 0,
    speed_m_s: float = 0.0,
    heading_rad: float = 0.0,
    look: int = 0,
    size_m: tuple[float, float, float] | None = None,
    manoeuvres: tuple[Manoeuvre, ...] = (),
) -> Actor:
    """One whose nearest corner starts `gap_m` along the road. Lanes count leftward from the middle one."""
    size_m = size_m or USUAL_SIZES_M[label]
    reach_m = (size_m[0] * abs(cos(heading_rad)) + size_m[1] * abs(sin(heading_rad))) / 2
    motion = Motion(gap_m + reach_m, lane * LANE_WIDTH_M, speed_m_s, heading_rad, manoeuvres)
    return Actor(label, motion, size_m, look)


def cargo(side_m: float, gap_m: float, lane: float = 0) -> Actor:
    """A fallen cube, which gets no box."""
    return replace(actor(OBSTACLE_LABEL, gap_m, lane, size_m=(side_m, side_m, side_m)), boxed=False)


@dataclass(frozen=True)
class Scenario:
    name: str = "custom"
    frame_count: int = 60
    rate_hz: float = 10.0
    seed: int = 0
    """Of all noise: the sensors', the boxes' and the rain's."""

    actors: tuple[Actor, ...] = ()
    ego: Motion = CRUISING
    lane_count: int = 5
    """Odd, as we start in the middle lane."""
    road_height_m: Curve = ZERO
    """Against distance along the road."""
    curvature_per_m: float = 0.0
    """Positive where the road bends to the left. Every `Motion` is relative to the road."""
    roadside: Literal["trees", "houses", "bare"] = "trees"

    width_px: int = 1920
    height_px: int = 1200
    focal_px: float = 2000.0
    baseline_m: float = 0.3
    camera_height_m: float = 1.5
    colour: bool = True
    """Whether to render `left_colour` as well."""

    pitch_rad: Curve = ZERO
    """Of our body over the road, positive nose down, against time. The rig does not know it, nor the roll."""
    roll_rad: Curve = ZERO
    disparity_error_px: Curve = ZERO
    """Added to every disparity seen, against time; the offset that mends it is its negative."""
    row_error_px: Curve = ZERO
    """Right row minus left row, against time."""
    right_yaw_rad: Curve = ZERO
    """The right camera is turned to the right by this, against time, which raises disparities."""
    right_late_s: Curve = ZERO
    """The right camera is exposed this much later than the left, against time."""
    stamps_show_delay: bool = False

    light: float = 1.0
    """Scales the light that reaches both sensors; their gain does not make up for it."""
    noise: float = 1.0
    """Scales shot and read noise."""
    right_gain: float = 0.92
    right_gamma: float = 1.08
    visibility_m: float = 9000.0
    """Where haze or fog leaves 5% of an object's contrast."""
    rain: float = 0.0
    """From 0 to 1, a downpour."""
    night: bool = False

    box_jitter: float = 1.0
    """Scales the error of each side of a box, which is 0.5 px and 1.5% of its size."""
    box_miss_share: float = 0.03
    box_max_occlusion: float = 0.7
    """What is hidden more than this gets no box."""
    radar: RadarModel = USUAL_RADAR
    radar_rate_hz: float = 13.0
    """Zero for no radar."""
    odometry_rate_hz: float = 50.0
    """Zero for no odometry."""

    def small(self, width_px: int = 640, height_px: int = 240) -> Scenario:
        """The same rig cropped about the horizon, in grey: cheap to render."""
        return replace(self, width_px=width_px, height_px=height_px, colour=False)

    def rig(self) -> StereoRig:
        """The left camera stands level, above the vehicle frame's origin."""
        cx_px, cy_px = (self.width_px - 1) / 2, (self.height_px - 1) / 2
        return StereoRig(
            self.width_px,
            self.height_px,
            self.focal_px,
            self.focal_px,
            cx_px,
            cy_px,
            cx_px,
            self.baseline_m,
            Transform(BODY_FROM_OPTICAL, np.array([0.0, 0.0, self.camera_height_m])),
        )
