"""`left/` and `right/` image folders, with the YAML files that ROS's `camera_calibration` writes."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from pathlib import Path

from stereo_ranging.conversions.camera_model import stereo_rig
from stereo_ranging.conversions.mounts import camera_mount, is_given
from stereo_ranging.conversions.pixels import Pixels
from stereo_ranging.conversions.stereo_camera import StereoCamera
from stereo_ranging.core.sensors import Frame
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.camera_yaml import read_camera_yaml
from stereo_ranging.recordings.image_files import file_pairs, paced_stamp_ns, read_frames

_log = logging.getLogger(__name__)


class ImageFolders:
    has_boxes = False

    def __init__(self, folder: Path, parameters: Parameters) -> None:
        self._frame_rate_hz = parameters.input.frame_rate_hz
        self._pairs = file_pairs(folder / "left", folder / "right")
        self.frame_count = len(self._pairs)
        left, right = (read_camera_yaml(_find_yaml(folder, side)) for side in ("left", "right"))
        camera = parameters.camera
        self._camera = StereoCamera(camera)
        try:
            self._rig = stereo_rig(left, right, camera_mount(camera), camera.baseline_m)
            if camera.images != "rectified":
                self._camera.expect_raw_images(left, right)
        except InputError as error:
            raise InputError(f"left.yaml and right.yaml in {folder}: {error}") from error
        self._is_mount_assumed = not is_given(camera)
        images = "raw" if self._camera.rectifies else "rectified"
        self.description = (
            f"image folders: {self.frame_count} pairs, taken as {self._frame_rate_hz:g} Hz and {images}"
        )

    def frames(self) -> Iterator[Frame]:
        for count, frame in enumerate(read_frames(self._pairs, self._frame)):
            if count == 0 and self._is_mount_assumed:
                _log.warning(
                    "image folders do not say where the camera sits, so it is taken as level and %g m above "
                    "the road; set camera.z_m and camera.pitch_deg",
                    self._rig.vehicle_from_camera.translation_m[2],
                )
            yield frame

    def truth(self, frame_index: int) -> None:
        return None

    def _frame(self, index: int, left: Pixels, right: Pixels) -> Frame:
        stamp_ns = paced_stamp_ns(index, self._frame_rate_hz)
        return Frame(index, self._camera.pair(stamp_ns, self._rig, left, right, colour=True))


def _find_yaml(folder: Path, side: str) -> Path:
    for path in (folder / f"{side}.yaml", folder / f"{side}.yml", folder / side / f"{side}.yaml"):
        if path.is_file():
            return path
    raise InputError(f"the calibration {folder / side}.yaml is missing; ROS's camera_calibration writes it")
