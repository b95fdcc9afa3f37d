"""Outputs that list their best boxes, each with one score and one class number."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers
from stereo_ranging.detection.cnn.layout import (
    BOX_VALUES,
    Layout,
    MisreadError,
    Outputs,
    Proposals,
    Trial,
    are_probabilities,
    are_shares,
    corners,
    first_output,
)
from stereo_ranging.detection.cnn.metadata import metadata_class_names
from stereo_ranging.detection.labels import COCO_CLASS_COUNT


class Columns(NamedTuple):
    """Where each value is in a row."""

    box: slice
    score: int
    class_id: int


_ULTRALYTICS = Columns(box=slice(0, 4), score=4, class_id=5)
_YOLOV7 = Columns(box=slice(1, 5), class_id=5, score=6)
_PADDLE = Columns(class_id=0, score=1, box=slice(2, 6))
_ROW_LENGTH = BOX_VALUES + 2
_SEPARATE_OUTPUTS = ("boxes", "scores", "labels")
"""Of RT-DETR's and D-FINE's own exports. Side by side, they are in Ultralytics' order."""


@dataclass(frozen=True, kw_only=True)
class ListLayout(Layout):
    columns: Columns = _ULTRALYTICS
    has_separate_outputs: bool = False
    is_in_shares: bool = False
    """A box is its centre and size in shares of the image, and not its corners in pixels."""

    def decode(
        self, outputs: Outputs, size_px: tuple[int, int], class_ids: Integers, min_score: float
    ) -> Proposals:
        rows = _rows(outputs, self.has_separate_outputs)
        rows = rows[rows[:, self.columns.score] > 0]  # The others only fill the list.
        scores, numbers = rows[:, self.columns.score], rows[:, self.columns.class_id]
        if not are_probabilities(scores) or (numbers % 1).any():
            raise MisreadError("its scores and class numbers are not in the columns where we expect them")
        if not self.class_count and numbers.max(initial=0) >= COCO_CLASS_COUNT:
            raise MisreadError(
                f"its class {numbers.max():.0f} is not among COCO's 80; list its classes in input.class_names"
            )
        rows = rows[(scores >= min_score) & np.isin(numbers, class_ids)]
        boxes = rows[:, self.columns.box]
        return self._proposals(
            corners(boxes) * np.tile(size_px, 2) if self.is_in_shares else boxes,
            rows[:, self.columns.score],
            rows[:, self.columns.class_id].astype(int),
            rows[:, _ROW_LENGTH:],
        )


def recognise_list(trial: Trial) -> ListLayout | None:
    class_count, output = len(metadata_class_names(trial.metadata)), first_output(trial.outputs)
    if "orig_target_sizes" in trial.extra_inputs and set(_SEPARATE_OUTPUTS) <= set(trial.outputs):
        return ListLayout(class_count=class_count, has_separate_outputs=True, is_stretched=True)
    if "im_shape" in trial.extra_inputs:
        # Paddle's detectors with suppression take other pixels than RT-DETR, and list nothing for a blank.
        is_rt_detr = output.shape[1:] == (_ROW_LENGTH,) and len(output) > 1
        return ListLayout(class_count=class_count, columns=_PADDLE, is_stretched=True) if is_rt_detr else None
    if trial.extra_inputs:
        return None
    if output.shape[1:] == (_ROW_LENGTH + 1,):
        return ListLayout(class_count=class_count, columns=_YOLOV7)
    if output.ndim != 3 or len(output) != 1:
        return None
    (rows,) = output
    row_count, row_length = rows.shape
    points, values = trial.keypoint_shape(row_length - _ROW_LENGTH)
    if row_length != _ROW_LENGTH + points * values and trial.metadata.get("task") != "segment":
        return None
    is_rt_detr = trial.metadata.get("head") == "RTDETRDecoder" or _are_centres_and_sizes(rows[:, :BOX_VALUES])
    return ListLayout(
        class_count=class_count,
        keypoint_shape=(points, values),
        is_in_shares=is_rt_detr,
        is_stretched=is_rt_detr,
        min_cell_count=row_count,  # YOLO26 takes a fixed number of its best cells.
    )


def _rows(outputs: Outputs, has_separate_outputs: bool) -> Floats:
    if has_separate_outputs:
        return np.column_stack([outputs[name].squeeze(axis=0) for name in _SEPARATE_OUTPUTS]).astype(
            np.float32
        )
    output = first_output(outputs)
    return (output.squeeze(axis=0) if output.ndim == 3 else output).astype(np.float32)


def _are_centres_and_sizes(boxes: Floats) -> bool:
    """In shares of the image. Read as corners, some of them would end before they begin."""
    centres, sizes = np.hsplit(boxes, 2)
    return are_shares(boxes) and bool((sizes < centres).any())
