"""Road, verge and sky, by casting each pixel's ray."""

from math import ceil, log2, sqrt

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers
from stereo_ranging.kernels.jit import hot_loop
from stereo_ranging.simulator.lighting import illumination, sky_colours, transmission
from stereo_ranging.simulator.moment import PROFILE_DISTANCES_M, WORLD_RADIUS_M, Eye, Moment
from stereo_ranging.simulator.road_surface import (
    ATLAS_SIDE,
    GRAIN_ACROSS_M,
    GRAIN_ALONG_M,
    GRAIN_BIAS,
    GRAIN_LEVELS,
    GRAIN_SIGMA,
    GRAIN_TEXELS,
    LINE_PAINT,
    SECTION_LEVELS,
    SECTION_STEP_M,
    cross_section,
    grain,
)
from stereo_ranging.simulator.simd import BUFFER_PX, blend, byte, f32, new_buffers, part
from stereo_ranging.simulator.textures import CHROMA_BIAS

SPAN_PX = 128
"""Inverse depth and light are found this far apart along a row, and are linear between: exact on a plane."""
DASH_M, DASH_PERIOD_M = 4.0, 12.0
SURFACE_PERIOD_M = 768.0
"""A whole number of dashes and of grain tiles. Places are taken modulo this, to suit single precision."""
SKY_DEPTH_PER_SLOPE = 5.0

# Buffers of floats, then of integers.
DASH, STEP_SHARE, GRAIN_ACROSS, GRAIN_ALONG, LIGHT = range(0, 5 * BUFFER_PX, BUFFER_PX)
SHAPE, FINISH, SPECKLE = range(0, 3 * BUFFER_PX, BUFFER_PX)


def draw_ground(canvas: Floats, moment: Moment, eye: Eye) -> None:
    scenario, ego = moment.scenario, moment.ego_on_road
    columns = np.arange(ceil(canvas.shape[2] / SPAN_PX) + 1) * SPAN_PX
    rows = np.arange(canvas.shape[1] + 1)[:, None]
    ahead, left, up = (per_column * columns + per_row * rows + base for per_column, per_row, base in eye.rays)
    slopes = up / ahead
    nearness = np.interp(slopes, moment.skyline(eye.place_m), 1 / PROFILE_DISTANCES_M, right=0) * ahead
    depths_m = 1 / np.maximum(nearness, 1 / WORLD_RADIUS_M)
    clear = transmission(scenario, depths_m) * (nearness > 0)
    gains = clear * illumination(scenario, ahead * depths_m, left * depths_m)
    horizon, zenith = (colour[: len(canvas), None, None] for colour in sky_colours(scenario))
    veil = (1 - clear) * (zenith + (horizon - zenith) * np.exp(-SKY_DEPTH_PER_SLOPE * np.maximum(slopes, 0)))
    rays = (eye.rays[0] + 1j * eye.rays[1]) * ego.direction
    place_m = 1j * ego.place_m.imag + complex(*eye.place_m[:2]) * ego.direction
    _draw(
        canvas,
        1 / depths_m,
        gains,
        veil,
        rays,
        place_m,
        (ego.place_m.real % SURFACE_PERIOD_M, float(scenario.curvature_per_m)),
        cross_section(scenario.lane_count),
        grain(),
        *new_buffers(),
    )


@hot_loop
def _draw(
    canvas: Floats,
    nearness: Floats,
    gains: Floats,
    veil: Floats,
    rays: Floats,
    eye_m: complex,
    road: tuple[float, float],
    sections: Integers,
    grains: Integers,
    floats: Floats,
    integers: Integers,
) -> None:
    for row in range(canvas.shape[1]):
        for knot in range(gains.shape[1] - 1):
            start, gain, next_gain = knot * SPAN_PX, f32(gains[row, knot]), f32(gains[row, knot + 1])
            is_ground = gain + next_gain > 0
            if is_ground:
                ray = rays[0] * start + rays[1] * row + rays[2]
                near, next_near, below = nearness[row, knot], nearness[row, knot + 1], nearness[row + 1, knot]
                middle = ray + rays[0] * (SPAN_PX / 2)
                per_row_m = middle * (1 / near) - (middle + rays[1]) * (1 / below)
                across_m = sqrt((abs(rays[0]) / near) ** 2 + 0.3 * per_row_m.imag**2)
                along_m = max(abs(per_row_m.real), SECTION_STEP_M)
                section = sections[_level(across_m / SECTION_STEP_M, 2, SECTION_LEVELS)]
                _locate(
                    eye_m,
                    road,
                    ray,
                    rays[0],
                    near,
                    next_near,
                    along_m,
                    across_m,
                    len(section),
                    floats,
                    integers,
                )
                for place in range(SPAN_PX):
                    step = integers[SHAPE + place]
                    integers[SHAPE + place], integers[FINISH + place] = section[step, 0], section[step, 1]
                    integers[SPECKLE + place] = grains.flat[integers[SPECKLE + place]]
                for place in range(SPAN_PX):
                    floats[LIGHT + place] = _along(gain, next_gain, place) * _speckle(floats, integers, place)
            for plane in range(len(canvas)):
                pixels = canvas[plane, row, start : start + SPAN_PX]
                first, last = f32(veil[plane, row, knot]), f32(veil[plane, row, knot + 1])
                for place in range(len(pixels)):
                    pixels[place] = _along(first, last, place)
                if is_ground:
                    _add_surface(pixels, plane, floats, integers)


