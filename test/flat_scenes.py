"""Textured panels before a textured wall: stereo pairs with exact, obvious disparities."""

from dataclasses import dataclass

import cv2
import numpy as np

from stereo_ranging.core.geometry import BODY_FROM_OPTICAL, Box, Transform
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import StereoPair

WAVES = 48
FOCAL_BASELINE_PX_M = 600.0


@dataclass(frozen=True)
class Panel:
    box: Box
    disparity_px: float
    """At its left edge."""
    slope: float = 0.0
    """Disparity gained with each column."""
    contrast: float = 30.0
    level: float | None = None
    period_px: float | None = None
    """Upright stripes in place of a random texture."""


def flat_pair(
    panels,
    size=(480, 200),
    wall_px=0.5,
    light=1.0,
    noise=1.5,
    gain=0.9,
    gamma=1.1,
    row_px=0.0,
    cx_px=0.0,
    seed=0,
):
    """Later panels hide earlier ones. `cx_px` is how far the right principal point lies to the left."""
    random = np.random.default_rng(seed)
    width, height = size
    images = np.zeros((2, height, width), np.float32)
    for panel in [Panel(Box(-200, -9, width + 200, height + 9), wall_px), *panels]:
        level = random.uniform(70, 170) if panel.level is None else panel.level
        texture = _texture(panel, random)
        for image, side in zip(images, (0, 1), strict=True):
            _paint(image, panel, texture, level, side, row_px, cx_px)
    left, right = (cv2.GaussianBlur(image, (0, 0), 0.5).clip(0, 255) * light for image in images)
    left, right = (
        (image + random.normal(0, noise, image.shape)).round().clip(0, 255).astype(np.uint8)
        for image in (left, 255 * gain * (right / 255) ** gamma)
    )
    mount = Transform(BODY_FROM_OPTICAL, np.array([0, 0, 1.5]))
    rig = StereoRig(width, height, 2000.0, 2000.0, width / 2, height / 2, width / 2 - cx_px, 0.3, mount)
    return StereoPair(0, rig, left, right)


def _texture(panel, random):
    """Waves, which can be sampled exactly at any fraction of a pixel."""
    if panel.period_px:
        return np.array([2 * np.pi / panel.period_px]), np.zeros(1), np.full(1, panel.contrast + 0j)
    frequencies, angles = np.exp(random.uniform(-2, 0.7, WAVES)), random.uniform(0, np.pi, WAVES)
    amplitudes = panel.contrast * np.sqrt(2 / WAVES) * np.exp(2j * np.pi * random.random(WAVES))
    return frequencies * np.cos(angles), frequencies * np.sin(angles), amplitudes


def _paint(image, panel, texture, level, side, row_px, cx_px):
    box, (across, down, amplitudes) = panel.box, texture
    x = np.arange(image.shape[1]) + side * (panel.disparity_px + cx_px)
    x = box.left + (x - box.left) / (1 - side * panel.slope)
    y = np.arange(image.shape[0]) - side * row_px
    cover_x = np.clip(np.minimum(x - box.left, box.right - x) + 0.5, 0, 1)
    cover_y = np.clip(np.minimum(y - box.top, box.bottom - y) + 0.5, 0, 1)
    columns, rows = cover_x.nonzero()[0], cover_y.nonzero()[0]
    waves = (np.exp(1j * np.outer(y[rows], down)) * amplitudes) @ np.exp(1j * np.outer(across, x[columns]))
    area = np.ix_(rows, columns)
    image[area] += np.outer(cover_y[rows], cover_x[columns]) * (level + waves.real - image[area])
