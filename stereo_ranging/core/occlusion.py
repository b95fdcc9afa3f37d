"""Which boxes can hide others."""

from collections.abc import Sequence

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import box_areas, intersection_areas
from stereo_ranging.core.objects import VEHICLE_LABELS, Detection

_WEAK_SCORE, _ENCLOSED_SHARE = 0.6, 0.8


def opaque_boxes(detections: Sequence[Detection], boxes_px: Floats) -> Floats:
    """All but each weak vehicle's box that encloses a surer one behind it, and so evidently hides nothing."""
    scores = [one.score * (one.label in VEHICLE_LABELS) for one in detections]
    weak = [row for row, score in enumerate(scores) if 0 < score < _WEAK_SCORE]
    if not weak:
        return boxes_px
    encloses = intersection_areas(boxes_px[weak], boxes_px) > _ENCLOSED_SHARE * box_areas(boxes_px)
    is_surer_behind = (boxes_px[:, 3] < boxes_px[weak, 3:]) & (scores > np.take(scores, weak)[:, None])
    return np.delete(boxes_px, np.compress((encloses & is_surer_behind).any(axis=1), weak), axis=0)
