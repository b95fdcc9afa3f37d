"""One video with the two images side by side, or a left and a right video."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import count
from pathlib import Path

import cv2

from stereo_ranging.conversions.camera_files.reading import is_side_by_side
from stereo_ranging.conversions.pixels import Pixels
from stereo_ranging.core.limits import MAX_IMAGE_SIDE_PX, check_image_size
from stereo_ranging.core.sensors import NS_PER_S, Frame
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.parameters.inputs import InputParameters
from stereo_ranging.recordings.file_camera import FileCamera, cameras_for
from stereo_ranging.recordings.image_files import paced_stamp_ns

_SUFFIXES = (".mp4", ".avi", ".mkv", ".mov", ".m4v", ".webm")
_log = logging.getLogger(__name__)


def video_files(path: Path) -> list[Path]:
    """The left video and the right, or the only one. None unless `path` is a video or their folder."""
    folder = path if path.is_dir() else path.parent
    videos = sorted(file for file in folder.iterdir() if file.suffix.lower() in _SUFFIXES and file.is_file())
    pairs = [
        [left, right]
        for left in videos
        if (right := left.with_name(left.name.replace("left", "right"))) != left and right in videos
    ]
    if path.is_dir():
        return pairs[0] if len(pairs) == 1 else videos if len(videos) == 1 else []
    return next((pair for pair in pairs if path in pair), [path] if path in videos else [])


class Videos:
    has_boxes = False

    def __init__(self, paths: list[Path], parameters: Parameters) -> None:
        self._paths, self._rate_hz = paths, parameters.input.frame_rate_hz
        with ExitStack() as stack:
            videos = [_opened(path, stack) for path in paths]
            width_px, height_px = size_px = (
                int(videos[0].get(cv2.CAP_PROP_FRAME_WIDTH)),
                int(videos[0].get(cv2.CAP_PROP_FRAME_HEIGHT)),
            )
            counts = [max(int(video.get(cv2.CAP_PROP_FRAME_COUNT)), 0) for video in videos]
        check_image_size(min(width_px, MAX_IMAGE_SIDE_PX), height_px)
        cameras = cameras_for(paths[0].parent, parameters.camera)
        if len(paths) == 1 and not is_side_by_side(size_px, cameras.left):
            raise InputError(
                f"{paths[0]} is {width_px}x{height_px} px, which is not two of the calibration's images "
                "side by side; two videos need left and right in their names"
            )
        if len(set(counts)) > 1:
            _log.warning(
                "the videos hold %d and %d frames; if they did not start together, ranges are wrong", *counts
            )
        self._camera = FileCamera(cameras, parameters.camera)
        self.frame_count = min(counts) or None
        self.description = f"{'side-by-side video' if len(paths) == 1 else 'two videos'}: {min(counts)} pairs"

    def frames(self) -> Iterator[Frame]:
        with ExitStack() as stack:
            videos = [_opened(path, stack) for path in self._paths]
            for index in count():
                read = [video.read() for video in videos]
                if not all(is_read for is_read, _ in read):
                    break
                images = [Pixels(image, "bgr") for _, image in read]
                left, right = images if len(images) == 2 else images[0].halves()
                yield Frame(index, self._camera.pair(self._stamp_ns(videos[0], index), left, right))
        if index < (self.frame_count or 0):
            _log.warning("%s is cut short or damaged; read %d frames, up to there", self._paths[0], index)

    def truth(self, frame_index: int) -> None:
        return None

    def _stamp_ns(self, video: cv2.VideoCapture, index: int) -> int:
        time_ms = video.get(cv2.CAP_PROP_POS_MSEC)
        if time_ms > 0 and self._rate_hz == InputParameters.frame_rate_hz:
            return NS_PER_S + round(time_ms * 1000) * 1000
        return paced_stamp_ns(index, self._rate_hz)


def _opened(path: Path, stack: ExitStack) -> cv2.VideoCapture:
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")  # Or else its own lines join our one.
    video = cv2.VideoCapture(str(path.absolute()))
    stack.callback(video.release)
    if not video.isOpened():
        raise InputError(f"{path} cannot be read as a video: it is damaged, or OpenCV lacks its codec")
    return video
