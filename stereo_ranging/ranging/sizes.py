"""How large objects are: by class to begin with, and as a track learns it."""

from __future__ import annotations

from collections.abc import Iterable
from math import hypot
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Mask
from stereo_ranging.kernels.jit import compiled, inlined
from stereo_ranging.ranging.outlines import Outlines

LENGTH, WIDTH, HEIGHT = range(3)

# Length, width and height in metres, then their relative spreads. These follow what detectors call
# by each name: their trucks run from pickups to trailers, and their persons include children.
# Animals have no entry, as a lamb or a pony would get a range that is far too long.
CLASS_SIZES = {
    "car": ((4.3, 1.8, 1.55), (0.12, 0.08, 0.11)),
    "van": ((5.2, 1.95, 2.2), (0.15, 0.08, 0.17)),
    "truck": ((9.0, 2.4, 3.2), (0.45, 0.12, 0.28)),
    "bus": ((11.5, 2.5, 3.2), (0.25, 0.08, 0.15)),
    **dict.fromkeys(("tram", "train"), ((25.0, 2.6, 3.6), (0.5, 0.12, 0.15))),
    "person": ((0.5, 0.6, 1.65), (0.4, 0.35, 0.22)),
    "bicycle": ((1.7, 0.6, 1.35), (0.15, 0.3, 0.28)),
    "motorcycle": ((2.1, 0.8, 1.4), (0.15, 0.25, 0.25)),
}
ANY_SIZE = ((1.0, 1.0, 1.0), (1.0, 2.0, 2.0))

_SIZES_M, _SPREADS = map(np.array, zip(*CLASS_SIZES.values(), ANY_SIZE, strict=True))
_PLACES = {label: place for place, label in enumerate(CLASS_SIZES)}
_NO_CLASS = len(CLASS_SIZES)


class Sizes(NamedTuple):
    size_m: Floats
    """(N, 3) length, width and height."""
    spreads: Floats
    """(N, 3) relative standard deviations."""
    has_class: Mask
    """The class says something about size."""
    learnt: Mask
    """(N, 2): stereo has measured this object's width, or height."""

    @classmethod
    def of_classes(cls, labels: Iterable[str]) -> Sizes:
        places = np.array([_PLACES.get(label, _NO_CLASS) for label in labels], int)
        learnt = np.zeros((len(places), 2), bool)
        return cls(_SIZES_M.take(places, 0), _SPREADS.take(places, 0), places != _NO_CLASS, learnt)


@compiled
def copied(sizes: Sizes) -> Sizes:
    return Sizes(sizes.size_m.copy(), sizes.spreads.copy(), sizes.has_class.copy(), sizes.learnt.copy())


@inlined
def extent(sizes: Sizes, outlines: Outlines, row: int, axis: int) -> tuple[float, float]:
    """The width or height that a box covers at the closest point's depth, and its spread."""
    flank_m = outlines.obliquities[row, axis] * sizes.size_m[row, LENGTH]
    face_m = sizes.size_m[row, WIDTH + axis]
    sigma_m = hypot(face_m * sizes.spreads[row, WIDTH + axis], flank_m * sizes.spreads[row, LENGTH])
    return face_m + flank_m, sigma_m / (face_m + flank_m)
