"""From light to grey levels: rain before the lens, shot and read noise, gain and gamma."""

from functools import lru_cache

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats, Image, Integers
from stereo_ranging.kernels.jit import hot_loop
from stereo_ranging.simulator.simd import byte, f32, part, u32
from stereo_ranging.simulator.textures import GREY_FROM_RGB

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
    image = np.empty(grey.shape, np.uint8)
    entries = np.empty(grey.shape[1], u32)
    _expose(grey, f32(light), f32(noise / BYTE_SUM_SIGMA), _response(gain, gamma), seed, entries, image)
    return image


@lru_cache(maxsize=8)
def _response(gain: float, gamma: float) -> Image:
    levels = (np.arange(512 * RESPONSE_STEPS) + 0.5) / RESPONSE_STEPS
    return np.rint(255 * np.minimum(gain * levels / 255, 1) ** gamma).astype(np.uint8)


@hot_loop
def _expose(
    grey: Floats, light: f32, noise: f32, response: Image, seed: int, entries: Integers, image: Image
) -> None:
    rows, columns = grey.shape
    top = f32(len(response) - 1)
    for row in range(rows):
        for column in range(columns):
            level = max(grey[row, column] * light, f32(0))
            sigma = np.sqrt(level * f32(1 / ELECTRONS_PER_LEVEL) + f32(READ_NOISE_LEVELS**2))
            level += noise * sigma * _gaussian_noise(seed + row * columns + column)
            entries[column] = np.int32(min(max(level * f32(RESPONSE_STEPS), f32(0)), top))
        for column in range(columns):
            image[row, column] = response[entries[column]]


@part
def _gaussian_noise(counter: int) -> f32:
    """Nearly Gaussian: the sum of a hash's four bytes. Unlike a generator's draws, these vectorise."""
    bits = u32(u32(counter) * u32(0x9E3779B1))
    bits = u32(u32(bits ^ (bits >> u32(16))) * u32(0x85EBCA6B))
    bits = u32(u32(bits ^ (bits >> u32(13))) * u32(0xC2B2AE35))
    bits = u32(bits ^ (bits >> u32(16)))
    return byte(bits, 0) + byte(bits, 1) + byte(bits, 2) + byte(bits, 3) - f32(BYTE_SUM_MEAN)


def colourise(image: Image, canvas: Floats, light: float) -> Image:
    """The exposed grey image with the canvas's colour, as BGR."""
    colour = np.empty((*image.shape, 3), np.uint8)
    _colourise(image.ravel(), canvas[1].ravel(), canvas[2].ravel(), f32(light), colour.ravel())
    return colour


@hot_loop
def _colourise(grey: Image, blue: Floats, red: Floats, light: f32, colour: Image) -> None:
    for pixel in range(len(grey)):
        level = f32(grey[pixel]) + f32(0.5)
        green = f32(GREEN_PER_BLUE) * blue[pixel] + f32(GREEN_PER_RED) * red[pixel]
        colour[3 * pixel] = np.int32(min(max(level + light * blue[pixel], f32(0)), f32(255)))
        colour[3 * pixel + 1] = np.int32(min(max(level + light * green, f32(0)), f32(255)))
        colour[3 * pixel + 2] = np.int32(min(max(level + light * red[pixel], f32(0)), f32(255)))
