"""Cheap scenes for the dense and calibration tests: painted pairs, and made-up measurements of vehicles."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from stereo_ranging.core.disparity_map import DisparityMap
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import Detection, MatchStatus, ObjectDisparities, ObjectDisparity
from stereo_ranging.core.sensors import NS_PER_S, RadarScan, StereoPair
from stereo_ranging.simulator import Scenario

RIG = Scenario().small().rig()
CAMERA_HEIGHT_M = 1.5
RADAR_HEIGHT_M = 0.5


def stamp_ns(frame):
    return round((100 + frame / 10) * NS_PER_S)


def texture(seed, shape=(RIG.height_px, RIG.width_px)):
    """Detail at several scales, as a real scene has."""
    random = np.random.default_rng(seed)
    layers = (cv2.GaussianBlur(random.normal(0, 1, shape), (0, 0), sigma) * sigma for sigma in (1, 2.5))
    return np.clip(128 + 80 * sum(layers), 0, 255)


def moved(image, left_px=0.0, down_px=0.0):
    """Shifted exactly, by the Fourier transform."""
    down, across = np.fft.fftfreq(image.shape[0])[:, None], np.fft.rfftfreq(image.shape[1])
    phase = np.exp(2j * np.pi * (across * left_px - down * down_px))
    return np.fft.irfft2(np.fft.rfft2(image) * phase, image.shape)


def exposed(image, seed=0, noise=1.0):
    noisy = image + np.random.default_rng(seed).normal(0, noise, image.shape)
    return np.clip(np.rint(noisy), 0, 255).astype(np.uint8)


def wall_pair(shift_px, rows_px=0.0, frame=0, rig=RIG, gain=1.0):
    scene = texture(frame, (rig.height_px, rig.width_px))
    right = gain * moved(scene, shift_px, rows_px)
    return StereoPair(stamp_ns(frame), rig, exposed(scene, 2 * frame), exposed(right, 2 * frame + 1))


def panels_pair(background_px, *panels):
    """A wall, and before it each (box, disparity, image) in turn."""
    left = texture(0)
    right = moved(left, background_px)
    for box, disparity_px, image in panels:
        cover = np.zeros_like(left)
        cover[round(box.top) : round(box.bottom) + 1, round(box.left) : round(box.right) + 1] = 1
        left = np.where(cover, image, left)
        cover = np.roll(cover, -round(disparity_px), axis=1)
        right = np.where(cover, moved(image, disparity_px), right)
    return StereoPair(stamp_ns(0), RIG, exposed(left, 1), exposed(right, 2))


@dataclass(frozen=True)
class Vehicle:
    depth_m: float
    left_m: float
    speed_m_s: float = 0.0
    """Relative to ours."""
    echo_behind_m: float | None = 0.0
    """Where its radar target lies; None for no target."""

    def at(self, frame):
        return replace(self, depth_m=self.depth_m + self.speed_m_s * frame / 10)

    def box(self):
        corners = np.array([(self.depth_m, self.left_m + side, up) for side, up in ((0.9, 1.5), (-0.9, 0))])
        return Box(*RIG.project(corners)[0].ravel())


TRAFFIC = (
    Vehicle(45, 5.5, 0.5),
    Vehicle(70, -7, -1),
    Vehicle(100, 3.6, 1),
    Vehicle(140, -4, -1.5),
    Vehicle(200, 0.5, 1),
)


def scan_of(vehicles, frame, random, clutter_count=10):
    """`frame` may be a fraction."""
    rows = [
        (one.at(frame).depth_m + one.echo_behind_m, one.left_m, one.speed_m_s)
        for one in vehicles
        if one.echo_behind_m is not None
    ]
    rows += random.uniform((20, -12, -25), (220, 12, 0), (clutter_count, 3)).tolist()
    ahead_m, left_m, speeds_m_s = np.reshape(rows, (-1, 3)).T
    noise = random.normal(0, 1, (2, len(rows)))
    positions_m = np.column_stack(
        [ahead_m + 0.2 * noise[0], left_m + 0.003 * ahead_m * noise[1], np.full(len(rows), RADAR_HEIGHT_M)]
    )
    velocities = np.outer(speeds_m_s, (1, 0, 0))
    return RadarScan(stamp_ns(frame), positions_m, velocities, np.full(positions_m.shape, np.nan))


def matched(vehicles, frame, error_px, random):
    def one(vehicle):
        true_px = RIG.focal_baseline_px_m / vehicle.depth_m
        sigma_px = np.hypot(0.03, 0.1 * true_px / vehicle.depth_m)
        seen_px = true_px + error_px + random.normal(0, sigma_px)
        return ObjectDisparity(
            Detection(vehicle.box(), "car", 1.0), MatchStatus.MATCHED, seen_px, sigma_px**2
        )

    return ObjectDisparities(stamp_ns(frame), RIG, tuple(one(vehicle.at(frame)) for vehicle in vehicles))


def mapped(vehicles, frame, error_px, random):
    """A road up to a wall at 400 m, with the vehicles on it."""
    road_px = (np.arange(RIG.height_px) - RIG.cy_px) * RIG.baseline_m / CAMERA_HEIGHT_M
    disparities = np.tile(np.maximum(road_px, 1.5).astype(np.float32)[:, None], RIG.width_px)
    for one in reversed(matched(vehicles, frame, 0, random).objects):
        left, top, right, bottom = (max(round(side), 0) for side in one.detection.box)
        disparities[top : bottom + 1, left : right + 1] = one.disparity_px
    return DisparityMap(stamp_ns(frame), RIG, disparities + np.float32(error_px), -4.0, 123.0)
