"""The ways in which detectors lay out their output: how each is recognised, and decoded."""

import ast
from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers

STRIDES_PX = (8, 16, 32)
_COCO_CLASS_COUNT = 80
_COCO_POSE = (17, 3)
_ANCHORS_A_CELL = 3
_MAX_RAW_CENTRE = 16.0
"""Cells. Decoded centres are pixels, and reach across the image."""


class Head(Enum):
    """The values of a row. Keypoints follow them."""

    RAW_YOLOX = "undecoded YOLOX"
    WITH_OBJECTNESS = "YOLOv5 or decoded YOLOX"
    """Centre, size, objectness, and a score for each class."""
    CLASS_SCORES = "YOLOv8 or 11"
    """Centre, size, and a score for each class."""
    END_TO_END = "end-to-end"
    """Corners, score, and the class's number."""


class Layout(NamedTuple):
    head: Head
    is_transposed: bool
    class_count: int
    keypoint_shape: tuple[int, int]


class Proposals(NamedTuple):
    """Boxes before suppression. Their coordinates count pixel edges in the image that the network read."""

    boxes: Floats
    scores: Floats
    class_ids: Integers
    keypoints: Floats
    """(N, K, 3): x, y and score."""
    appearances: Floats
    """(N, 0) without a feature map."""

    def where(self, chosen: Floats) -> "Proposals":
        return Proposals(*(part[chosen] for part in self))


def stated(metadata: Mapping[str, str], key: str) -> Any:
    """Exporters write their metadata as Python literals. None where there is no such entry."""
    with suppress(KeyError, ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return ast.literal_eval(metadata[key])
    return None


def stated_class_names(metadata: Mapping[str, str]) -> list[str]:
    names = stated(metadata, "names")
    if isinstance(names, dict):
        names = [names.get(number, names.get(str(number), "")) for number in range(len(names))]
    return list(map(str, names)) if isinstance(names, list) else []


def recognised(
    output: Floats, size_px: tuple[int, int], metadata: Mapping[str, str], class_count: int
) -> Layout | None:
    """From the output for an image of this size. `class_count` is zero where no names are known."""
    if (
        output.ndim != 3
        or len(output) != 1
        or metadata.get("task", "detect") not in ("detect", "pose", "segment")
    ):
        return None
    cell_counts = [
        len(cell_grid(size_px, strides)) for strides in (STRIDES_PX, (*STRIDES_PX, 64), (4, *STRIDES_PX))
    ]
    grid_counts = [*cell_counts, *(_ANCHORS_A_CELL * count for count in cell_counts)]
    is_transposed = output.shape[2] in grid_counts and output.shape[1] not in grid_counts
    rows = output[0].T if is_transposed else output[0]
    count, width = rows.shape
    is_grid = count in grid_counts
    is_coco_pose = not class_count and width == 5 + (not is_grid) + _COCO_POSE[0] * _COCO_POSE[1]
    points, values = stated(metadata, "kpt_shape") or (_COCO_POSE if is_coco_pose else (0, 3))
    if metadata.get("task") == "segment":
        width = 4 + class_count if is_grid else 6  # The masks' coefficients follow, and are not read.
    width -= points * values
    if not is_grid:
        return Layout(Head.END_TO_END, False, class_count, (points, values)) if width == 6 else None
    has_objectness = width != 4 + (class_count or _COCO_CLASS_COUNT) and (
        width == 5 + class_count if class_count else not is_transposed
    )
    found_count = width - 4 - has_objectness
    if found_count < 1 or class_count not in (0, found_count):
        return None
    head = Head.WITH_OBJECTNESS if has_objectness else Head.CLASS_SCORES
    if has_objectness and count == cell_counts[0] and abs(rows[:, :2]).max() < _MAX_RAW_CENTRE:
        head = Head.RAW_YOLOX
    return Layout(head, is_transposed, found_count, (points, values))


def decoded(
    output: Floats, layout: Layout, size_px: tuple[int, int], class_ids: Integers, min_score: float
) -> Proposals:
    """The rows in which one of these classes scores enough."""
    rows = output[0].T if layout.is_transposed else output[0]
    if layout.head is Head.END_TO_END:
        found = np.flatnonzero((rows[:, 4] >= min_score) & np.isin(rows[:, 5], class_ids))
        rows, end = rows[found].astype(np.float32), 6
        boxes, scores, classes = rows[:, :4], rows[:, 4], rows[:, 5].astype(int)
    else:
        first = 4 if layout.head is Head.CLASS_SCORES else 5
        likely = np.flatnonzero(
            (rows[:, 4] if first == 5 else rows[:, 4 + class_ids].max(axis=1)) >= min_score
        )
        class_scores = rows[likely][:, first + class_ids] * (rows[likely, 4:5] if first == 5 else 1)
        passed = class_scores.max(axis=1) >= min_score
        found, class_scores, end = likely[passed], class_scores[passed], first + layout.class_count
        rows = rows[found].astype(np.float32)
        centres, sizes = rows[:, :2], rows[:, 2:4]
        if layout.head is Head.RAW_YOLOX:
            cells = cell_grid(size_px)[found]
            centres, sizes = (centres + cells[:, :2]) * cells[:, 2:], np.exp(sizes) * cells[:, 2:]
        boxes = np.hstack([centres - sizes / 2, centres + sizes / 2])
        scores, classes = class_scores.max(axis=1), class_ids[class_scores.argmax(axis=1)]
    points, values = layout.keypoint_shape
    keypoints = np.ones((len(rows), points, 3))
    keypoints[..., :values] = rows[:, end : end + points * values].reshape(len(rows), points, values)
    proposals = Proposals(
        boxes.astype(float), scores, classes, keypoints, np.empty((len(rows), 0), np.float32)
    )
    return proposals.where(np.isfinite(boxes).all(axis=1))


@lru_cache(maxsize=16)
def cell_grid(size_px: tuple[int, int], strides_px: tuple[int, ...] = STRIDES_PX) -> Integers:
    """The column, row and stride of each cell of the output."""
    levels = []
    for stride in strides_px:
        y, x = np.indices((size_px[1] // stride, size_px[0] // stride)).reshape(2, -1)
        levels.append(np.column_stack([x, y, np.full_like(x, stride)]))
    return np.vstack(levels)
