"""Shapes: flat, textured faces grouped into convex solids. Axes are forward, left and up, in metres."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from itertools import pairwise
from math import ceil
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.simulator.textures import Texture

# A face is filtered for one distance, and dropped whole once it reaches behind the camera.
LONGEST_FACE_M = 3.1
WHOLE = (0.0, 0.0, 1.0, 1.0)
Point = tuple[float, float, float]


class Finish(IntEnum):
    SHADED = 0
    FLAT = 1
    """Its shading is painted on."""
    ON_ROAD = 2
    """A shadow or a mark, drawn before all that stands."""
    GLOWING = 3


class Face(NamedTuple):
    corners_m: Floats
    """Top left, top right, bottom right and bottom left, as seen from outside."""
    texture: Texture
    window: tuple[float, float, float, float] = WHOLE
    """The part of the texture that it shows: left, top, right and bottom."""
    finish: Finish = Finish.SHADED


Solid = list[Face]


class Ring(NamedTuple):
    """A level, rectangular section of a hull."""

    height_m: float
    rear_m: float
    front_m: float
    half_width_m: float


class Skin(NamedTuple):
    rear: Texture
    front: Texture
    side: Texture
    """With the rear at its left."""
    top: Texture | None = None


FACE_RECORD = np.dtype(
    [
        ("corners_m", float, (4, 3)),
        ("normal", float, 3),
        ("window", float, 4),
        ("finish", float),
        ("rank", float),
        ("rank_from_front", float),
    ]
)


class Model:
    """Solids are drawn in the order given; `from_front` is the order for a camera ahead of the model."""

    def __init__(self, solids: Sequence[Solid], from_front: Sequence[int] | None = None) -> None:
        corners, textures, windows, finishes = zip(*(face for solid in solids for face in solid), strict=True)
        corners_m = np.array(corners, float)
        normals = np.cross(corners_m[:, 3] - corners_m[:, 1], corners_m[:, 2] - corners_m[:, 0])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        ranks = np.repeat(np.arange(len(solids)), [len(solid) for solid in solids])
        from_front_ranks = ranks if from_front is None else np.argsort(from_front)[ranks]
        self.textures = np.array(textures)
        self.faces = np.column_stack(
            [corners_m.reshape(-1, 12), normals, windows, finishes, ranks, from_front_ranks]
        )
        """Each row is a FACE_RECORD; plain rows are much quicker to join."""
        self.outline_m = np.unique(corners_m[np.array(finishes) <= Finish.FLAT].reshape(-1, 3), axis=0)


def hull(rings: Sequence[Ring], skin: Skin, left_m: float = 0.0) -> Solid:
    """A convex body through rings given from the bottom up."""
    outlines = [_ring_corners(ring) + np.array([0, left_m, 0]) for ring in rings]
    heights_m = np.array([ring.height_m for ring in rings])
    shares = (heights_m[-1] - heights_m) / np.ptp(heights_m)
    faces = []
    for (low, bottom), (high, top) in pairwise(zip(outlines, shares, strict=True)):
        for wall, texture in enumerate((skin.rear, skin.side, skin.front, skin.side)):
            start, end = wall, (wall + 1) % 4
            window = (1.0, top, 0.0, bottom) if wall == 3 else (0.0, top, 1.0, bottom)
            faces += strips(Face(np.array([high[start], high[end], low[end], low[start]]), texture, window))
    if skin.top is not None:
        faces += strips(Face(outlines[-1][[0, 3, 2, 1]], skin.top))
    return faces


def block(
    rear_m: float,
    front_m: float,
    width_m: float,
    bottom_m: float,
    top_m: float,
    skin: Skin,
    left_m: float = 0.0,
) -> Solid:
    rings = [Ring(height_m, rear_m, front_m, width_m / 2) for height_m in (bottom_m, top_m)]
    return hull(rings, skin, left_m)


def board(
    foot_m: Point,
    width_m: float,
    height_m: float,
    texture: Texture,
    finish: Finish = Finish.FLAT,
    facing: int = -1,
) -> Solid:
    """An upright rectangle that looks backward, or forward where `facing` is 1."""
    offsets_m = np.array([(0, -0.5, 1), (0, 0.5, 1), (0, 0.5, 0), (0, -0.5, 0)]) * (
        0,
        facing * width_m,
        height_m,
    )
    return [Face(offsets_m + foot_m, texture, WHOLE, finish)]


def decal(ahead_m: float, left_m: float, length_m: float, width_m: float, texture: Texture) -> Solid:
    """A rectangle that lies on the road."""
    offsets_m = np.array([(-1, 1, 0), (1, 1, 0), (1, -1, 0), (-1, -1, 0)]) * (length_m / 2, width_m / 2, 0)
    return strips(Face(offsets_m + np.array([ahead_m, left_m, 0]), texture, WHOLE, Finish.ON_ROAD))


def strips(face: Face, longest_m: float = LONGEST_FACE_M) -> list[Face]:
    """The face, cut along its width."""
    top_left, top_right, bottom_right, bottom_left = face.corners_m
    cuts = ceil(np.linalg.norm(bottom_right - bottom_left) / longest_m) + 1
    tops, bottoms = np.linspace(top_left, top_right, cuts), np.linspace(bottom_left, bottom_right, cuts)
    left, top, right, bottom = face.window
    columns = np.linspace(left, right, cuts)
    return [
        face._replace(
            corners_m=np.array([tops[cut], tops[cut + 1], bottoms[cut + 1], bottoms[cut]]),
            window=(columns[cut], top, columns[cut + 1], bottom),
        )
        for cut in range(cuts - 1)
    ]


def _ring_corners(ring: Ring) -> Floats:
    """Rear left, rear right, front right and front left."""
    height, rear, front, half = ring
    return np.array(
        [(rear, half, height), (rear, -half, height), (front, -half, height), (front, half, height)]
    )
