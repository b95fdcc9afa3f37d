"""A sequence of KITTI's tracking benchmark. Each kind of data has a folder, which all sequences share."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from stereo_ranging.conversions.pixels import Pixels
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.sensors import Frame, Odometry
from stereo_ranging.core.text_files import read_rows
from stereo_ranging.core.truth import TrueObject
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.image_files import file_pairs, paced_stamp_ns, read_frames
from stereo_ranging.recordings.kitti.calibration import CalibrationFile, KittiCameras
from stereo_ranging.recordings.kitti.labels import boxes_of, by_frame, read_tracking_labels
from stereo_ranging.recordings.kitti.oxts import oxts_odometry, without_our_turn

_LEFT, _RIGHT = "image_02", "image_03"
# The benchmark's own names, and those of the object benchmark, to which many copies are changed.
_IMU_CHAINS = (("R_rect", "Tr_velo_cam", "Tr_imu_velo"), ("R0_rect", "Tr_velo_to_cam", "Tr_imu_to_velo"))
_MAX_OXTS_FILE_BYTES = 64 << 20


def tracking_sequences(folder: Path) -> list[Path]:
    """The image folder of each sequence in `folder`, which may itself be one."""
    whole = folder.absolute()
    if whole.name.isdecimal() and whole.parent.name in (_LEFT, _RIGHT):
        return [whole]
    patterns = [f"{split}{_LEFT}/*" for split in ("", "training/", "testing/")] + ["*"] * (
        whole.name == _LEFT
    )
    found = (path for pattern in patterns for path in sorted(whole.glob(pattern)))
    return [path for path in found if path.name.isdecimal() and path.is_dir()]


class KittiTracking:
    """The benchmark has no stamps. Its 10 Hz are the default of `input.frame_rate_hz`."""

    def __init__(self, images: Path, parameters: Parameters) -> None:
        split, name = images.parent.parent, images.name
        self._rate_hz = parameters.input.frame_rate_hz
        self._pairs = file_pairs(split / _LEFT / name, split / _RIGHT / name)
        self.frame_count = len(self._pairs)
        calibration = CalibrationFile(split / "calib" / f"{name}.txt")
        self._cameras = KittiCameras(calibration, parameters.camera)
        labels = split / "label_02" / f"{name}.txt"
        self.has_boxes = labels.is_file()
        rows = read_tracking_labels(labels, self._cameras.vehicle_from_reference) if self.has_boxes else []
        self._labels = by_frame(rows, self._stamp_ns)
        self._odometry = self._read_odometry(split / "oxts" / f"{name}.txt", calibration)
        found = [
            f"{self.frame_count} pairs",
            *["odometry"] * bool(self._odometry),
            *["labels"] * self.has_boxes,
        ]
        self.description = f"KITTI tracking sequence {name}: {', '.join(found)}"

    def frames(self) -> Iterator[Frame]:
        return read_frames(self._pairs, self._frame)

    def truth(self, frame_index: int) -> tuple[TrueObject, ...] | None:
        if not self.has_boxes:
            return None
        number = self._number(frame_index)
        odometry = self._odometry.get(number, ())
        return tuple(without_our_turn(label.truth, odometry) for label in self._labels.get(number, []))

    def _frame(self, index: int, left: Pixels, right: Pixels) -> Frame:
        number = self._number(index)
        pair = self._cameras.pair(self._stamp_ns(number), left, right)
        boxes = boxes_of(self._labels.get(number, [])) if self.has_boxes else None
        return Frame(index, pair, boxes, odometry=self._odometry.get(number, ()))

    def _number(self, index: int) -> int:
        """KITTI's own number, by which labels and OXTS go. It differs from the index in an excerpt."""
        name = self._pairs[index].left.stem
        return int(name) if name.isdecimal() else index

    def _stamp_ns(self, number: int) -> int:
        return paced_stamp_ns(number, self._rate_hz)

    def _read_odometry(self, path: Path, calibration: CalibrationFile) -> dict[int, tuple[Odometry, ...]]:
        """By the frame's number. An excerpt may keep the whole sequence's records, or only its own."""
        if not path.is_file():
            return {}
        vehicle_from_imu = self._imu_mount(calibration)
        try:
            rows = read_rows(path, _MAX_OXTS_FILE_BYTES)
            numbers = (
                map(self._number, range(len(rows))) if len(rows) == self.frame_count else range(len(rows))
            )
            return {
                number: (oxts_odometry(words, path, line, self._stamp_ns(number), vehicle_from_imu),)
                for number, (line, words) in zip(numbers, rows, strict=True)
            }
        except InputError as error:
            logging.getLogger(__name__).warning("the frames have no odometry: %s", error)
            return {}

    def _imu_mount(self, calibration: CalibrationFile) -> Transform:
        for rectifying, camera_from_lidar, lidar_from_imu in _IMU_CHAINS:
            if all(name in calibration for name in (rectifying, camera_from_lidar, lidar_from_imu)):
                return (
                    self._cameras.vehicle_from_reference
                    @ Transform(calibration.matrix(rectifying, 3, 3), np.zeros(3))
                    @ calibration.pose(camera_from_lidar)
                    @ calibration.pose(lidar_from_imu)
                )
        return Transform.identity()
