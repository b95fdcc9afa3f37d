"""YOLO's outputs: a row for each cell of a grid, with a box and a score for every class."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers
from stereo_ranging.detection.cnn.layout import (
    BOX_VALUES,
    Layout,
    Outputs,
    Proposals,
    Trial,
    corners,
    first_output,
)
from stereo_ranging.detection.cnn.metadata import metadata_class_names, metadata_value
from stereo_ranging.detection.cnn.pixels import PixelFormat
from stereo_ranging.detection.labels import COCO_CLASS_COUNT

STRIDES_PX = (8, 16, 32)
_ANCHORS_PER_CELL = 3
_OBJECTNESS_COLUMN = BOX_VALUES
_MAX_UNDECODED_CENTRE = 16.0
"""Cells. Decoded centres are pixels, and reach across the image."""


@dataclass(frozen=True, kw_only=True)
class GridLayout(Layout):
    """A row holds centre, size, perhaps objectness, the classes' scores, and then any keypoints."""

    is_transposed: bool
    has_objectness: bool
    is_undecoded: bool
    """YOLOX's own export, whose centres and logarithmic sizes are relative to their cell."""

    def decode(
        self, outputs: Outputs, size_px: tuple[int, int], class_ids: Integers, min_score: float
    ) -> Proposals:
        (rows,) = first_output(outputs)
        rows = rows.T if self.is_transposed else rows
        first_class_column = BOX_VALUES + self.has_objectness
        class_columns = first_class_column + class_ids
        score_bounds = (
            rows[:, _OBJECTNESS_COLUMN] if self.has_objectness else rows[:, class_columns].max(axis=1)
        )
        likely = np.flatnonzero(score_bounds >= min_score)
        rows = rows[likely].astype(np.float32)
        class_scores = rows[:, class_columns] * (rows[:, [_OBJECTNESS_COLUMN]] if self.has_objectness else 1)
        boxes = rows[:, :BOX_VALUES]
        if self.is_undecoded:
            boxes = _in_pixels(boxes, cell_grid(size_px)[likely])
        proposals = self._proposals(
            corners(boxes),
            class_scores.max(axis=1),
            class_ids[class_scores.argmax(axis=1)],
            rows[:, first_class_column + self.class_count :],
        )
        return proposals.where(proposals.scores >= min_score)


def recognise_grid(trial: Trial) -> GridLayout | None:
    output = first_output(trial.outputs)
    if output.ndim != 3 or len(output) != 1:
        return None
    all_strides_px = STRIDES_PX, (*STRIDES_PX, 64), (4, *STRIDES_PX)
    cell_counts = [len(cell_grid(trial.size_px, strides_px)) for strides_px in all_strides_px]
    row_counts = [*cell_counts, *(_ANCHORS_PER_CELL * count for count in cell_counts)]
    (rows,) = output
    is_transposed = len(rows) not in row_counts
    rows = rows.T if is_transposed else rows
    row_count, row_length = rows.shape
    if row_count not in row_counts or (metadata_value(trial.metadata, "end2end") and not is_transposed):
        return None
    named_count = len(metadata_class_names(trial.metadata))
    points, values = trial.keypoint_shape(row_length - BOX_VALUES - 1)
    score_count = row_length - BOX_VALUES - points * values
    if trial.metadata.get("task") == "segment":
        score_count = named_count  # The masks' coefficients follow, and are not read.
    has_objectness = score_count != (named_count or COCO_CLASS_COUNT) and (
        score_count == named_count + 1 if named_count else not is_transposed
    )
    class_count = score_count - has_objectness
    if class_count < 1 or named_count not in (0, class_count):
        return None
    centres, _ = np.hsplit(rows[:, :BOX_VALUES], 2)
    is_undecoded = bool(
        has_objectness
        and row_count == len(cell_grid(trial.size_px))
        and abs(centres).max() < _MAX_UNDECODED_CENTRE
    )
    return GridLayout(
        class_count=class_count,
        keypoint_shape=(points, values),
        pixel_format=PixelFormat.BGR_TO_255 if is_undecoded else PixelFormat.RGB_TO_1,
        is_transposed=is_transposed,
        has_objectness=has_objectness,
        is_undecoded=is_undecoded,
    )


@lru_cache(maxsize=16)
def cell_grid(size_px: tuple[int, int], strides_px: tuple[int, ...] = STRIDES_PX) -> Integers:
    """The column, row and stride of each cell of the output."""
    (width_px, height_px), levels = size_px, []
    for stride in strides_px:
        y, x = np.indices((height_px // stride, width_px // stride)).reshape(2, -1)
        levels.append(np.column_stack([x, y, np.full_like(x, stride)]))
    return np.vstack(levels)


def _in_pixels(boxes: Floats, cells: Integers) -> Floats:
    (offsets, log_sizes), (places, strides_px) = np.hsplit(boxes, 2), np.hsplit(cells, [2])
    return np.hstack([places + offsets, np.exp(log_sizes)]) * strides_px
