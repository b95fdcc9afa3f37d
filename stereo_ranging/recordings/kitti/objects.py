"""A KITTI object folder: unrelated pairs, each with its own calibration."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from stereo_ranging.conversions.pixels import Pixels
from stereo_ranging.core.sensors import Frame
from stereo_ranging.core.truth import TrueObject
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.image_files import file_pairs, paced_stamp_ns, read_frames
from stereo_ranging.recordings.kitti.calibration import CalibrationFile, KittiCameras
from stereo_ranging.recordings.kitti.labels import Label, boxes_of, read_object_labels


class KittiObjects:
    def __init__(self, folder: Path, parameters: Parameters) -> None:
        self._folder = folder
        self._parameters = parameters
        self._pairs = file_pairs(folder / "image_2", folder / "image_3")
        self.frame_count = len(self._pairs)
        for index in range(self.frame_count):
            if not (path := self._text_file("calib", index)).is_file():
                raise InputError(f"the calibration {path} is missing; each KITTI frame needs its own")
        self.has_boxes = any(self._text_file("label_2", index).is_file() for index in range(self.frame_count))
        labels = "with" if self.has_boxes else "without"
        self.description = f"KITTI object folder: {self.frame_count} unrelated pairs, {labels} labels"

    def frames(self) -> Iterator[Frame]:
        return read_frames(self._pairs, self._frame)

    def truth(self, frame_index: int) -> tuple[TrueObject, ...] | None:
        labels = self._labels(frame_index, self._cameras(frame_index))
        return None if labels is None else tuple(label.truth for label in labels)

    def _frame(self, index: int, left: Pixels, right: Pixels) -> Frame:
        cameras = self._cameras(index)
        stamp_ns = paced_stamp_ns(index, self._parameters.input.frame_rate_hz)
        pair = cameras.pair(stamp_ns, left, right)
        labels = self._labels(index, cameras)
        return Frame(index, pair, None if labels is None else boxes_of(labels), unrelated=True)

    def _cameras(self, index: int) -> KittiCameras:
        return KittiCameras(CalibrationFile(self._text_file("calib", index)), self._parameters.camera)

    def _labels(self, index: int, cameras: KittiCameras) -> list[Label] | None:
        path = self._text_file("label_2", index)
        return read_object_labels(path, cameras.vehicle_from_reference) if path.is_file() else None

    def _text_file(self, kind: str, index: int) -> Path:
        return self._folder / kind / f"{self._pairs[index].left.stem}.txt"
