"""Cuboids on a road, seen as boxes and disparities: all that the tracker needs, with no image."""

from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from stereo_ranging.core.evidence import FrameEvidence
from stereo_ranging.core.geometry import BODY_FROM_OPTICAL, Box, Transform
from stereo_ranging.core.objects import Detection, Flow, MatchStatus, ObjectDisparities, ObjectDisparity
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.core.planning import RoadView, ViewEnd
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S, Odometry
from stereo_ranging.parameters import Parameters
from stereo_ranging.wiring.scene import ScenePipeline

CAR, TRUCK = (4.4, 1.8, 1.5), (12.0, 2.55, 3.9)
EXACT = OffsetEstimate(0.0, 0.0)


def long_range_rig(height_m=1.5, pitch_rad=0.0):
    mount = Transform.from_roll_pitch_yaw((0, pitch_rad, 0), (0, 0, height_m))
    optical = Transform(BODY_FROM_OPTICAL, np.zeros(3))
    return StereoRig(1920, 1200, 2000.0, 2000.0, 959.5, 599.5, 959.5, 0.3, mount @ optical)


RIG = long_range_rig()


def box_of(x_m, y_m, size_m=CAR, foot_m=0.0, rig=RIG):
    """The box of a cuboid whose near face has its middle at x and y, clipped to the image."""
    length_m, width_m, height_m = size_m
    corners = product(
        (x_m, x_m + length_m), (y_m - width_m / 2, y_m + width_m / 2), (foot_m, foot_m + height_m)
    )
    pixels, _ = rig.project(np.array(list(corners)))
    limits = (rig.width_px - 1, rig.height_px - 1)
    return Box(*pixels.min(axis=0).clip(0, limits), *pixels.max(axis=0).clip(0, limits))


def sighting(
    box, depth_m=None, label="car", sigma_px=0.04, error_px=0.0, face=True, score=0.9, appearance=None
):
    """A box as the matcher hands it over: matched at `depth_m`, or not at all."""
    detection = Detection(Box(*box), label, score, appearance=appearance)
    if depth_m is None:
        return ObjectDisparity(detection, MatchStatus.AMBIGUOUS)
    match = (RIG.focal_baseline_px_m / depth_m + error_px, sigma_px**2)
    return ObjectDisparity(detection, MatchStatus.MATCHED, *match, *(match if face else ()))


def ranged(*sightings, offset=EXACT, rig=RIG, road=None, **settings):
    """One frame through a new tracker."""
    tracker = ScenePipeline(Parameters().with_values(settings))
    return tracker.update(ObjectDisparities(NS_PER_S, rig, sightings, road), offset).objects


@dataclass
class Drive:
    """Feeds a tracker at 10 Hz, and adds seeded noise to what it is shown."""

    parameters: Parameters = field(default_factory=Parameters)
    seed: int = 0
    box_noise_px: float = 0.5
    disparity_noise_px: float = 0.025
    frame: int = 0

    def __post_init__(self):
        self.tracker = ScenePipeline(self.parameters)
        self._followed = {}
        self.random = np.random.default_rng(self.seed)

    def times_s(self, duration_s):
        return (self.frame + np.arange(round(duration_s * 10))) / 10

    def see(self, x_m, y_m, size_m=CAR, stereo=True, error_px=0.0, shake_px=(0, 0), **details):
        box = np.add(box_of(x_m, y_m, size_m), np.tile(shake_px, 2)) + self.random.normal(
            0, self.box_noise_px, 4
        )
        error_px += self.random.normal(0, self.disparity_noise_px)
        return sighting(box, x_m if stereo else None, error_px=error_px, **details)

    def follow(self, x_m, y_m, size_m=CAR, tracklet=0, **details):
        """As `see`, with what the follower measures of the same pixels."""
        seen, last = self.see(x_m, y_m, size_m, **details), self._followed.get(tracklet)
        column_px, flow = RIG.cx_px - RIG.fx_px * y_m / x_m, None
        if last:
            frame, last_m, last_px = last
            sigmas = 0.05, 0.1 / seen.detection.box.height
            shift_px, scale = self.random.normal(
                (column_px - last_px, last_m / x_m), np.multiply(sigmas, self.box_noise_px)
            )
            flow = Flow((self.frame - frame) / 10, last_px, shift_px, scale, *sigmas)
        self._followed[tracklet] = self.frame, x_m, column_px
        return seen._replace(detection=replace(seen.detection, tracklet=tracklet, flow=flow))

    def step(
        self, *sightings, offset=EXACT, speed_m_s=None, yaw_rate_rad_s=0.0, free_m=114.0, end=ViewEnd.REACH
    ):
        stamp_ns = NS_PER_S + self.frame * NS_PER_S // 10
        self.frame += 1
        if speed_m_s is not None:
            self.tracker.add_odometry(Odometry(stamp_ns, speed_m_s, 0.0, yaw_rate_rad_s))
        view = RoadView(self.tracker.path, 5.0, free_m, RIG.focal_baseline_px_m / free_m, end)
        disparities = ObjectDisparities(stamp_ns, RIG, sightings)
        return self.tracker.update(disparities, offset, evidence=FrameEvidence(view))
