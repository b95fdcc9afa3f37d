"""Where in its box each kind of object shows the surface nearest to us."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.objects import Detection
from stereo_ranging.matching import tuning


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
_UNKNOWN = _CAR._replace(band_top=0.25)

_LABELS = {"car": 1, "van": 1, "truck": 2, "bus": 2, "tram": 2, "person": 3, "bicycle": 4, "motorcycle": 4}
_SHAPES = np.array([_UNKNOWN, _CAR, _TRUCK, _PERSON, _TWO_WHEELER], float)


class Regions(NamedTuple):
    bodies: Floats
    """(N, 4): the part of each box that the object mostly fills."""
    bands: Floats
    """(N, 4): the part in which its face is sought."""
    lengths_m: Floats


def regions_of(detections: Sequence[Detection], boxes: Floats) -> Regions:
    shapes = _SHAPES[[_LABELS.get(detection.label, 0) for detection in detections]]
    corners, sizes = boxes[:, None, :2], boxes[:, None, 2:] - boxes[:, None, :2]
    parts = corners + sizes * shapes[:, :8].reshape(-1, 4, 2)
    regions = Regions(
        parts[:, :2].reshape(-1, 4).copy(), parts[:, 2:].reshape(-1, 4).copy(), shapes[:, 8].copy()
    )
    for index, detection in enumerate(detections):
        if detection.keypoints:
            _narrow_to_keypoints(regions.bands[index], detection)
    return regions


def _narrow_to_keypoints(band: Floats, detection: Detection) -> None:
    """Keeps the part of the band within the detector's outline of the face, in each axis that it spans."""
    outline = [(point.x_px, point.y_px) for point in detection.face_keypoints()]
    if outline:
        low, high = (
            np.maximum(np.min(outline, axis=0), band[:2]),
            np.minimum(np.max(outline, axis=0), band[2:]),
        )
        spans = np.tile(high - low >= tuning.MIN_FACE_SIDE_PX, 2)
        band[spans] = np.concatenate([low, high])[spans]
