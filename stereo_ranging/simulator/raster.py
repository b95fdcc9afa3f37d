"""Draws textured quadrilaterals as a lens would pass them.

Edges are smooth steps and textures come blurred alike, so a pixel is a sample of a band-limited picture
that moves with the face by any fraction of a pixel.

Pixels are queued, then shaded in passes: all but the passes that fetch and store are vectorised.
"""

from math import ceil, floor, sqrt

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers
from stereo_ranging.kernels.jit import hot_loop
from stereo_ranging.simulator.simd import BUFFER_PX, blend, byte, f32, part, u32
from stereo_ranging.simulator.textures import BLUR_SIGMA_PX, CHROMA_BIAS, CHROMA_STEP

EDGE_REACH_PX = BLUR_SIGMA_PX * sqrt(11)
"""The half width at which the edges' kernel, (1 - t²)⁴, has the textures' blur."""
OPACITY = 3
"""The byte of a texel, or the plane of a layer, that follows the three of colour."""

# Columns of a face's row of `looks`.
LIGHT, HAZE, WINDOW, CREST = 0, 1, 4, 8
# Rows of `lines`, each of which gives a * column + b * row + c.
TOP, RIGHT, BOTTOM, LEFT, SKYLINE, U, V, W = range(8)
LINE_COUNT = 8
# Buffers of floats, then of integers.
X, Y, COVER, ACROSS, DOWN, ALPHA, VALUE = range(0, 7 * BUFFER_PX, BUFFER_PX)
PIXEL, TEXEL, TAPS = range(0, 3 * BUFFER_PX, BUFFER_PX)


@hot_loop
def draw_face(
    target: Floats,
    plane_count: int,
    texture: Integers,
    quads_px: Floats,
    looks: Floats,
    face: int,
    lines: Floats,
    floats: Floats,
    integers: Integers,
) -> None:
    """Paints over a canvas, or adds to a layer, where faces that meet sum to full cover with no seam."""
    quad, look = quads_px[face], looks[face]
    _set_lines(lines, quad, look, texture.shape[1], texture.shape[0])
    height, width = target.shape[1:]
    low = min(quad[0, 0], quad[1, 0], quad[2, 0], quad[3, 0]) - EDGE_REACH_PX
    high = max(quad[0, 0], quad[1, 0], quad[2, 0], quad[3, 0]) + EDGE_REACH_PX
    top = max(ceil(min(quad[0, 1], quad[1, 1], quad[2, 1], quad[3, 1]) - EDGE_REACH_PX), 0)
    bottom = min(ceil(max(quad[0, 1], quad[1, 1], quad[2, 1], quad[3, 1]) + EDGE_REACH_PX), height)
    count = 0
    for row in range(top, bottom):
        column, end = _columns_reached(
            lines, row - quad[0, 1], quad[0, 0], max(low, 0.0), min(high, width - 1.0)
        )
        while column < end:
            run = min(end - column, BUFFER_PX - count)
            x, y, pixel = f32(column - quad[0, 0]), f32(row - quad[0, 1]), row * width + column
            for step in range(run):
                place = u32(count + step)
                floats[X + place], floats[Y + place], integers[PIXEL + place] = x + f32(step), y, pixel + step
            column, count = column + run, count + run
            if count == BUFFER_PX:
                _shade(target, plane_count, texture, look, lines, floats, integers, count)
                count = 0
    _shade(target, plane_count, texture, look, lines, floats, integers, count)


@part
def _set_lines(lines: Floats, quad: Floats, look: Floats, columns: int, rows: int) -> None:
    """Distances inside the edges and above the skyline, and the map to texels, all about the first corner."""
    for edge in range(4):
        x, y = quad[edge, 0], quad[edge, 1]
        run, fall = quad[(edge + 1) % 4, 0] - x, quad[(edge + 1) % 4, 1] - y
        length = sqrt(run * run + fall * fall)
        lines[edge, 0], lines[edge, 1] = -fall / length, run / length
        lines[edge, 2] = (fall * (x - quad[0, 0]) - run * (y - quad[0, 1])) / length
    lines[SKYLINE, 0], lines[SKYLINE, 1] = look[CREST], look[CREST + 1]
    lines[SKYLINE, 2] = look[CREST] * quad[0, 0] + look[CREST + 1] * quad[0, 1] + look[CREST + 2]

    # u / w is 0 on the left edge and 1 on the right, and v / w likewise from top to bottom.
    far_x, far_y = quad[2, 0] - quad[0, 0], quad[2, 1] - quad[0, 1]
    right_x, right_y = quad[1, 0] - quad[0, 0], quad[1, 1] - quad[0, 1]
    below_x, below_y = quad[3, 0] - quad[0, 0], quad[3, 1] - quad[0, 1]
    far_u, far_v = below_y * far_x - below_x * far_y, right_x * far_y - right_y * far_x
    span = right_x * below_y - right_y * below_x
    w_at_origin = span / (far_u + far_v - span)
    lean_u, lean_v = 1 - w_at_origin * far_u / span, 1 - w_at_origin * far_v / span
    left, top, right, bottom = look[WINDOW], look[WINDOW + 1], look[WINDOW + 2], look[WINDOW + 3]
    for term, u, v, w in (
        (0, below_y / far_u, -right_y / far_v, 0.0),
        (1, -below_x / far_u, right_x / far_v, 0.0),
        (2, 0.0, 0.0, w_at_origin),
    ):
        lines[W, term] = w + lean_u * u + lean_v * v
        lines[U, term] = (right - left) * columns * u + (left * columns - 0.5) * lines[W, term]
        lines[V, term] = (bottom - top) * rows * v + (top * rows - 0.5) * lines[W, term]


