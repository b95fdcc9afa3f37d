"""Draws textured quadrilaterals as a lens would pass them.

Edges are Gaussian steps and textures come blurred alike, so a pixel is a sample of a smooth picture
that moves with the face by any fraction of a pixel.
"""

from math import ceil, erf, floor, sqrt

import numpy as np
from numba import njit

from stereo_ranging.arrays import Floats, Integers
from stereo_ranging.recordings.simulator.textures import BLUR_SIGMA_PX, TEXEL_UNIT

EDGE_REACH_PX = 3.2 * BLUR_SIGMA_PX
OPACITY = 3
"""The plane of a texture or of a layer that follows its three of colour."""


def texture_maps(quads_px: Floats) -> Floats:
    """For (N, 4, 2) corners, the (N, 3, 3) homographies that take pixels to the unit square."""
    corners = np.concatenate([quads_px, np.ones((len(quads_px), 4, 1))], axis=2)
    top, right, bottom, left = np.cross(corners, np.roll(corners, -1, axis=1)).transpose(1, 0, 2)
    # The line at infinity of the square joins the two points where its opposite sides meet.
    horizon = np.cross(np.cross(top, bottom), np.cross(left, right))
    far_corner = corners[:, 2]
    rows = [line / np.sum(line * far_corner, axis=1, keepdims=True) for line in (left, top, horizon)]
    return np.stack(rows, axis=1)


def edge_lines(quads_px: Floats) -> Floats:
    """(N, 4, 3) lines that give a pixel's distance inside the top, right, bottom and left edges."""
    sides = np.roll(quads_px, -1, axis=1) - quads_px
    normals = sides[..., ::-1] * (-1, 1) / np.linalg.norm(sides, axis=2, keepdims=True)
    return np.concatenate([normals, -np.sum(normals * quads_px, axis=2, keepdims=True)], axis=2)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _inside(distance_px: float) -> float:
    return 1.0 if distance_px > EDGE_REACH_PX else 0.5 + 0.5 * erf(distance_px / (BLUR_SIGMA_PX * sqrt(2)))


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def add_face(layer: Floats, colour: bool, texture: Integers, bounds: Integers, numbers: Floats) -> None:
    """Adds a face to the layer of its solid, where faces that meet sum to full cover and leave no seam.

    Rows of `numbers`: 0 to 3 the edge lines, 4 the crest's line, 5 to 7 the map into the texture,
    8 the haze's colour, 9 and 10 the light and the corners of the texture's window.
    """
    rows, columns = texture.shape[:2]
    gain = numbers[9, 0] / TEXEL_UNIT
    u0, v0 = numbers[9, 1] * columns - 0.5, numbers[9, 2] * rows - 0.5
    u_span, v_span = numbers[10, 1] * columns - 0.5 - u0, numbers[10, 2] * rows - 0.5 - v0
    at_row = np.empty(8)
    for y in range(bounds[1], bounds[3]):
        for line in range(8):
            at_row[line] = numbers[line, 1] * y + numbers[line, 2]
        first, last = _columns_inside(numbers, at_row, -EDGE_REACH_PX, bounds[0], bounds[2])
        first_full, last_full = _columns_inside(numbers, at_row, EDGE_REACH_PX, bounds[0], bounds[2])
        for x in range(first, last):
            cover = 1.0
            if not first_full <= x < last_full:
                down = _inside(numbers[0, 0] * x + at_row[0]) + _inside(numbers[2, 0] * x + at_row[2]) - 1
                across = _inside(numbers[1, 0] * x + at_row[1]) + _inside(numbers[3, 0] * x + at_row[3]) - 1
                cover = max(down, 0.0) * max(across, 0.0) * _inside(numbers[4, 0] * x + at_row[4])
            scale = 1 / max(numbers[7, 0] * x + at_row[7], 1e-6)
            u = min(max(u0 + u_span * scale * (numbers[5, 0] * x + at_row[5]), 0.0), columns - 1.001)
            v = min(max(v0 + v_span * scale * (numbers[6, 0] * x + at_row[6]), 0.0), rows - 1.001)
            opacity = cover * _sample(texture, u, v, OPACITY) / (255 * TEXEL_UNIT)
            row, column = np.uint32(y), np.uint32(x)
            layer[OPACITY, row, column] += opacity
            for plane in range(3 if colour else 1):
                value = cover * gain * _sample(texture, u, v, plane)
                layer[plane, row, column] += value + opacity * numbers[8, plane]


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _columns_inside(lines: Floats, at_row: Floats, margin_px: float, start: int, end: int) -> tuple[int, int]:
    """The columns of a row that lie at least `margin_px` inside the edges and the crest."""
    first, last = float(start), float(end - 1)
    for line in range(5):
        slope, lack = lines[line, 0], margin_px - at_row[line]
        if slope > 1e-9:
            first = max(first, lack / slope)
        elif slope < -1e-9:
            last = min(last, lack / slope)
        elif lack > 0:
            return 0, 0
    return ceil(first), floor(last) + 1


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _sample(texture: Integers, u: float, v: float, plane: int) -> float:
    x0, y0 = np.uint32(u), np.uint32(v)
    x1, y1 = np.uint32(x0 + 1), np.uint32(y0 + 1)
    upper = texture[y0, x0, plane] + (u - x0) * (texture[y0, x1, plane] - texture[y0, x0, plane])
    lower = texture[y1, x0, plane] + (u - x0) * (texture[y1, x1, plane] - texture[y1, x0, plane])
    return upper + (v - y0) * (lower - upper)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def lay_over(canvas: Floats, layer: Floats, bounds: Integers) -> None:
    """Puts a finished solid in front of all drawn so far, and clears the layer for the next."""
    left, top, right, bottom = bounds[0], bounds[1], bounds[2], bounds[3]
    for y in range(top, bottom):
        opacity = layer[OPACITY, y, left:right]
        for plane in range(len(canvas)):
            behind, front = canvas[plane, y, left:right], layer[plane, y, left:right]
            for x in range(right - left):
                cover = max(opacity[x], np.float32(1))
                behind[x] = (behind[x] * (cover - opacity[x]) + front[x]) / cover
                front[x] = 0
        for x in range(right - left):
            opacity[x] = 0
