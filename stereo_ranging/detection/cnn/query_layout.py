"""The DETR family's outputs: for each query, a box in shares of the image and a score for every class."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers
from stereo_ranging.detection.cnn.layout import (
    BOX_VALUES,
    Layout,
    Outputs,
    Proposals,
    Trial,
    are_probabilities,
    are_shares,
    corners,
    first_output,
)
from stereo_ranging.detection.cnn.metadata import metadata_class_names
from stereo_ranging.detection.cnn.pixels import PixelFormat
from stereo_ranging.detection.labels import COCO_CATEGORY_NAMES, COCO_CLASS_COUNT

_DETR_SIDES_PX = (800, 1333)
"""As its publisher resizes. On our usual small views it finds half as many vehicles."""
_RF_DETR_BOXES = "dets"
_BOX_OUTPUTS = ("pred_boxes", _RF_DETR_BOXES)
_LOGIT_OUTPUTS = ("logits", "pred_logits", "labels")


class Activation(Enum):
    """What turns a query's values into scores."""

    SOFTMAX = auto()
    """The last value stands for no object."""
    SIGMOID = auto()
    NONE = auto()


@dataclass(frozen=True, kw_only=True)
class QueryLayout(Layout):
    box_output: str
    score_output: str
    """Where this is also the boxes' output, the scores follow each box."""
    activation: Activation
    is_stretched: bool = True

    def decode(
        self, outputs: Outputs, size_px: tuple[int, int], class_ids: Integers, min_score: float
    ) -> Proposals:
        (boxes,), (values,) = (outputs[name].astype(float) for name in (self.box_output, self.score_output))
        if self.score_output == self.box_output:
            boxes, values = np.hsplit(boxes, [BOX_VALUES])
        class_scores = _scores(values, self.activation)[:, class_ids]
        proposals = self._proposals(
            corners(boxes) * np.tile(size_px, 2),
            class_scores.max(axis=1),
            class_ids[class_scores.argmax(axis=1)],
            np.empty((len(boxes), 0)),
        )
        return proposals.where(proposals.scores >= min_score)


def recognise_queries(trial: Trial) -> QueryLayout | None:
    return _with_logits(trial.outputs) or _with_scores_after_boxes(trial)


def _with_logits(outputs: Outputs) -> QueryLayout | None:
    """The outputs are found by their usual names, or else by their shapes."""
    tables = {name: output[0] for name, output in outputs.items() if output.ndim == 3 and len(output) == 1}
    box_names = (name for name in (*_BOX_OUTPUTS, *tables) if name in tables)
    box_name = next((name for name in box_names if tables[name].shape[1] == BOX_VALUES), None)
    logit_name = next(
        (name for name in (*_LOGIT_OUTPUTS, *tables) if name in tables and name != box_name), None
    )
    if box_name is None or logit_name is None:
        return None
    boxes, logits = tables[box_name], tables[logit_name]
    if len(boxes) != len(logits) or not are_shares(boxes):
        return None
    if logit_name not in _LOGIT_OUTPUTS and are_probabilities(logits):
        return None
    value_count, category_count = logits.shape[1], len(COCO_CATEGORY_NAMES)
    is_rf_detr = box_name == _RF_DETR_BOXES
    # Most queries find nothing in a blank image. Softmax says so in the last value, and sigmoid in none.
    is_softmax = not is_rf_detr and bool(value_count == category_count + 1 or np.median(logits[:, -1]) > 0)
    # RT-DETR and D-FINE alone do not normalise. The others that use sigmoid keep COCO's 91 numbers.
    is_normalised = is_softmax or value_count == category_count or is_rf_detr
    return QueryLayout(
        class_count=value_count - is_softmax,
        pixel_format=PixelFormat.IMAGENET if is_normalised else PixelFormat.RGB_TO_1,
        max_sides_px=_DETR_SIDES_PX if is_softmax else None,
        box_output=box_name,
        score_output=logit_name,
        activation=Activation.SOFTMAX if is_softmax else Activation.SIGMOID,
    )


def _with_scores_after_boxes(trial: Trial) -> QueryLayout | None:
    """Ultralytics' RT-DETR, as its earlier versions exported it."""
    name, output = next(iter(trial.outputs)), first_output(trial.outputs)
    class_count = len(metadata_class_names(trial.metadata)) or COCO_CLASS_COUNT
    if output.ndim != 3 or len(output) != 1 or output.shape[2] != BOX_VALUES + class_count:
        return None
    boxes, scores = np.hsplit(output[0], [BOX_VALUES])
    # With two classes, the rows are as long as those that end in a class number.
    ends_in_class_number = class_count == 2 and not (scores[:, -1] % 1).any()
    if ends_in_class_number or not (are_shares(boxes) and are_probabilities(scores)):
        return None
    return QueryLayout(
        class_count=class_count, box_output=name, score_output=name, activation=Activation.NONE
    )


def _scores(values: Floats, activation: Activation) -> Floats:
    if activation is Activation.SOFTMAX:
        odds = np.exp(values - values.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)
    return (1 + np.tanh(values / 2)) / 2 if activation is Activation.SIGMOID else values
