"""A detector's file as one function from an image to proposals, whatever its layout and conventions."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import onnx

from stereo_ranging.core.arrays import Floats, Image, Mask
from stereo_ranging.detection.cnn.appearance import sample_bilinearly
from stereo_ranging.detection.cnn.grid_layout import STRIDES_PX, GridLayout, cell_grid, recognise_grid
from stereo_ranging.detection.cnn.layout import (
    BOX_VALUES,
    Layout,
    MisreadError,
    Outputs,
    Proposals,
    Trial,
    first_output,
)
from stereo_ranging.detection.cnn.list_layout import recognise_list
from stereo_ranging.detection.cnn.metadata import (
    Metadata,
    metadata_class_names,
    metadata_keypoint_names,
    metadata_value,
)
from stereo_ranging.detection.cnn.pixels import PixelFormat
from stereo_ranging.detection.cnn.query_layout import recognise_queries
from stereo_ranging.detection.cnn.session import Session, load_model
from stereo_ranging.detection.cnn.yolox import with_any_size_and_features
from stereo_ranging.detection.labels import (
    COCO_CATEGORY_NAMES,
    COCO_CLASS_COUNT,
    ROAD_USERS,
    class_label,
    keypoint_names,
    listed,
)
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters

_PADDING_LEVEL = 114
_TRIAL_SIZE_PX = (192, 128)
_TRAINING_SIZES_PX = ((640, 640), (560, 560))
"""Of most detectors, and of RF-DETR Base, whose sides are multiples of 56."""
_FINEST_STRIDE_PX, _COARSEST_STRIDE_PX = min(STRIDES_PX), max(STRIDES_PX)
_MIN_RESPONSE_RATIO = 0.5
_LAYOUTS = (
    "YOLOv8 or 11 (1x84xN), YOLOv5 or YOLOX (1xNx85), end-to-end (1xNx6), their pose forms, "
    "YOLOv7 (Nx7), or one of the DETR family as docs/detection.md lists them"
)


class Network:
    def __init__(self, parameters: Parameters) -> None:
        settings = parameters.detection
        self._path = path = Path(settings.model)
        model = load_model(path)
        metadata = {entry.key: entry.value for entry in model.metadata_props}
        names = metadata_class_names(metadata) or listed(parameters.input.class_names)
        options = settings.threads, parameters.stereo.backend != "cpu"
        self._shapes = _declared_shapes(model)
        try:
            self._session = Session(model, *options)
            trial = _trial(self._session, metadata, (_TRIAL_SIZE_PX, *_TRAINING_SIZES_PX))
            self._shapes = "its outputs are " + ", ".join(
                _shape_text(one.shape) for one in trial.outputs.values()
            )
            layout = recognise(trial)
            self.fixed_size = self._session.fixed_size
            """Width and height of every input, where the network works at one size only."""
            if layout and layout.is_stretched and not (self.fixed_size or layout.max_sides_px):
                self.fixed_size = _trial(self._session, metadata, _training_sizes_px(metadata)).size_px
        except Exception:  # The errors of ONNX Runtime share no narrower base.
            layout = None
        if layout is None:
            raise InputError(f"{path} is not a detector that we can run: {self._shapes}; give {_LAYOUTS}")
        self.layout = layout = replace(layout, class_count=layout.class_count or len(names))
        self._has_features = self.has_given_a_box = False
        if isinstance(layout, GridLayout) and layout.is_undecoded:
            self._allow_any_size(model, options)
        elif self._is_decoded_yolox(trial):
            self.layout = replace(layout, pixel_format=PixelFormat.BGR_TO_255)
        self.provider = self._session.provider
        has_extra_level = metadata_value(metadata, "stride") == 2 * _COARSEST_STRIDE_PX
        self._tile_px = _COARSEST_STRIDE_PX * (2 if has_extra_level else 1)
        keypoint_count, _ = layout.keypoint_shape
        self.labels = _labels(names, layout.class_count, keypoint_count > 0, path)
        self._class_ids = np.array(list(self.labels))
        self.keypoint_names = keypoint_names(
            keypoint_count, listed(settings.keypoint_names) or metadata_keypoint_names(metadata)
        )
        self._decode(trial.outputs, trial.size_px, settings.min_score)  # Refuses now what it can.

    def propose(self, colour: Image, min_score: float) -> Proposals:
        """In a BGR image that is no larger than a fixed size. YOLOX pads after it, and the others evenly."""
        height_px, width_px, _ = colour.shape
        padded_px = self.fixed_size or self._padded_size_px(width_px, height_px)
        is_centred = self.layout.pixel_format is not PixelFormat.BGR_TO_255
        left, top = corner_px = np.subtract(padded_px, (width_px, height_px)) // 2 * is_centred
        padded = _blank(padded_px)
        padded[top : top + height_px, left : left + width_px] = colour
        try:
            outputs = self._session.run(padded, self.layout.pixel_format)
        except Exception as error:
            raise InputError(
                f"the model {self._path} fails on a view of {_shape_text(padded_px)} px: "
                f"{' '.join(str(error).split())}; export it at one size, or raise detection.pixel_budget"
            ) from error
        found = self._decode(outputs, padded_px, min_score)
        if self._has_features:
            *_, (features,) = outputs.values()
            centres = found.boxes.reshape(-1, 2, 2).mean(axis=1)
            found = found._replace(appearances=sample_bilinearly(features, centres / _FINEST_STRIDE_PX - 0.5))
        return found._replace(
            boxes=found.boxes - np.tile(corner_px, 2), keypoints=found.keypoints - (left, top, 0)
        )

    def _padded_size_px(self, width_px: int, height_px: int) -> tuple[int, int]:
        """Whole tiles, and as many of them as the network needs."""
        width_px, height_px = (side + -side % self._tile_px for side in (width_px, height_px))
        while len(cell_grid((width_px, height_px))) < self.layout.min_cell_count:
            height_px += self._tile_px
        return width_px, height_px

    def _decode(self, outputs: Outputs, size_px: tuple[int, int], min_score: float) -> Proposals:
        """Raises if the outputs show that we misread them, which would otherwise pass for an empty road."""
        try:
            found = self.layout.decode(outputs, size_px, self._class_ids, min_score)
            if not self.has_given_a_box:
                self.has_given_a_box = bool(_are_usable(found.boxes, size_px).any())
                if len(found.boxes) and not self.has_given_a_box:
                    raise MisreadError("its boxes are inverted, under a pixel in size, or off the image")
                if any(output.size and np.isnan(output).all() for output in outputs.values()):
                    raise MisreadError("it gives only NaN; export it with 32-bit floats")
        except (ValueError, IndexError) as error:
            raise InputError(
                f"cannot read the model {self._path}: {self._shapes}, and {error}; "
                "docs/detection.md lists the exports that we read"
            ) from error
        return found.where(np.flatnonzero(np.isfinite(found.boxes).all(axis=1)))

    def _is_decoded_yolox(self, trial: Trial) -> bool:
        """It may have the shapes of other networks, but only it takes pixels up to 255.

        To such a network a picture from 0 to 1 is nearly a black one, and it hardly responds.
        """
        if not (isinstance(self.layout, GridLayout) and self.layout.has_objectness):
            return False
        (rows,) = first_output(trial.outputs)
        if "stride" in trial.metadata or len(rows) != len(cell_grid(trial.size_px)):
            return False
        picture = _colour_patches(trial.size_px)

        def response(pixel_format: PixelFormat) -> float:
            shown, black = (
                first_output(self._session.run(image, pixel_format))[..., :BOX_VALUES].astype(np.float32)
                for image in (picture, 0 * picture)
            )
            return float(abs(shown - black).mean())

        return response(PixelFormat.RGB_TO_1) <= _MIN_RESPONSE_RATIO * response(PixelFormat.BGR_TO_255)

    def _allow_any_size(self, model: onnx.ModelProto, options: tuple[int, bool]) -> None:
        """Of an undecoded YOLOX. An export that cannot be changed so runs at its own size."""
        with suppress(Exception):
            session = Session(with_any_size_and_features(model), *options)
            (rows,), *_, (features,) = session.run(_blank(_TRIAL_SIZE_PX), PixelFormat.BGR_TO_255).values()
            feature_size = tuple(side // _FINEST_STRIDE_PX for side in _TRIAL_SIZE_PX[::-1])
            if len(rows) == len(cell_grid(_TRIAL_SIZE_PX)) and features.shape[1:] == feature_size:
                self._session, self._has_features, self.fixed_size = session, True, None


def recognise(trial: Trial) -> Layout | None:
    if trial.metadata.get("task", "detect") not in ("detect", "pose", "segment"):
        return None
    return recognise_grid(trial) or recognise_queries(trial) or recognise_list(trial)


def _trial(session: Session, metadata: Metadata, sizes_px: Iterable[tuple[int, int]]) -> Trial:
    """At the network's fixed size, or else at the first of these at which it runs."""
    for size_px in [session.fixed_size] if session.fixed_size else sizes_px:
        with suppress(Exception):
            outputs = session.run(_blank(size_px), PixelFormat.RGB_TO_1)
            return Trial(outputs, size_px, metadata, session.extra_inputs)
    raise ValueError("it runs at none of these sizes")