@part
def _columns_reached(lines: Floats, y: float, origin_px: float, first: float, last: float) -> tuple[int, int]:
    for line in range(SKYLINE + 1):
        slope, lack = lines[line, 0], -EDGE_REACH_PX - lines[line, 1] * y - lines[line, 2]
        if slope > 1e-6:
            first = max(first, origin_px + lack / slope)
        elif slope < -1e-6:
            last = min(last, origin_px + lack / slope)
        elif lack > 0:
            return 0, 0
    return ceil(first), floor(last) + 1


@part
def _line(lines: Floats, line: int) -> tuple[f32, f32, f32]:
    return f32(lines[line, 0]), f32(lines[line, 1]), f32(lines[line, 2])


@part
def _at(line: tuple[f32, f32, f32], x: f32, y: f32) -> f32:
    return line[0] * x + line[1] * y + line[2]


@part
def _step(distance_px: f32) -> f32:
    """The blurred edge, from -0.5 outside to 0.5 inside."""
    t = min(max(distance_px * f32(1 / EDGE_REACH_PX), f32(-1)), f32(1))
    t2 = t * t
    return t * (f32(315) + t2 * (f32(-420) + t2 * (f32(378) + t2 * (f32(-180) + t2 * f32(35))))) / f32(256)


@part
def _shade(
    target: Floats,
    plane_count: int,
    texture: Integers,
    look: Floats,
    lines: Floats,
    floats: Floats,
    integers: Integers,
    count: int,
) -> None:
    _locate(lines, texture.shape[1], texture.shape[0], floats, integers, count)
    texels, below = texture.flat, texture.shape[1]
    for place in range(count):
        texel = integers[TEXEL + place]
        integers[TAPS + place], integers[TAPS + BUFFER_PX + place] = texels[texel], texels[u32(texel + 1)]
        integers[TAPS + 2 * BUFFER_PX + place] = texels[u32(texel + below)]
        integers[TAPS + 3 * BUFFER_PX + place] = texels[u32(texel + below + 1)]
    for place in range(count):
        floats[ALPHA + place] = floats[COVER + place] * _sample(floats, integers, place, OPACITY) / f32(255)

    is_layer = len(target) > OPACITY
    hiding = f32(not is_layer)
    for plane in range(plane_count):
        bias, gain = f32(CHROMA_BIAS if plane else 0), f32(look[LIGHT] * (CHROMA_STEP if plane else 1))
        haze, pixels = f32(look[HAZE + plane]), target[plane].flat
        for place in range(count):
            value = gain * (_sample(floats, integers, place, plane) - bias)
            floats[VALUE + place] = floats[COVER + place] * value + floats[ALPHA + place] * haze
        for place in range(count):
            pixel = integers[PIXEL + place]
            pixels[pixel] = pixels[pixel] * (f32(1) - hiding * floats[ALPHA + place]) + floats[VALUE + place]
    if is_layer:
        pixels = target[OPACITY].flat
        for place in range(count):
            pixels[integers[PIXEL + place]] += floats[ALPHA + place]


@part
def _locate(lines: Floats, columns: int, rows: int, floats: Floats, integers: Integers, count: int) -> None:
    """How much of each queued pixel the face covers, and where in the texture it falls."""
    top = _line(lines, TOP)
    right = _line(lines, RIGHT)
    bottom = _line(lines, BOTTOM)
    left = _line(lines, LEFT)
    skyline, to_u, to_v, to_w = _line(lines, SKYLINE), _line(lines, U), _line(lines, V), _line(lines, W)
    for place in range(count):
        x, y = floats[X + place], floats[Y + place]
        down = max(_step(_at(top, x, y)) + _step(_at(bottom, x, y)), f32(0))
        across = max(_step(_at(left, x, y)) + _step(_at(right, x, y)), f32(0))
        floats[COVER + place] = down * across * (_step(_at(skyline, x, y)) + f32(0.5))
        scale = f32(1) / max(_at(to_w, x, y), f32(1e-6))
        u = min(max(_at(to_u, x, y) * scale, f32(0)), f32(columns - 1.001))
        v = min(max(_at(to_v, x, y) * scale, f32(0)), f32(rows - 1.001))
        floats[ACROSS + place], floats[DOWN + place] = u - np.floor(u), v - np.floor(v)
        integers[TEXEL + place] = np.int32(np.floor(v) * f32(columns) + np.floor(u))


@part
def _sample(floats: Floats, integers: Integers, place: int, plane: int) -> f32:
    tap, across = TAPS + place, floats[ACROSS + place]
    upper = blend(byte(integers[tap], plane), byte(integers[tap + BUFFER_PX], plane), across)
    lower = blend(
        byte(integers[tap + 2 * BUFFER_PX], plane), byte(integers[tap + 3 * BUFFER_PX], plane), across
    )
    return blend(upper, lower, floats[DOWN + place])


@hot_loop
def lay_over(canvas: Floats, layer: Floats, left: int, top: int, right: int, bottom: int) -> None:
    """Puts a finished solid in front of all drawn so far, and clears the layer for the next."""
    for row in range(top, bottom):
        opacity = layer[OPACITY, row, left:right]
        for plane in range(len(canvas)):
            behind, front = canvas[plane, row, left:right], layer[plane, row, left:right]
            for column in range(right - left):
                cover = max(opacity[column], f32(1))
                behind[column] = (behind[column] * (cover - opacity[column]) + front[column]) / cover
                front[column] = 0
        for column in range(right - left):
            opacity[column] = 0
