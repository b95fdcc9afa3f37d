"""A sequence of KITTI's odometry benchmark. Its poses are ground truth, so they are not read."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from pathlib import Path

from stereo_ranging.conversions.pixels import Pixels
from stereo_ranging.core.sensors import NS_PER_S, Frame
from stereo_ranging.core.text_files import numbers_in, read_rows
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.image_files import file_pairs, paced_stamp_ns, read_frames
from stereo_ranging.recordings.kitti.calibration import CalibrationFile, KittiCameras

CALIBRATION_NAME = "calib.txt"


class KittiSequence:
    """Reads the colour cameras where the folder has them, and else the grey ones."""

    has_boxes = False

    def __init__(self, folder: Path, parameters: Parameters) -> None:
        left = 2 if (folder / "image_2").is_dir() else 0
        self._rate_hz = parameters.input.frame_rate_hz
        self._pairs = file_pairs(folder / f"image_{left}", folder / f"image_{left + 1}")
        self._cameras = KittiCameras(CalibrationFile(folder / CALIBRATION_NAME), parameters.camera, left)
        self._times_path = path = folder / "times.txt"
        rows = read_rows(path) if path.is_file() else []
        self._times_s = [numbers_in(words, path, line)[0] for line, words in rows]
        if not self._times_s:
            logging.getLogger(__name__).warning(
                "%s has no times.txt, so input.frame_rate_hz paces it", folder
            )
        self.frame_count = len(self._pairs)

    @property
    def description(self) -> str:
        return f"KITTI odometry sequence: {self.frame_count} pairs"

    def frames(self) -> Iterator[Frame]:
        return read_frames(self._pairs, self._frame)

    def truth(self, frame_index: int) -> None:
        return None

    def _frame(self, index: int, left: Pixels, right: Pixels) -> Frame:
        return Frame(index, self._cameras.pair(self._stamp_ns(index), left, right))

    def _stamp_ns(self, index: int) -> int:
        if not self._times_s:
            return paced_stamp_ns(index, self._rate_hz)
        # An excerpt may keep the whole sequence's times, or only its own.
        name = self._pairs[index].left.stem
        row = int(name) if name.isdecimal() and len(self._times_s) != len(self._pairs) else index
        if row >= len(self._times_s):
            raise InputError(f"{self._times_path} has no time for image {row}")
        # The times begin at zero, which ROS takes for a missing stamp.
        return paced_stamp_ns(0, self._rate_hz) + round(self._times_s[row] * NS_PER_S)