def _training_sizes_px(metadata: Metadata) -> Sequence[tuple[int, int]]:
    match metadata_value(metadata, "imgsz"):
        case [int(height_px), int(width_px)]:
            return [(width_px, height_px)]
    return _TRAINING_SIZES_PX


def _are_usable(boxes: Floats, size_px: tuple[int, int]) -> Mask:
    top_lefts, bottom_rights = np.hsplit(boxes.clip(0, np.tile(size_px, 2)), 2)
    return (bottom_rights - top_lefts > 1).all(axis=1)


def _labels(names: Sequence[str], class_count: int, has_keypoints: bool, path: Path) -> dict[int, str]:
    """By number, of the classes that are reported. A list of boxes does not show how many it has."""
    if not names and class_count == 1 and has_keypoints:
        return {0: "person"}
    if not names and class_count == len(COCO_CATEGORY_NAMES):
        names = COCO_CATEGORY_NAMES
    if not names and class_count not in (0, COCO_CLASS_COUNT):
        raise InputError(
            f"{path} has {class_count} classes but no names for them; list them in input.class_names"
        )
    labels = {number: class_label(number, names) for number in range(class_count or COCO_CLASS_COUNT)}
    # A model with as many classes as COCO knows cups and kites too, which are left out.
    road_users = {number: label for number, label in labels.items() if label in ROAD_USERS}
    return road_users if road_users and len(labels) >= COCO_CLASS_COUNT else labels


def _blank(size_px: tuple[int, int]) -> Image:
    width_px, height_px = size_px
    return np.full((height_px, width_px, 3), _PADDING_LEVEL, np.uint8)


def _colour_patches(size_px: tuple[int, int]) -> Image:
    (width_px, height_px), side_px = size_px, 24
    patches: Floats = np.random.default_rng(0).integers(0, 256, (*_TRIAL_SIZE_PX, 3), np.uint8)
    return patches[np.arange(height_px)[:, None] // side_px, np.arange(width_px) // side_px]


def _declared_shapes(model: onnx.ModelProto) -> str:
    def described(values: Iterable[onnx.ValueInfoProto]) -> str:
        shapes = (
            (one.name, [side.dim_value or "N" for side in one.type.tensor_type.shape.dim]) for one in values
        )
        return ", ".join(f"{name} {_shape_text(shape)}".strip() for name, shape in shapes)

    return f"it takes {described(model.graph.input[:4])} and gives {described(model.graph.output)}"


def _shape_text(shape: Sequence[int | str]) -> str:
    return "x".join(map(str, shape))
