"""What the ground looks like: its cross-section, and the grain that lies over it."""

from functools import cache, lru_cache
from math import ceil

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats, Integers
from stereo_ranging.simulator.scenario import LANE_WIDTH_M
from stereo_ranging.simulator.simd import packed
from stereo_ranging.simulator.textures import BLUR_SIGMA_PX, CHROMA_BIAS, planes

ASPHALT, GRASS, GRAVEL, LINE_PAINT = (98, 99, 103), (98, 122, 62), (138, 130, 112), (226, 226, 218)
SHOULDER_M, LINE_WIDTH_M, VERGE_M = 1.6, 0.15, 15.0
SECTION_STEP_M, SECTION_LEVELS = 0.01, 18
GRAIN_TEXELS, GRAIN_LEVELS = 1024, 10
ATLAS_SIDE = 2 * GRAIN_TEXELS - 2 * (GRAIN_TEXELS >> GRAIN_LEVELS)
GRAIN_ACROSS_M, GRAIN_ALONG_M = 0.008, 0.03
GRAIN_BIAS, GRAIN_SIGMA = 128, 32


def paved_half_width_m(lane_count: int) -> float:
    return lane_count * LANE_WIDTH_M / 2 + SHOULDER_M


@lru_cache(maxsize=4)
def cross_section(lane_count: int) -> Integers:
    """(levels, steps across the road, 2) words, blurred by half an octave more at each level.

    The first holds grey here and a step on, then dashed paint likewise; the second roughness, blue and red.
    """
    sharp = _sharp_section(lane_count)
    sigmas = 2 ** (np.arange(SECTION_LEVELS) / 2) * BLUR_SIGMA_PX
    passed = np.exp(-2 * (np.pi * sigmas[:, None] * np.fft.rfftfreq(len(sharp))) ** 2)
    blurred = np.rint(np.fft.irfft(np.fft.rfft(sharp.T)[:, None] * passed))
    grey, blue, red, paint, roughness = blurred
    shape = np.stack([grey, np.roll(grey, -1, 1), paint, np.roll(paint, -1, 1)], axis=-1)
    finish = np.stack([roughness, blue + CHROMA_BIAS, red + CHROMA_BIAS, roughness], axis=-1)
    return packed(np.stack([shape, finish], axis=2).clip(0, 255))


def _sharp_section(lane_count: int) -> Floats:
    """Three planes of colour, then dashed paint and roughness out of 255."""
    edge_m = paved_half_width_m(lane_count)
    count = 1024 * ceil(2 * (edge_m + VERGE_M) / SECTION_STEP_M / 1024)
    from_middle_m = np.abs(np.arange(count) - count // 2) * SECTION_STEP_M
    from_line_m = np.abs(from_middle_m % LANE_WIDTH_M - LANE_WIDTH_M / 2)
    section = np.tile((*planes(ASPHALT), 0, 19), (count, 1))
    section[:, 0] *= 1 - 0.09 * np.exp(-(((from_line_m - 1.0) / 0.35) ** 2))  # Tyres darken their tracks.
    outer_line_m = edge_m - SHOULDER_M
    section[(from_line_m < LINE_WIDTH_M / 2) & (from_middle_m < outer_line_m - 1), 3] = 255
    section[np.abs(from_middle_m - outer_line_m) < LINE_WIDTH_M] = (*planes(LINE_PAINT), 0, 10)
    section[from_middle_m > edge_m] = (*planes(GRAVEL), 0, 40)
    section[from_middle_m > edge_m + 0.7] = (*planes(GRASS), 0, 56)
    return section


@cache
def grain() -> Integers:
    """A seamless tile of noise, halved again and again along each axis. Each word is a 2x2 neighbourhood.

    Along either axis, the level with n texels starts at 2 * (GRAIN_TEXELS - n).
    """
    random = np.random.default_rng(0)
    tile: Floats = np.zeros((2, 2), np.float32)
    while len(tile) < GRAIN_TEXELS:
        tile = cv2.pyrUp(np.pad(tile, 2, "wrap"))[4:-4, 4:-4]
        tile = tile + random.standard_normal(tile.shape, np.float32) * (1.0 if len(tile) > 256 else 0.45)
    tile = GRAIN_BIAS + tile * (GRAIN_SIGMA / tile.std())
    atlas = cv2.convertScaleAbs(_halvings(cv2.transpose(_halvings(tile))))
    sizes = GRAIN_TEXELS >> np.arange(GRAIN_LEVELS)
    following = np.concatenate([2 * (GRAIN_TEXELS - size) + np.roll(np.arange(size), -1) for size in sizes])
    beside = atlas.take(following, axis=1)
    return packed(cv2.merge([atlas, beside, atlas[following], beside[following]]))


def _halvings(tile: Floats) -> Floats:
    levels = []
    for _ in range(GRAIN_LEVELS):
        tile = cv2.GaussianBlur(np.pad(tile, ((1, 1), (0, 0)), "wrap"), (1, 3), 0)[1:-1]
        levels.append(tile)
        tile = (tile[::2] + tile[1::2]) / 2
    return np.concatenate(levels)
