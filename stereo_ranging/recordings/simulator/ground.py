"""Road, verge and sky, by casting each pixel's ray."""

from functools import cache, lru_cache
from math import ceil, floor, log2, sqrt

import cv2
import numpy as np
from numba import njit

from stereo_ranging.arrays import Floats
from stereo_ranging.recordings.simulator.lighting import illumination, sky_colours, transmission
from stereo_ranging.recordings.simulator.moment import PROFILE_DISTANCES_M, WORLD_RADIUS_M, Eye, Moment
from stereo_ranging.recordings.simulator.scenario import LANE_WIDTH_M
from stereo_ranging.recordings.simulator.textures import BLUR_SIGMA_PX, planes

ASPHALT, GRASS, GRAVEL, LINE_PAINT = (98, 99, 103), (98, 122, 62), (138, 130, 112), (226, 226, 218)
SHOULDER_M, LINE_WIDTH_M, DASH_M, DASH_PERIOD_M = 1.6, 0.15, 4.0, 12.0
SECTION_STEP_M, SECTION_LEVELS = 0.01, 18
GRAIN_TEXELS, GRAIN_LEVELS = 1024, 10
GRAIN_ACROSS_M, GRAIN_ALONG_M = 0.008, 0.03
SPAN_PX = 64
"""Inverse depth and light are exact this far apart along a row, and linear between: exact on a plane."""


def paved_half_width_m(lane_count: int) -> float:
    return lane_count * LANE_WIDTH_M / 2 + SHOULDER_M


def draw_ground(canvas: Floats, moment: Moment, eye: Eye) -> None:
    scenario, ego = moment.scenario, moment.ego
    columns = np.arange(ceil(canvas.shape[2] / SPAN_PX) + 1) * SPAN_PX
    rows = np.arange(canvas.shape[1] + 1)[:, None]
    ahead, left, up = (per_column * columns + per_row * rows + base for per_column, per_row, base in eye.rays)
    slopes = up / ahead
    nearness = np.interp(slopes, moment.skyline(eye.place_m), 1 / PROFILE_DISTANCES_M, right=0) * ahead
    depths_m = 1 / np.maximum(nearness, 1 / WORLD_RADIUS_M)
    clear = transmission(scenario, depths_m) * (nearness > 0)
    gains = clear * illumination(scenario, ahead * depths_m, left * depths_m)
    horizon, zenith = (colour[: len(canvas), None, None] for colour in sky_colours(scenario))
    veil = (1 - clear) * (zenith + (horizon - zenith) * np.exp(-5 * np.maximum(slopes, 0)))
    rays = (eye.rays[0] + 1j * eye.rays[1]) * ego.direction
    place_m = ego.place_m + complex(*eye.place_m[:2]) * ego.direction
    section = _cross_section(scenario.lane_count)
    _draw(canvas, 1 / depths_m, gains, veil, rays, place_m, section, _grain())


