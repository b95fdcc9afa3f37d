"""The small parts that most messages share."""

from typing import Any

from stereo_ranging.core.sensors import NS_PER_S


def read_time(time: Any) -> int:
    return int(time.sec) * NS_PER_S + int(time.nanosec)


def stamp_ns_of(message: Any) -> int:
    return read_time(message.header.stamp)


def frame_name(frame_id: str) -> str:
    """ROS 1 wrote frames with a leading slash, which names the same frame."""
    return frame_id.lstrip("/")


def xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z
