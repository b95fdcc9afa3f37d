"""What every layout of a detector's output has: the input that it implies, and a way to decode it."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers, Mask
from stereo_ranging.detection.cnn.metadata import Metadata, metadata_class_names, metadata_value
from stereo_ranging.detection.cnn.pixels import PixelFormat

BOX_VALUES = 4
NO_KEYPOINTS, _COCO_KEYPOINTS = (0, 3), (17, 3)
_MAX_SHARE = 4.0
"""A box in shares of the image may reach beyond it, but not so far as boxes in pixels do."""

Outputs = Mapping[str, Floats]
"""By name, in the model's order."""


class MisreadError(ValueError):
    """An output holds values that its layout does not allow."""


class Trial(NamedTuple):
    """One run on a blank image, from which the layout is recognised."""

    outputs: Outputs
    size_px: tuple[int, int]
    metadata: Metadata
    extra_inputs: Collection[str] = ()

    def keypoint_shape(self, spare_values: int) -> tuple[int, int]:
        """The stated one, else COCO's if that is what a row of one class has to spare."""
        is_coco = not metadata_class_names(self.metadata) and spare_values == np.prod(_COCO_KEYPOINTS)
        default = _COCO_KEYPOINTS if is_coco else NO_KEYPOINTS
        points, values = metadata_value(self.metadata, "kpt_shape") or default
        return points, values


class Proposals(NamedTuple):
    """Boxes before suppression. Their coordinates count pixel edges in the image that the network read."""

    boxes: Floats
    scores: Floats
    class_ids: Integers
    keypoints: Floats
    """(N, K, 3): x, y and score."""
    appearances: Floats
    """(N, 0) without a feature map."""

    def where(self, chosen: Mask | Integers) -> "Proposals":
        return Proposals(*(part[chosen] for part in self))


@dataclass(frozen=True, kw_only=True)
class Layout(ABC):
    class_count: int
    """Zero where neither the output nor the metadata shows it."""
    keypoint_shape: tuple[int, int] = NO_KEYPOINTS
    pixel_format: PixelFormat = PixelFormat.RGB_TO_1
    is_stretched: bool = False
    """The image is stretched to the input's size, and not padded."""
    max_sides_px: tuple[int, int] | None = None
    """If the input's size is free, it is the whole image, with its shorter and longer side at most these."""
    min_cell_count: int = 0
    """The network fails on an input whose grid has fewer cells."""

    @abstractmethod
    def decode(
        self, outputs: Outputs, size_px: tuple[int, int], class_ids: Integers, min_score: float
    ) -> Proposals:
        """The rows in which one of these classes scores enough."""

    def _proposals(
        self, boxes: Floats, scores: Floats, class_ids: Integers, after_scores: Floats
    ) -> Proposals:
        """`after_scores` holds the rest of each row, which starts with its keypoints."""
        count, (points, values) = len(boxes), self.keypoint_shape
        keypoints = np.ones((count, points, 3))
        keypoints[..., :values] = after_scores[:, : points * values].reshape(count, points, values)
        return Proposals(boxes.astype(float), scores, class_ids, keypoints, np.empty((count, 0), np.float32))


def first_output(outputs: Outputs) -> Floats:
    return next(iter(outputs.values()))


def corners(centres_and_sizes: Floats) -> Floats:
    centres, sizes = np.hsplit(centres_and_sizes, 2)
    return np.hstack([centres - sizes / 2, centres + sizes / 2])


def are_shares(boxes: Floats) -> bool:
    """Of the image, and not pixels. Rows of zeros only fill a list, and tell nothing."""
    return bool(0 < abs(boxes).max(initial=0) < _MAX_SHARE)


def are_probabilities(scores: Floats) -> bool:
    """Rounding, as in a quantised network, may take them a little beyond 0 and 1."""
    return bool((abs(scores - 0.5) < 0.51).all())
