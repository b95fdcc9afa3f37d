"""A detector's file as one function from an image to proposals, whatever its layout and conventions."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import onnx

from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.detection.cnn.appearance import sample_bilinearly
from stereo_ranging.detection.cnn.layouts import (
    STRIDES_PX,
    Head,
    Proposals,
    cell_grid,
    decoded,
    recognised,
    stated,
    stated_class_names,
)
from stereo_ranging.detection.cnn.session import Session, load_model
from stereo_ranging.detection.cnn.yolox import opened_up
from stereo_ranging.detection.labels import COCO_ROAD_USERS, class_label, keypoint_names, listed
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters

_PADDING_LEVEL = 114
_TRIAL_SIZE_PX = (192, 128)
_GENERAL_CLASS_COUNT = 80
"""A model with so many classes knows cups and cats too, which are left out."""
_ROAD_USERS = {*COCO_ROAD_USERS.values(), "van", "tram"}
_UNIT_RESPONSE_SHARE = 0.5
_LAYOUTS = "YOLOv8 or 11 (1x84xN), YOLOv5 or YOLOX (1xNx85), end-to-end (1xNx6), or their pose forms"


class Network:
    def __init__(self, parameters: Parameters) -> None:
        settings, path = parameters.detection, Path(parameters.detection.model)
        model = load_model(path)
        metadata = {entry.key: entry.value for entry in model.metadata_props}
        names = stated_class_names(metadata) or listed(parameters.input.class_names)
        options = settings.threads, parameters.stereo.backend != "cpu"
        shapes = _declared_shapes(model)
        try:
            self._session = Session(model, *options)
            size_px = self._session.fixed_size or _TRIAL_SIZE_PX
            outputs = self._session.run(_blank(size_px), as_unit_rgb=False)
            shapes = f"its outputs are {', '.join(_shape_text(output.shape) for output in outputs)}"
            layout = recognised(outputs[0], size_px, metadata, len(stated_class_names(metadata)))
        except Exception:  # The errors of ONNX Runtime share no narrower base.
            layout = None
        if layout is None:
            raise InputError(f"{path} is not a detector that we can run: {shapes}; give {_LAYOUTS}")
        self.layout, self._has_features = layout, False
        self._is_unit_rgb = self._wants_unit_rgb(metadata, size_px, outputs[0].shape[1])
        if layout.head is Head.RAW_YOLOX:
            self._open_up(model, options)
        self.provider, self.fixed_size = self._session.provider, self._session.fixed_size
        stride = stated(metadata, "stride")
        self._tile_px = stride if stride == 2 * STRIDES_PX[-1] else STRIDES_PX[-1]
        self.labels = _labels(names, layout.class_count, bool(layout.keypoint_shape[0]), path)
        self._class_ids = np.array(list(self.labels))
        stated_points = stated(metadata, "kpt_names")
        if isinstance(stated_points, dict):
            stated_points = next(iter(stated_points.values()), None)
        # The exporter's own names count only where they mark a face.
        faces = stated_points if isinstance(stated_points, list) and "face_" in str(stated_points) else []
        self.keypoint_names = keypoint_names(
            layout.keypoint_shape[0], listed(settings.keypoint_names) or faces
        )

    def propose(self, colour: Image, min_score: float) -> Proposals:
        """In a BGR image that is no larger than a fixed size. Ultralytics pads evenly, and YOLOX after."""
        size_px = np.array(colour.shape[1::-1])
        padded_px = np.array(self.fixed_size or size_px + -size_px % self._tile_px)
        left, top = corner_px = (padded_px - size_px) // 2 * self._is_unit_rgb
        padded = _blank(tuple(padded_px.tolist()))
        padded[top : top + size_px[1], left : left + size_px[0]] = colour
        outputs = self._session.run(padded, self._is_unit_rgb)
        found = decoded(outputs[0], self.layout, padded.shape[1::-1], self._class_ids, min_score)
        if self._has_features:
            centres = (found.boxes[:, :2] + found.boxes[:, 2:]) / 2
            found = found._replace(
                appearances=sample_bilinearly(outputs[-1][0], centres / STRIDES_PX[0] - 0.5)
            )
        return found._replace(
            boxes=found.boxes - np.tile(corner_px, 2), keypoints=found.keypoints - (left, top, 0)
        )

    def _wants_unit_rgb(self, metadata: dict[str, str], size_px: tuple[int, int], row_count: int) -> bool:
        """Only YOLOX takes BGR up to 255. Decoded, it may have the shapes of others, but not their response.

        To a network that takes pixels up to 255, a picture from 0 to 1 is nearly a black one.
        """
        if self.layout.head is not Head.WITH_OBJECTNESS or row_count != len(cell_grid(size_px)):
            return self.layout.head is not Head.RAW_YOLOX
        if "stride" in metadata:
            return True
        picture = _trial_picture(size_px)

        def response(as_unit_rgb: bool) -> float:
            shown, black = (self._session.run(image, as_unit_rgb)[0] for image in (picture, 0 * picture))
            return float(abs(shown[..., :4] - black[..., :4].astype(np.float32)).mean())

        return response(True) > _UNIT_RESPONSE_SHARE * response(False)

    def _open_up(self, model: onnx.ModelProto, options: tuple[int, bool]) -> None:
        """An export that cannot be opened up runs at its own size."""
        with suppress(Exception):
            session = Session(opened_up(model), *options)
            cells, *_, features = session.run(_blank(_TRIAL_SIZE_PX), as_unit_rgb=False)
            feature_size = tuple(side // STRIDES_PX[0] for side in _TRIAL_SIZE_PX[::-1])
            if cells.shape[1] == len(cell_grid(_TRIAL_SIZE_PX)) and features.shape[2:] == feature_size:
                self._session, self._has_features = session, True


def _labels(names: list[str], class_count: int, has_keypoints: bool, path: Path) -> dict[int, str]:
    """By number, of the classes that are reported. An end-to-end output does not show how many it has."""
    if not names and class_count == 1 and has_keypoints:
        return {0: "person"}
    if not names and class_count not in (0, _GENERAL_CLASS_COUNT):
        raise InputError(
            f"{path} has {class_count} classes but no names for them; list them in input.class_names"
        )
    labels = {
        number: class_label(number, names)
        for number in range(class_count or len(names) or _GENERAL_CLASS_COUNT)
    }
    road_users = {number: label for number, label in labels.items() if label in _ROAD_USERS}
    return road_users if road_users and len(labels) >= _GENERAL_CLASS_COUNT else labels


def _blank(size_px: tuple[int, ...]) -> Image:
    return np.full((size_px[1], size_px[0], 3), _PADDING_LEVEL, np.uint8)


def _trial_picture(size_px: tuple[int, int]) -> Image:
    """Patches of every colour."""
    patches: Floats = np.random.default_rng(0).integers(0, 256, (*_TRIAL_SIZE_PX, 3), np.uint8)
    return patches[np.arange(size_px[1])[:, None] // 24, np.arange(size_px[0]) // 24]


def _declared_shapes(model: onnx.ModelProto) -> str:
    def shapes(values: list[onnx.ValueInfoProto]) -> str:
        dimensions = (value.type.tensor_type.shape.dim for value in values)
        return ", ".join(_shape_text([one.dim_value or "N" for one in each]) for each in dimensions)

    return f"it takes {shapes(list(model.graph.input)[:4])} and gives {shapes(list(model.graph.output))}"


def _shape_text(shape: Sequence[int | str]) -> str:
    return "x".join(map(str, shape))
