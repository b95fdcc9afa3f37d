"""KITTI's calibration files: one matrix a line, as `name: numbers`."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from stereo_ranging.conversions.camera_files.reading import given_cameras
from stereo_ranging.conversions.camera_model import CameraModel, stereo_rig
from stereo_ranging.conversions.mounts import camera_mount
from stereo_ranging.conversions.pixels import Pixels
from stereo_ranging.conversions.stereo_camera import StereoCamera
from stereo_ranging.conversions.transposed import untransposed_projection
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import BODY_FROM_OPTICAL, Transform
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.core.text_files import numbers_in, read_rows
from stereo_ranging.errors import InputError
from stereo_ranging.parameters.inputs import CameraParameters
from stereo_ranging.recordings.file_camera import FileCamera

# KITTI's files leave out the cameras' height, which its description of the car gives.
_VEHICLE_FROM_CAMERA = Transform(BODY_FROM_OPTICAL, np.array([0.0, 0.0, 1.65]))


class CalibrationFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._rows: dict[str, list[tuple[int, list[str]]]] = {}
        for line, words in read_rows(path):
            name, *values = " ".join(words).replace(":", " ", 1).split() or [""]
            self._rows.setdefault(name.lower(), []).append((line, values))

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._rows

    def matrix(self, name: str, rows: int, columns: int) -> Floats:
        if name not in self:
            raise InputError(f"{self.path} has no line for {name}, so it is not the calibration expected")
        (line, words), *repeats = self._rows[name.lower()]
        if any(other != words for _, other in repeats):
            raise InputError(f"{self.path}, line {repeats[-1][0]}, gives {name} again, with other numbers")
        if len(words) != rows * columns:
            raise InputError(
                f"{self.path}, line {line}: {name} needs {rows * columns} numbers, not {len(words)}"
            )
        return np.reshape(numbers_in(words, self.path, line), (rows, columns))

    def transform(self) -> Transform:
        return Transform(self.matrix("R", 3, 3), self.matrix("T", 1, 3).ravel())

    def pose(self, name: str) -> Transform:
        """From a line that holds a rotation and a translation side by side."""
        matrix = self.matrix(name, 3, 4)
        return Transform(matrix[:, :3], matrix[:, 3])


class KittiCameras:
    """KITTI's colour cameras 2 and 3, or its grey ones, 0 and 1. The vehicle frame lies under the left."""

    def __init__(self, calibration: CalibrationFile, camera: CameraParameters, left: int = 2) -> None:
        prefix = "P_rect_0" if f"P_rect_0{left}" in calibration else "P"
        names = f"{prefix}{left}", f"{prefix}{left + 1}"
        self._path = calibration.path
        given = given_cameras(camera)
        self._given = FileCamera(given, camera, _VEHICLE_FROM_CAMERA) if given else None
        self._camera = StereoCamera(camera)
        self._rig: StereoRig | None = None
        self._projections = [untransposed_projection(calibration.matrix(name, 3, 4)) for name in names]
        self._baseline_override_m = camera.baseline_m
        self._vehicle_from_camera = camera_mount(camera, _VEHICLE_FROM_CAMERA)

    @property
    def vehicle_from_reference(self) -> Transform:
        """From rectified camera 0, in which the labels and the other sensors are placed."""
        camera_matrix, translation = self.left_projection[:, :3], self.left_projection[:, 3]
        offset_m, *_ = np.linalg.lstsq(camera_matrix, translation, rcond=None)
        return self._vehicle_from_camera @ Transform(np.eye(3), offset_m)

    @property
    def left_projection(self) -> Floats:
        """From rectified camera 0 to the left image."""
        return self._projections[0]

    def pair(self, stamp_ns: int, left: Pixels, right: Pixels) -> StereoPair:
        if self._given:
            return self._given.pair(stamp_ns, left, right)
        return self._camera.pair(stamp_ns, self._rig or self.use_size(left.size_px), left, right, colour=True)

    def use_size(self, size_px: tuple[int, int]) -> StereoRig:
        left, right = (CameraModel.rectified(size_px, projection) for projection in self._projections)
        try:
            self._rig = stereo_rig(left, right, self._vehicle_from_camera, self._baseline_override_m)
        except InputError as error:
            raise InputError(f"{self._path}: {error}") from error
        return self._rig
