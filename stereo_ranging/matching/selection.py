"""Which objects are matched, and what hides each."""

from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.kernels.jit import compiled, inlined
from stereo_ranging.matching import tuning


class Occluders(NamedTuple):
    """Object `i` is hidden by `boxes[starts[i]:starts[i + 1]]`."""

    boxes: Floats
    starts: Integers


def within_budget(boxes: Floats, rig: StereoRig, max_objects: int, frontal_width: float) -> list[int]:
    """Indices of the boxes to match: those ahead of us first, and in each class the nearest."""
    if len(boxes) <= max_objects:
        return list(range(len(boxes)))
    off_axis_px = np.abs((boxes[:, 0] + boxes[:, 2]) / 2 - rig.cx_px)
    is_aside = off_axis_px > frontal_width * rig.width_px / 2
    return np.sort(np.lexsort((-boxes[:, 3], is_aside))[:max_objects]).tolist()


def find_occluders(chosen: Floats, boxes: Floats) -> Occluders:
    """For each chosen box, the boxes that overlap it and end lower in the image, so stand nearer."""
    return Occluders(*_overlapping_and_lower(chosen, boxes))


@compiled
def _overlapping_and_lower(chosen: Floats, boxes: Floats) -> tuple[Floats, Integers]:
    starts = np.zeros(len(chosen) + 1, np.int64)
    found = []
    for index in range(len(chosen)):
        left, _, right, bottom = chosen[index]
        for other in range(len(boxes)):
            if (
                boxes[other, 1] < bottom < boxes[other, 3]
                and boxes[other, 0] < right
                and left < boxes[other, 2]
            ):
                found.append(other)
        starts[index + 1] = len(found)
    grown = np.empty((len(found), 4))
    for index, other in enumerate(found):
        for side in range(4):
            grown[index, side] = boxes[other, side] + (
                tuning.OCCLUDER_MARGIN_PX if side > 1 else -tuning.OCCLUDER_MARGIN_PX
            )
    return grown, starts


@inlined
def is_hidden(x_px: float, y_px: float, hiding: Floats) -> bool:
    for box in range(len(hiding)):
        if hiding[box, 0] <= x_px <= hiding[box, 2] and hiding[box, 1] <= y_px <= hiding[box, 3]:
            return True
    return False


@inlined
def hides_any_of(left_px: int, top_px: int, width_px: int, height_px: int, hiding: Floats) -> bool:
    for box in range(len(hiding)):
        is_beside = hiding[box, 0] > left_px + width_px or hiding[box, 2] < left_px
        if not (is_beside or hiding[box, 1] > top_px + height_px or hiding[box, 3] < top_px):
            return True
    return False
