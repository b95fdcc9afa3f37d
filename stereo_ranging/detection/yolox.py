"""A YOLOX network on ONNX Runtime, opened up to take any size and to show its feature map."""

from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import onnx
import onnxruntime

from stereo_ranging.core.arrays import Floats, Image, Integers
from stereo_ranging.detection.labels import COCO_ROAD_USERS
from stereo_ranging.errors import InputError

STRIDES_PX = (8, 16, 32)
PADDING_LEVEL = 114
VALUES_PER_CELL = 85
"""Centre, size, objectness, and COCO's 80 classes."""

_CLASS_IDS = np.array(list(COCO_ROAD_USERS))
_FATAL_ONLY = 4
_MEND = "give a YOLOX model trained on COCO, such as the one from `stereo-ranging download-model`"


class Proposals(NamedTuple):
    """Boxes before suppression. Their coordinates count pixel edges in the image that the network read."""

    boxes: Floats
    scores: Floats
    class_ids: Integers
    appearances: Floats


class Yolox:
    def __init__(self, path: Path, threads: int, allow_gpu: bool) -> None:
        model = _load(path)
        try:
            _free_sizes(model.graph)
            model.graph.output.add().name = _finest_feature_map(model.graph)
            self._session = _session(model, threads, allow_gpu)
            self._input_name = self._session.get_inputs()[0].name
            self._check_layout()
        except Exception as error:  # The errors of onnx and of ONNX Runtime share no narrower base.
            raise InputError(
                f"{path} is an ONNX model, but not a detector that we can run; {_MEND}"
            ) from error

    def propose(self, colour: Image, min_score: float) -> Proposals:
        """The road users in a BGR image of any size."""
        cells, features, grid = self._run(colour)
        likely = np.flatnonzero(cells[:, 4] >= min_score)
        class_scores = cells[likely, 4:5] * cells[likely][:, 5 + _CLASS_IDS]
        passed = class_scores.max(axis=1) >= min_score
        found, class_scores = likely[passed], class_scores[passed]
        centres = (cells[found, :2] + grid[found, :2]) * grid[found, 2:]
        half_sizes = np.exp(cells[found, 2:4]) * grid[found, 2:] / 2
        return Proposals(
            np.hstack([centres - half_sizes, centres + half_sizes]),
            class_scores.max(axis=1),
            _CLASS_IDS[class_scores.argmax(axis=1)],
            sample_bilinearly(features, centres / STRIDES_PX[0] - 0.5),
        )

    def _run(self, colour: Image) -> tuple[Floats, Floats, Integers]:
        rows, columns = (side + -side % STRIDES_PX[-1] for side in colour.shape[:2])
        tensor = np.full((1, 3, rows, columns), PADDING_LEVEL, np.float32)
        tensor[0, :, : colour.shape[0], : colour.shape[1]] = colour.transpose(2, 0, 1)
        cells, features = self._session.run(None, {self._input_name: tensor})
        return cells[0], features[0], _cell_grid(rows, columns)

    def _check_layout(self) -> None:
        rows, columns = 64, 96
        cells, features, grid = self._run(np.zeros((rows, columns, 3), np.uint8))
        feature_size = (rows // STRIDES_PX[0], columns // STRIDES_PX[0])
        if cells.shape != (len(grid), VALUES_PER_CELL) or features.shape[1:] != feature_size:
            raise ValueError(f"outputs of shapes {cells.shape} and {features.shape}")
        if not np.isfinite(cells).all():
            raise ValueError("outputs that are not finite")


def sample_bilinearly(features: Floats, positions: Floats) -> Floats:
    """A (channels, rows, columns) map at (N, 2) positions x and y, held to its edge, as (N, channels)."""
    last = np.array(features.shape[:0:-1]) - 1
    positions = positions.clip(0, last)
    low = positions.astype(int)
    (x0, y0), (x1, y1), (across, down) = low.T, np.minimum(low + 1, last).T, (positions - low).T
    upper = features[:, y0, x0] * (1 - across) + features[:, y0, x1] * across
    lower = features[:, y1, x0] * (1 - across) + features[:, y1, x1] * across
    return (upper * (1 - down) + lower * down).T.astype(np.float32)


@lru_cache(maxsize=8)
def _cell_grid(rows: int, columns: int) -> Integers:
    """The column, row and stride of each cell of the output."""
    levels = []
    for stride in STRIDES_PX:
        y, x = np.indices((rows // stride, columns // stride)).reshape(2, -1)
        levels.append(np.column_stack([x, y, np.full_like(x, stride)]))
    return np.vstack(levels)


def _load(path: Path) -> onnx.ModelProto:
    try:
        model = onnx.load_model_from_string(path.read_bytes())
        onnx.checker.check_model(model)
    except OSError as error:
        raise InputError(f"cannot read the model {path}: {error.strerror}") from error
    except Exception as error:
        raise InputError(f"{path} is damaged or is no ONNX file; {_MEND}") from error
    return model


def _free_sizes(graph: onnx.GraphProto) -> None:
    """Exports are fixed at the training size, at which far vehicles vanish. The weights suit any size."""
    del graph.value_info[:]
    _, _, rows, columns = graph.input[0].type.tensor_type.shape.dim
    rows.dim_param, columns.dim_param = "rows", "columns"
    graph.output[0].type.tensor_type.shape.dim[1].dim_param = "cells"


def _finest_feature_map(graph: onnx.GraphProto) -> str:
    """The neck's output at stride 8: the last tensor on which the two finest heads both depend."""
    heads = next(node for node in reversed(graph.node) if node.op_type == "Concat").input
    finest, second = {heads[0]}, {heads[1]}
    for node in reversed(graph.node):
        if node.output[0] in finest and node.output[0] in second and node.op_type != "Constant":
            return str(node.output[0])
        for sources in (finest, second):
            if sources.intersection(node.output):
                sources.update(node.input)
    raise ValueError("heads that share no feature map")


def _session(model: onnx.ModelProto, threads: int, allow_gpu: bool) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    options.log_severity_level = _FATAL_ONLY
    # Idle threads would otherwise spin on the cores that the other nodes need.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    providers = ["CPUExecutionProvider"]
    if allow_gpu and "CUDAExecutionProvider" in onnxruntime.get_available_providers():
        providers.insert(0, "CUDAExecutionProvider")
    return onnxruntime.InferenceSession(model.SerializeToString(), options, providers=providers)
