"""From light to grey levels: rain before the lens, shot and read noise, gain and gamma."""

from math import sqrt

import cv2
import numpy as np
from numba import njit

from stereo_ranging.arrays import Floats, Image
from stereo_ranging.recordings.simulator.textures import GREY_FROM_RGB

ELECTRONS_PER_LEVEL = 64.0
READ_NOISE_LEVELS = 0.8
RESPONSE_STEPS = 16
"""Entries of the response table to one grey level."""
BYTE_SUM_MEAN, BYTE_SUM_SIGMA = 510.0, 147.8
GREEN_PER_BLUE, GREEN_PER_RED = (-GREY_FROM_RGB[[2, 0]] / GREY_FROM_RGB[1]).tolist()
PIXELS_PER_STREAK = 1500
RAIN_LEVEL, RAIN_OPACITY = 215.0, 0.45


def add_rain(grey: Floats, rain: float, random: np.random.Generator) -> None:
    """Drops near enough to show lie too near for stereo, so each camera gets its own."""
    count = round(rain * grey.size / PIXELS_PER_STREAK)
    starts = random.uniform((0, -60), grey.shape[::-1], (count, 2))
    falls = random.normal((0.15, 1), (0.03, 0), (count, 2)) * random.uniform(15, 70, (count, 1))
    streaks = np.zeros(grey.shape, np.uint8)
    for group, strength in zip(
        np.array_split(np.stack([starts, starts + falls], 1), 3), (90, 160, 255), strict=True
    ):
        cv2.polylines(streaks, list(group.astype(np.int32)), False, (strength,), 1, cv2.LINE_AA)
    grey += cv2.GaussianBlur(streaks, (5, 5), 0.8) * np.float32(RAIN_OPACITY / 255) * (RAIN_LEVEL - grey)


def expose(grey: Floats, light: float, noise: float, gain: float, gamma: float, seed: int) -> Image:
    levels = np.arange(512 * RESPONSE_STEPS) / RESPONSE_STEPS + 0.5 / RESPONSE_STEPS
    response = np.rint(255 * np.minimum(gain * levels / 255, 1) ** gamma).astype(np.uint8)
    image = np.empty(grey.shape, np.uint8)
    _expose(grey, np.float32(light), np.float32(noise / BYTE_SUM_SIGMA), response, seed, image)
    return image


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _expose(grey: Floats, light: float, noise: float, response: Image, seed: int, image: Image) -> None:
    rows, columns = grey.shape
    entries = np.empty(columns, np.uint32)
    top = np.float32(len(response) - 1)
    for row in range(rows):
        for column in range(columns):
            level = max(grey[row, column] * light, np.float32(0))
            sigma = sqrt(level * np.float32(1 / ELECTRONS_PER_LEVEL) + np.float32(READ_NOISE_LEVELS**2))
            level += noise * sigma * _bell(seed + row * columns + column)
            entries[column] = np.int32(min(max(level * np.float32(RESPONSE_STEPS), np.float32(0)), top))
        for column in range(columns):
            image[row, column] = response[entries[column]]


@njit(cache=True, nogil=True, fastmath=True)
def _bell(counter: int) -> np.float32:
    """Nearly Gaussian: the sum of a hash's four bytes. Unlike a generator's draws, these vectorise."""
    bits = np.uint32(counter * 0x9E3779B1)
    bits = np.uint32((bits ^ (bits >> 16)) * 0x85EBCA6B)
    bits = np.uint32((bits ^ (bits >> 13)) * 0xC2B2AE35)
    bits = np.uint32(bits ^ (bits >> 16))
    total = np.int32((bits & 255) + (bits >> 8 & 255) + (bits >> 16 & 255) + (bits >> 24))
    return np.float32(total) - np.float32(BYTE_SUM_MEAN)


def colourise(image: Image, canvas: Floats, light: float) -> Image:
    """The exposed grey image with the canvas's colour, as BGR."""
    blue = cv2.addWeighted(image, 1, canvas[1], light, 0, dtype=cv2.CV_8U)
    red = cv2.addWeighted(image, 1, canvas[2], light, 0, dtype=cv2.CV_8U)
    tint = cv2.addWeighted(canvas[1], GREEN_PER_BLUE, canvas[2], GREEN_PER_RED, 0)
    return cv2.merge([blue, cv2.addWeighted(image, 1, tint, light, 0, dtype=cv2.CV_8U), red])
