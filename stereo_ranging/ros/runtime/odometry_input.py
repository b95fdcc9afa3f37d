"""Listens to odometry, and turns it into the vehicle frame."""

from collections.abc import Callable

from stereo_ranging.conversions.mounts import StaticTransforms
from stereo_ranging.conversions.odometry import OdometryReader
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.ros import topics
from stereo_ranging.ros.runtime.mounts_input import static_transforms
from stereo_ranging.ros.runtime.sensor_input import SensorInput, SensorTopic
from stereo_ranging.ros.runtime.stage_node import Arrival, StageNode

_ODOMETRY = SensorTopic(topics.ODOMETRY, ("nav_msgs/msg/Odometry",), depth=100, wakes=False)


def listen_to_odometry(node: StageNode, on_odometry: Callable[[Odometry], None]) -> StaticTransforms:
    """Returns the transforms that it listens to for that."""
    reader = OdometryReader(transforms := static_transforms(node))
    node.monitor.findings.append(reader.findings)

    def on_message(arrival: Arrival) -> None:
        if odometry := reader.read(arrival.message, node.parameters):
            on_odometry(odometry)

    SensorInput(node, _ODOMETRY, on_message)
    return transforms
