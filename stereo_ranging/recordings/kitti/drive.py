"""A KITTI raw drive: synchronised and rectified, with stamps, OXTS odometry and perhaps tracking labels."""

from __future__ import annotations

import logging
import re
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
from stereo_ranging.recordings.kitti.labels import Label, boxes_of, by_frame, read_tracking_labels
from stereo_ranging.recordings.kitti.oxts import oxts_odometry, without_our_turn
from stereo_ranging.recordings.kitti.tracklets import read_tracklets

_CAMERA_CALIBRATION = "calib_cam_to_cam.txt"
_LIDAR_CALIBRATION = "calib_velo_to_cam.txt"
_MAX_STAMP_FILE_BYTES = 64 << 20
_STAMP = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d+)?")

_log = logging.getLogger(__name__)


class KittiDrive:
    def __init__(self, folder: Path, parameters: Parameters) -> None:
        self._folder = folder
        self._parameters = parameters
        self._pairs = file_pairs(folder / "image_02/data", folder / "image_03/data")
        calibration = CalibrationFile(_find_calibration(folder))
        self._cameras = KittiCameras(calibration, parameters.camera)
        width_px, height_px = calibration.matrix("S_rect_02", 1, 2).ravel()
        size_px = int(width_px), int(height_px)
        if not parameters.camera.calibration_file:
            self._cameras.use_size(size_px)
        self._vehicle_from_imu = self._imu_mount(calibration)
        self._stamps_ns = _read_stamps(folder / "image_02/timestamps.txt")
        if not self._stamps_ns:
            _log.warning("%s has no image_02/timestamps.txt, so input.frame_rate_hz paces it", folder)
        self._odometry_stamps_ns = _read_stamps(folder / "oxts/timestamps.txt") if self._stamps_ns else {}
        self._has_odometry = (folder / "oxts/data").is_dir()
        self._warned_of_odometry = False
        labels = self._read_labels(calibration, size_px)
        self.has_boxes = labels is not None
        self._labels = by_frame(labels or [], self._stamp_ns)
        self.frame_count = len(self._pairs)

    @property
    def description(self) -> str:
        found = [
            f"{self.frame_count} pairs",
            *["odometry"] * self._has_odometry,
            *["labels"] * self.has_boxes,
        ]
        return f"KITTI raw drive: {', '.join(found)}"

    def frames(self) -> Iterator[Frame]:
        return read_frames(self._pairs, self._frame)

    def truth(self, frame_index: int) -> tuple[TrueObject, ...] | None:
        if not self.has_boxes:
            return None
        odometry = self._odometry(frame_index, 0) if self._has_odometry else ()
        labels = self._labels.get(self._number(frame_index), [])
        return tuple(without_our_turn(label.truth, odometry) for label in labels)

    def _frame(self, index: int, left: Pixels, right: Pixels) -> Frame:
        number = self._number(index)
        stamp_ns = self._stamp_ns(number)
        if stamp_ns is None:
            raise InputError(f"{self._folder}/image_02/timestamps.txt has no stamp for image {number}")
        pair = self._cameras.pair(stamp_ns, left, right)
        boxes = boxes_of(self._labels.get(number, [])) if self.has_boxes else None
        return Frame(
            index, pair, boxes, odometry=self._odometry(index, stamp_ns) if self._has_odometry else ()
        )

    def _number(self, index: int) -> int:
        """KITTI's own number, by which stamps and labels go. It differs from the index in an excerpt."""
        name = self._pairs[index].left.stem
        return int(name) if name.isdecimal() else index

    def _stamp_ns(self, number: int) -> int | None:
        if not self._stamps_ns:
            return paced_stamp_ns(number, self._parameters.input.frame_rate_hz)
        # An excerpt may keep the whole drive's stamps, or only its own.
        first = self._number(0) if len(self._stamps_ns) == len(self._pairs) else 0
        return self._stamps_ns.get(number - first)

    def _odometry(self, index: int, image_stamp_ns: int) -> tuple[Odometry, ...]:
        path = self._folder / "oxts/data" / f"{self._pairs[index].left.stem}.txt"
        row = index if len(self._odometry_stamps_ns) == len(self._pairs) else self._number(index)
        stamp_ns = self._odometry_stamps_ns.get(row, image_stamp_ns)
        try:
            record = [word for _, words in read_rows(path) for word in words]
            return (oxts_odometry(record, path, 1, stamp_ns, self._vehicle_from_imu),)
        except InputError as error:
            if not self._warned_of_odometry:
                _log.warning("some frames have no odometry: %s", error)
            self._warned_of_odometry = True
            return ()

    def _read_labels(
        self, cameras: CalibrationFile, size_px: tuple[int, int]
    ) -> list[tuple[int, Label]] | None:
        reference = self._cameras.vehicle_from_reference
        if (path := self._folder / "labels.txt").is_file():
            return read_tracking_labels(path, reference)
        if not (path := self._folder / "tracklet_labels.xml").is_file():
            return None
        if not cameras.path.with_name(_LIDAR_CALIBRATION).is_file():
            _log.warning("%s is ignored, as %s is missing", path, _LIDAR_CALIBRATION)
            return None
        return read_tracklets(path, _reference_from_lidar(cameras), self._cameras, size_px)

    def _imu_mount(self, cameras: CalibrationFile) -> Transform:
        lidar, imu = (cameras.path.with_name(name) for name in (_LIDAR_CALIBRATION, "calib_imu_to_velo.txt"))
        if not (lidar.is_file() and imu.is_file()):
            return Transform.identity()
        return (
            self._cameras.vehicle_from_reference
            @ _reference_from_lidar(cameras)
            @ CalibrationFile(imu).transform()
        )


def _reference_from_lidar(cameras: CalibrationFile) -> Transform:
    camera_from_lidar = CalibrationFile(cameras.path.with_name(_LIDAR_CALIBRATION)).transform()
    return Transform(cameras.matrix("R_rect_00", 3, 3), np.zeros(3)) @ camera_from_lidar


def _find_calibration(drive: Path) -> Path:
    for folder in (drive, drive.absolute().parent, drive.resolve().parent):
        if (folder / _CAMERA_CALIBRATION).is_file():
            return folder / _CAMERA_CALIBRATION
    raise InputError(
        f"the calibration {_CAMERA_CALIBRATION} is neither in {drive} nor in the folder above it"
    )


def _read_stamps(path: Path) -> dict[int, int]:
    """By line, from 0; KITTI leaves the line of a lost frame empty. The files name no zone, so UTC serves."""
    stamps_ns = {}
    for line, words in read_rows(path, _MAX_STAMP_FILE_BYTES) if path.is_file() else []:
        text = " ".join(words)
        try:
            if not _STAMP.fullmatch(text):
                raise ValueError(text)
            stamps_ns[line - 1] = int(np.datetime64(text, "ns").astype(np.int64))
        except ValueError as error:
            raise InputError(
                f"{path}, line {line}: {text!r} is no stamp like 2011-09-26 13:10:51.168"
            ) from error
    return stamps_ns