@part
def _along(first: f32, last: f32, place: int) -> f32:
    return blend(first, last, f32(np.int32(place)) * f32(1 / SPAN_PX))


@part
def _level(footprint: float, per_octave: int, count: int) -> int:
    return min(int(per_octave * log2(max(footprint, 1.0)) + 0.5), count - 1)


@part
def _locate(
    eye_m: complex,
    road: tuple[float, float],
    ray: complex,
    per_column: complex,
    near: float,
    next_near: float,
    along_m: float,
    across_m: float,
    step_count: int,
    floats: Floats,
    integers: Integers,
) -> None:
    """Where a span's pixels, of this footprint, fall in the cross-section, the dashes and the grain.

    `eye_m` is relative to the road's middle beside us. `road` is how far along that lies, and the curvature.
    """
    rows = f32(GRAIN_TEXELS >> _level(0.7 * along_m / GRAIN_ALONG_M, 1, GRAIN_LEVELS))
    columns = f32(GRAIN_TEXELS >> _level(0.7 * across_m / GRAIN_ACROSS_M, 1, GRAIN_LEVELS))
    last_ray, reach_m = ray + per_column * SPAN_PX, f32(along_m)
    for place in range(SPAN_PX):
        depth_m = f32(1) / _along(f32(near), f32(next_near), place)
        x_m = f32(eye_m.real) + _along(f32(ray.real), f32(last_ray.real), place) * depth_m
        y_m = f32(eye_m.imag) + _along(f32(ray.imag), f32(last_ray.imag), place) * depth_m
        x_m, y_m = _on_road(x_m, y_m, f32(road[1]))
        x_m += f32(road[0])
        step = min(max(y_m / f32(SECTION_STEP_M) + f32(step_count // 2), f32(0)), f32(step_count - 1))
        integers[SHAPE + place], floats[STEP_SHARE + place] = np.int32(step), step - np.floor(step)
        floats[DASH + place] = (_painted_m(x_m + reach_m) - _painted_m(x_m - reach_m)) / (reach_m + reach_m)
        row, floats[GRAIN_ALONG + place] = _grain_texel(x_m / f32(GRAIN_ALONG_M * GRAIN_TEXELS), rows)
        column, floats[GRAIN_ACROSS + place] = _grain_texel(y_m / f32(GRAIN_ACROSS_M * GRAIN_TEXELS), columns)
        integers[SPECKLE + place] = np.int32(row * f32(ATLAS_SIDE) + column)


@part
def _on_road(x_m: f32, y_m: f32, curvature_per_m: f32) -> tuple[f32, f32]:
    """Along and across the bend. The arc tangent is Pade's, of the half angle, as that vectorises."""
    across, inward = curvature_per_m * x_m, f32(1) - curvature_per_m * y_m
    radius = np.sqrt(across * across + inward * inward)
    half_m = x_m / max(inward + radius, f32(1e-3))
    square = (curvature_per_m * half_m) * (curvature_per_m * half_m)
    along_m = f32(2) * half_m * (f32(15) + f32(4) * square) / (f32(15) + f32(9) * square)
    return along_m, (f32(2) * y_m - curvature_per_m * (x_m * x_m + y_m * y_m)) / (f32(1) + radius)


@part
def _painted_m(x_m: f32) -> f32:
    """How much dashed line lies before this place."""
    periods = np.floor(x_m / f32(DASH_PERIOD_M))
    return periods * f32(DASH_M) + min(x_m - periods * f32(DASH_PERIOD_M), f32(DASH_M))


@part
def _grain_texel(tiles: f32, size: f32) -> tuple[f32, f32]:
    """The atlas's row or column in the level of this size, and how far past it the place lies."""
    tiles -= f32(0.5) / size
    texels = min((tiles - np.floor(tiles)) * size, size - f32(0.001))
    return f32(2) * (f32(GRAIN_TEXELS) - size) + np.floor(texels), texels - np.floor(texels)


@part
def _speckle(floats: Floats, integers: Integers, place: int) -> f32:
    word, across = integers[SPECKLE + place], floats[GRAIN_ACROSS + place]
    upper, lower = blend(byte(word, 0), byte(word, 1), across), blend(byte(word, 2), byte(word, 3), across)
    deviation = (blend(upper, lower, floats[GRAIN_ALONG + place]) - f32(GRAIN_BIAS)) / f32(255 * GRAIN_SIGMA)
    return f32(1) + byte(integers[FINISH + place], 0) * deviation


@part
def _add_surface(pixels: Floats, plane: int, floats: Floats, integers: Integers) -> None:
    if plane:
        for place in range(len(pixels)):
            pixels[place] += floats[LIGHT + place] * (
                byte(integers[FINISH + place], plane) - f32(CHROMA_BIAS)
            )
        return
    for place in range(len(pixels)):
        word, share = integers[SHAPE + place], floats[STEP_SHARE + place]
        paint = blend(byte(word, 2), byte(word, 3), share) * floats[DASH + place] / f32(255)
        bare = blend(byte(word, 0), byte(word, 1), share)
        pixels[place] += floats[LIGHT + place] * blend(bare, f32(LINE_PAINT[0]), paint)
