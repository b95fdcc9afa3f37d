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
    vehicle_frame: str = parameter("base_link", "The frame of all results: forward, left, up", live=False)
    approximate_sync: bool = parameter(True, "Pair images whose stamps differ a little", live=False)
    sync_tolerance_s: float = parameter(
        0.02, "The largest gap between the stamps of a pair", "s", (0, 0.5), live=False
    )
    queue_size: int = parameter(
        5, "Messages kept on each input while awaiting the rest", "", (1, 100), live=False
    )
    box_wait_s: float = parameter(
        0.02,
        "How long a live pair waits for its boxes, while the detector has been that prompt",
        "s",
        (0, 2),
        live=False,
    )
    frame_rate_hz: float = parameter(
        10.0,
        "The rate of images whose names hold no times; any other value than 10 overrides those",
        "Hz",
        (0.1, 1000),
        live=False,
    )
    class_names: str = parameter(
        "",
        "Another detector's classes in the order of their numeric ids, between commas; empty means COCO's 80",
        live=False,
    )
    box_pixels: str = parameter(
        "",
        "Another detector's pixels, if not the image's: letterbox, corner or stretch, with a size such as "
        "640x640; or camera, with its fx fy cx cy",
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
        "auto takes the mount from TF or the recording, and else from this group; parameters always does",
        choices=_MOUNT_SOURCES,
        live=False,
    )
    x_m: float = parameter(0.0, "Ahead of the vehicle frame's origin", "m", _POSITION_BOUNDS_M, live=False)
    y_m: float = parameter(0.0, "Left of that origin", "m", _POSITION_BOUNDS_M, live=False)
    z_m: float = parameter(0.5, "Above the road", "m", _POSITION_BOUNDS_M, live=False)
    roll_deg: float = parameter(
        0.0, "Positive with the right side down", "deg", _ANGLE_BOUNDS_DEG, live=False
    )
    pitch_deg: float = parameter(0.0, "Positive looking down", "deg", _ANGLE_BOUNDS_DEG, live=False)
    yaw_deg: float = parameter(0.0, "Positive looking left", "deg", _ANGLE_BOUNDS_DEG, live=False)


@dataclass(frozen=True)
class CameraParameters(MountParameters):
    z_m: float = parameter(
        1.5, "The left camera's height above the road", "m", _POSITION_BOUNDS_M, live=False
    )
    calibration_file: str = parameter(
        "",
        "A ROS, Kalibr, OpenCV, EuRoC or ZED calibration; it replaces camera_info or a recording's own",
        live=False,
    )
    baseline_m: float = parameter(
        0.0, "Overrides the calibration's baseline; 0 keeps it", "m", (0, 100), live=False
    )
    images: str = parameter(
        "auto",
        "Raw images are rectified first; auto goes by 'rect' in the topic's name, then by the images' rows",
        choices=("auto", "raw", "rectified"),
        live=False,
    )
    bit_depth: int = parameter(
        0, "How many bits of a 16-bit pixel are used; 0 learns it from the images", "bit", (0, 16), live=False
    )


@dataclass(frozen=True)
class RadarParameters(MountParameters):
    track_position: str = parameter(
        "centre",
        "What a RadarTracks position marks: the object's centre, as the message defines, or its near face",
        choices=("centre", "face"),
        live=False,
    )
