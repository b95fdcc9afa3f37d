"""Parameters of the sensors and of how their messages are joined."""

import re
from dataclasses import dataclass

from stereo_ranging.errors import InputError
from stereo_ranging.parameters.schema import parameter

_MOUNT_SOURCES = ("auto", "parameters")
_POSITION_BOUNDS_M = (-50.0, 50.0)
_ANGLE_BOUNDS_DEG = (-180.0, 180.0)


@dataclass(frozen=True)
class InputParameters:
    vehicle_frame: str = parameter(
        "base_link", "TF frame of all results: x forward, y left, z up", live=False
    )
    approximate_sync: bool = parameter(True, "Also pair images whose stamps differ slightly", live=False)
    sync_tolerance_s: float = parameter(
        0.02, "Largest difference between the stamps of a pair", "s", (0, 0.5), live=False
    )
    queue_size: int = parameter(
        5, "Messages queued per input while waiting for the other inputs", "", (1, 100), live=False
    )
    box_wait_s: float = parameter(
        0.02,
        "How long a live pair waits for its boxes; it does not wait for a detector that is usually slower",
        "s",
        (0, 2),
        live=False,
    )
    frame_rate_hz: float = parameter(
        10.0,
        "Frame rate of files without times; any value but 10 also overrides times in file names and videos",
        "Hz",
        (0.1, 1000),
        live=False,
    )
    class_names: str = parameter(
        "",
        "The detector's class names in the order of their ids, comma-separated; empty means COCO's",
        live=False,
    )
    box_pixels: str = parameter(
        "",
        "Pixel coordinates of another detector's boxes, if not the image's: letterbox, corner or stretch "
        "with a size such as 640x640, or camera with fx fy cx cy",
        live=False,
    )

    def __post_init__(self) -> None:
        self.box_space()

    def box_space(self) -> tuple[str, list[float]]:
        """The word and the numbers of `box_pixels`."""
        kind, *words = re.split(r"[\s,:]+|(?<=\d)x", self.box_pixels.strip().lower())
        count = {"": 0, "letterbox": 2, "corner": 2, "stretch": 2, "camera": 4}.get(kind)
        if count != len(words) or not all(re.fullmatch(r"[1-9]\d{0,5}(\.\d*)?", word) for word in words):
            raise InputError(
                "parameter input.box_pixels reads as 'letterbox 640x640', 'corner 640x640', "
                f"'stretch 640x640' or 'camera 900 900 640 360', not {self.box_pixels!r}"
            )
        return kind, [float(word) for word in words]


@dataclass(frozen=True)
class MountParameters:
    """Where a sensor sits in the vehicle frame. With all angles zero it is upright and looks ahead."""

    mount: str = parameter(
        "auto",
        "auto prefers the sensor's pose from TF or the recording; parameters always uses the values below",
        choices=_MOUNT_SOURCES,
        live=False,
    )
    x_m: float = parameter(
        0.0, "Position ahead of the vehicle frame's origin", "m", _POSITION_BOUNDS_M, live=False
    )
    y_m: float = parameter(0.0, "Position to the left of that origin", "m", _POSITION_BOUNDS_M, live=False)
    z_m: float = parameter(0.5, "Height above the road", "m", _POSITION_BOUNDS_M, live=False)
    roll_deg: float = parameter(
        0.0, "Positive with the right side down", "deg", _ANGLE_BOUNDS_DEG, live=False
    )
    pitch_deg: float = parameter(0.0, "Positive when looking down", "deg", _ANGLE_BOUNDS_DEG, live=False)
    yaw_deg: float = parameter(0.0, "Positive when looking left", "deg", _ANGLE_BOUNDS_DEG, live=False)


@dataclass(frozen=True)
class CameraParameters(MountParameters):
    z_m: float = parameter(
        1.5, "The left camera's height above the road", "m", _POSITION_BOUNDS_M, live=False
    )
    calibration_file: str = parameter(
        "",
        "A ROS, Kalibr, OpenCV, EuRoC or ZED calibration file; overrides camera_info and the recording's",
        live=False,
    )
    baseline_m: float = parameter(
        0.0, "Overrides the calibration's baseline; 0 keeps it", "m", (0, 100), live=False
    )
    images: str = parameter(
        "auto",
        "Whether the images are raw or rectified; auto checks for 'rect' in the topic name, then the rows",
        choices=("auto", "raw", "rectified"),
        live=False,
    )
    bit_depth: int = parameter(
        0, "Number of bits used in a 16-bit pixel; 0 detects it from the images", "bit", (0, 16), live=False
    )


@dataclass(frozen=True)
class RadarParameters(MountParameters):
    track_position: str = parameter(
        "centre",
        "Whether a RadarTracks position is the object's centre, as the message defines, or its near face",
        choices=("centre", "face"),
        live=False,
    )
