"""Where in its box each kind of object shows the surface nearest to us."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers
from stereo_ranging.core.objects import ANIMAL_LABELS, Detection
from stereo_ranging.kernels.jit import hot_loop
from stereo_ranging.matching import tuning
from stereo_ranging.matching.box_match import BoxMatches, unmatched


class Shape(NamedTuple):
    """The first eight are the left, top, right and bottom of two parts of the box, as shares of it."""

    body_left: float
    body_top: float
    body_right: float
    body_bottom: float
    band_left: float
    band_top: float
    band_right: float
    band_bottom: float
    length_m: float
    """How far apart in depth two parts of it can be seen."""


# A vehicle fills its box, and its bumper lies below the windows and above the gap to the road.
_CAR = Shape(0, 0, 1, 1, 0.02, 0.45, 0.98, 0.9, 4.0)
_TRUCK = _CAR._replace(length_m=12.0)
# Much of the box about a person is background, above all between the legs.
_PERSON = Shape(0.15, 0.05, 0.85, 0.7, 0.2, 0.15, 0.8, 0.6, 1.0)
_TWO_WHEELER = Shape(0.1, 0.1, 0.9, 0.9, 0.1, 0.3, 0.9, 0.85, 2.0)
# An animal has its trunk below its head, and background between its legs.
_ANIMAL = Shape(0.1, 0.1, 0.9, 0.7, 0.15, 0.25, 0.85, 0.6, 2.5)
_UNKNOWN = _CAR._replace(band_top=0.25)

_LABELS = {"car": 1, "van": 1, "truck": 2, "bus": 2, "tram": 2, "person": 3, "bicycle": 4, "motorcycle": 4}
_LABELS |= {"train": 2} | dict.fromkeys(ANIMAL_LABELS, 5)
_SHAPES = np.array([_UNKNOWN, _CAR, _TRUCK, _PERSON, _TWO_WHEELER, _ANIMAL], float)


def shaped(detections: Sequence[Detection], boxes: Floats) -> BoxMatches:
    """Records that hold only each box and its parts."""
    found = unmatched(len(boxes))
    _place_parts(found, boxes, np.array([_kind_of(one) for one in detections], np.int64))
    for index, detection in enumerate(detections):
        if detection.keypoints:
            _narrow_to_keypoints(found["band"][index], detection)
    return found


def _kind_of(detection: Detection) -> int:
    """A person who is wider than tall is more likely a car, under another data set's class number."""
    is_too_wide = detection.label == "person" and detection.box.width > detection.box.height
    return _LABELS.get("car" if is_too_wide else detection.label, 0)


@hot_loop
def _place_parts(found: BoxMatches, boxes: Floats, kinds: Integers) -> None:
    for index, one in enumerate(found):
        shape = _SHAPES[kinds[index]]
        body, band, one.length_m = shape[:4], shape[4:8], shape[-1]
        for side in range(4):
            low_px, high_px = boxes[index, side % 2], boxes[index, side % 2 + 2]
            one.box[side] = boxes[index, side]
            one.body[side] = low_px + (high_px - low_px) * body[side]
            one.band[side] = low_px + (high_px - low_px) * band[side]


def _narrow_to_keypoints(band: Floats, detection: Detection) -> None:
    """Keeps the part of the band within the detector's outline of the face, in each axis that it spans."""
    outline = [(point.x_px, point.y_px) for point in detection.face_keypoints()]
    if outline:
        low = np.maximum(np.min(outline, axis=0), band[:2])
        high = np.minimum(np.max(outline, axis=0), band[2:])
        spans = np.tile(high - low >= tuning.MIN_FACE_SIDE_PX, 2)
        band[spans] = np.concatenate([low, high])[spans]