@lru_cache(maxsize=4)
def _cross_section(lane_count: int) -> Floats:
    """Across the road, blurred by half an octave more at each level: colour, dashed paint and roughness."""
    edge_m = paved_half_width_m(lane_count)
    count = 1024 * ceil(2 * (edge_m + 15) / SECTION_STEP_M / 1024)
    from_middle_m = np.abs(np.arange(count) - count // 2) * SECTION_STEP_M
    from_line_m = np.abs(from_middle_m % LANE_WIDTH_M - LANE_WIDTH_M / 2)
    section = np.zeros((count, 5))
    section[:] = (*planes(ASPHALT), 0, 0.075)
    section[:, 0] *= 1 - 0.09 * np.exp(-(((from_line_m - 1.0) / 0.35) ** 2))  # Tyres darken their tracks.
    outer_line_m = edge_m - SHOULDER_M
    section[(from_line_m < LINE_WIDTH_M / 2) & (from_middle_m < outer_line_m - 1), 3] = 1
    section[np.abs(from_middle_m - outer_line_m) < LINE_WIDTH_M] = (*planes(LINE_PAINT), 0, 0.04)
    section[from_middle_m > edge_m] = (*planes(GRAVEL), 0, 0.16)
    section[from_middle_m > edge_m + 0.7] = (*planes(GRASS), 0, 0.24)
    sigmas = 2 ** (np.arange(SECTION_LEVELS) / 2) * BLUR_SIGMA_PX
    passed = np.exp(-2 * (np.pi * sigmas[:, None] * np.fft.rfftfreq(count)) ** 2)
    blurred = np.fft.irfft(np.fft.rfft(section.T) * passed[:, None])
    return np.ascontiguousarray(blurred.transpose(0, 2, 1), np.float32)


@cache
def _grain() -> Floats:
    """A seamless tile of noise, halved again and again along each axis; level k starts at 2N - 2N / 2**k."""
    random = np.random.default_rng(0)
    tile = np.zeros((2, 2), np.float32)
    while len(tile) < GRAIN_TEXELS:
        tile = cv2.pyrUp(np.pad(tile, 2, "wrap"))[4:-4, 4:-4]
        tile += random.standard_normal(tile.shape, np.float32) * (1.0 if len(tile) > 256 else 0.45)
    return np.ascontiguousarray(_halvings(_halvings(tile / tile.std()).T))


def _halvings(tile: Floats) -> Floats:
    levels = []
    for _ in range(GRAIN_LEVELS):
        tile = (np.roll(tile, 1, 0) + 2 * tile + np.roll(tile, -1, 0)) / 4
        levels.append(tile)
        tile = (tile[::2] + tile[1::2]) / 2
    return np.concatenate(levels)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy", inline="always")
def _level(footprint: float, per_octave: int, count: int) -> int:
    return min(int(per_octave * log2(max(footprint, 1.0)) + 0.5), count - 1)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy", inline="always")
def _grain_at(grain: Floats, along: float, across: float, rows: int, columns: int) -> float:
    """From the level that has this many rows and columns, at a place given in tiles."""
    y, x = along * rows - 0.5, across * columns - 0.5
    row, column = floor(y), floor(x)
    top, left = 2 * (GRAIN_TEXELS - rows), 2 * (GRAIN_TEXELS - columns)
    y0, y1 = np.uint32(top + (row & (rows - 1))), np.uint32(top + ((row + 1) & (rows - 1)))
    x0, x1 = np.uint32(left + (column & (columns - 1))), np.uint32(left + ((column + 1) & (columns - 1)))
    upper = grain[y0, x0] + (x - column) * (grain[y0, x1] - grain[y0, x0])
    lower = grain[y1, x0] + (x - column) * (grain[y1, x1] - grain[y1, x0])
    return upper + (y - row) * (lower - upper)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _draw(
    canvas: Floats,
    nearness: Floats,
    gains: Floats,
    veil: Floats,
    rays: Floats,
    eye_m: complex,
    sections: Floats,
    grain: Floats,
) -> None:
    plane_count, height, width = canvas.shape
    for row in range(height):
        for knot in range(gains.shape[1] - 1):
            start = knot * SPAN_PX
            count = min(SPAN_PX, width - start)
            for plane in range(plane_count):
                first, step = (
                    veil[plane, row, knot],
                    (veil[plane, row, knot + 1] - veil[plane, row, knot]) / SPAN_PX,
                )
                for offset in range(count):
                    canvas[plane, row, np.uint32(start + offset)] = first + step * offset
            gain, gain_step = gains[row, knot], (gains[row, knot + 1] - gains[row, knot]) / SPAN_PX
            if gain == 0 and gain_step == 0:
                continue

            ray = rays[0] * start + rays[1] * row + rays[2]
            near, near_step = nearness[row, knot], (nearness[row, knot + 1] - nearness[row, knot]) / SPAN_PX
            middle = ray + rays[0] * (SPAN_PX / 2)
            per_row_m = middle * (1 / near) - (middle + rays[1]) * (1 / nearness[row + 1, knot])
            across_m = sqrt((abs(rays[0]) / near) ** 2 + 0.3 * per_row_m.imag**2)
            along_m = max(abs(per_row_m.real), SECTION_STEP_M)
            section = sections[_level(across_m / SECTION_STEP_M, 2, SECTION_LEVELS)]
            grain_rows = GRAIN_TEXELS >> _level(0.7 * along_m / GRAIN_ALONG_M, 1, GRAIN_LEVELS)
            grain_columns = GRAIN_TEXELS >> _level(0.7 * across_m / GRAIN_ACROSS_M, 1, GRAIN_LEVELS)
            for offset in range(count):
                depth_m = 1 / (near + near_step * offset)
                x_m = eye_m.real + (ray.real + rays[0].real * offset) * depth_m
                y_m = eye_m.imag + (ray.imag + rays[0].imag * offset) * depth_m
                place = min(max(y_m / SECTION_STEP_M + len(section) // 2, 0.0), len(section) - 2.0)
                index, after = np.uint32(place), np.uint32(place + 1)
                share = place - index
                grey = section[index, 0] + share * (section[after, 0] - section[index, 0])
                paint = section[index, 3] + share * (section[after, 3] - section[index, 3])
                if paint > 0.002:
                    grey += paint * _dash_cover(x_m, along_m) * (LINE_PAINT[0] - grey)
                speckle = _grain_at(
                    grain,
                    x_m / (GRAIN_ALONG_M * GRAIN_TEXELS),
                    y_m / (GRAIN_ACROSS_M * GRAIN_TEXELS),
                    grain_rows,
                    grain_columns,
                )
                light = (gain + gain_step * offset) * (1 + section[index, 4] * speckle)
                column = np.uint32(start + offset)
                canvas[0, row, column] += light * grey
                if plane_count > 1:
                    canvas[1, row, column] += light * section[index, 1]
                    canvas[2, row, column] += light * section[index, 2]


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy", inline="always")
def _painted_up_to(x_m: float) -> float:
    periods = floor(x_m / DASH_PERIOD_M)
    return periods * DASH_M + min(x_m - periods * DASH_PERIOD_M, DASH_M)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy", inline="always")
def _dash_cover(x_m: float, reach_m: float) -> float:
    return (_painted_up_to(x_m + reach_m) - _painted_up_to(x_m - reach_m)) / (2 * reach_m)
