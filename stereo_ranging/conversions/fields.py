"""The small parts that most messages share."""

from typing import Any

from stereo_ranging.sensors import NS_PER_S


def stamp_ns_of(message: Any) -> int:
    stamp = message.header.stamp
    return int(stamp.sec) * NS_PER_S + int(stamp.nanosec)


def frame_name(frame_id: str) -> str:
    """ROS 1 wrote frames with a leading slash, which names the same frame."""
    return frame_id.lstrip("/")


def xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z
