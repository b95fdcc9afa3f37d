"""Parameters of the sensors and of how their messages are joined."""

from dataclasses import dataclass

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
    frame_rate_hz: float = parameter(
        10.0, "The rate of image folders, which carry no stamps", "Hz", (0.1, 1000), live=False
    )
    class_names: str = parameter(
        "",
        "Another detector's classes in the order of their numeric ids, between commas; empty means COCO's 80",
        live=False,
    )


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
