"""Two folders of images, with the cameras' calibration."""

import logging
from collections.abc import Iterator
from pathlib import Path

from stereo_ranging.conversions.pixels import Pixels
from stereo_ranging.core.sensors import NS_PER_S, Frame
from stereo_ranging.parameters import Parameters
from stereo_ranging.parameters.inputs import InputParameters
from stereo_ranging.recordings.file_camera import FileCamera, cameras_for
from stereo_ranging.recordings.image_files import file_pairs, paced_stamp_ns, read_frames
from stereo_ranging.recordings.name_times import stamps_in_list, stamps_in_names

FOLDER_NAMES = (
    ("left", "right"),
    ("cam0/data", "cam1/data"),
    ("cam0", "cam1"),
    ("mav0/cam0/data", "mav0/cam1/data"),
)
_EUROC_LIST = "data.csv"


class ImageFolders:
    has_boxes = False

    def __init__(self, folder: Path, names: tuple[str, str], parameters: Parameters) -> None:
        left_folder, right_folder = (folder / name for name in names)
        self._pairs = file_pairs(left_folder, right_folder)
        self.frame_count = len(self._pairs)
        self._camera = FileCamera(cameras_for(folder, parameters.camera), parameters.camera)
        rate_hz, lefts = parameters.input.frame_rate_hz, [pair.left for pair in self._pairs]
        named: dict[int, Path] = {}
        listed: dict[int, Path] = {}
        if is_default_rate := rate_hz == InputParameters.frame_rate_hz:
            named = stamps_in_names(lefts)
            listed = {} if named else stamps_in_list(left_folder.with_name(_EUROC_LIST), lefts)
        timed = named or listed
        # ROS takes zero for a missing stamp.
        by_path = {path: stamp_ns + NS_PER_S * (0 in timed) for stamp_ns, path in timed.items()}
        self._stamps_ns = [by_path.get(path) or paced_stamp_ns(n, rate_hz) for n, path in enumerate(lefts)]
        pace = f"timed by {'their names' if named else _EUROC_LIST}" if timed else f"at {rate_hz:g} Hz"
        if is_default_rate and not timed and self.frame_count > 1:
            logging.getLogger(__name__).warning(
                f"frame rate assumed: the files' names hold no times, so they are taken as {rate_hz:g} Hz; "
                "at any other rate every speed is wrong until you set input.frame_rate_hz"
            )
        images = "raw" if self._camera.takes_raw else "rectified"
        self.description = f"image folders: {self.frame_count} pairs, {images}, {pace}"

    def frames(self) -> Iterator[Frame]:
        return read_frames(self._pairs, self._frame)

    def truth(self, frame_index: int) -> None:
        return None

    def _frame(self, index: int, left: Pixels, right: Pixels) -> Frame:
        return Frame(index, self._camera.pair(self._stamps_ns[index], left, right))
