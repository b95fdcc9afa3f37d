"""Boxes in compiled loops: how they overlap, and which of them can hide others."""

from collections.abc import Sequence

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.objects import VEHICLE_LABELS, Detection
from stereo_ranging.kernels.jit import compiled, inlined

_WEAK_SCORE, _ENCLOSED_SHARE = 0.6, 0.8


@inlined
def area(box: Floats) -> float:
    return (box[2] - box[0]) * (box[3] - box[1])


@inlined
def shared_area(one: Floats, other: Floats) -> float:
    width = min(one[2], other[2]) - max(one[0], other[0])
    height = min(one[3], other[3]) - max(one[1], other[1])
    return max(width, 0.0) * max(height, 0.0)


@inlined
def overlap(one: Floats, other: Floats) -> float:
    """Intersection over union."""
    shared = shared_area(one, other)
    return shared / max(area(one) + area(other) - shared, 1e-9)


def opaque_boxes(detections: Sequence[Detection], boxes_px: Floats) -> Floats:
    """All but each weak vehicle's box that encloses a surer one behind it, and so evidently hides nothing."""
    return _opaque(
        boxes_px, np.array([one.score * (one.label in VEHICLE_LABELS) for one in detections], float)
    )


@compiled
def _opaque(boxes_px: Floats, vehicle_scores: Floats) -> Floats:
    kept, count = np.empty_like(boxes_px), 0
    for row, box in enumerate(boxes_px):
        is_opaque = True
        for column in range(len(boxes_px) if 0 < vehicle_scores[row] < _WEAK_SCORE else 0):
            other = boxes_px[column]
            if other[3] < box[3] and vehicle_scores[column] > vehicle_scores[row]:
                is_opaque &= not shared_area(box, other) > _ENCLOSED_SHARE * area(other)
        for side in range(4):
            kept[count, side] = box[side]
        count += is_opaque
    return kept[:count]
