"""Listens to odometry, and turns it into the vehicle frame."""

from collections.abc import Callable

from stereo_ranging.conversions.odometry import odometry_from_message
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.ros import topics
from stereo_ranging.ros.runtime.mounts_input import static_transforms
from stereo_ranging.ros.runtime.sensor_input import SensorTopic
from stereo_ranging.ros.runtime.stage_node import StageNode

_ODOMETRY = SensorTopic(topics.ODOMETRY, ("nav_msgs/msg/Odometry",), depth=100)


def listen_to_odometry(node: StageNode, on_odometry: Callable[[Odometry], None]) -> None:
    transforms = static_transforms(node)
    node.listen_to_sensor(
        _ODOMETRY,
        lambda arrival: on_odometry(odometry_from_message(arrival.message, transforms, node.parameters)),
    )
