"""A recording's frame as the messages that the nodes read."""

from __future__ import annotations

from collections.abc import Iterator

from stereo_ranging.core.objects import Detections
from stereo_ranging.core.sensors import Frame
from stereo_ranging.parameters import Parameters
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.objects import detections_message
from stereo_ranging.ros.messages.parts import Message, header_message, image_message, rig_message
from stereo_ranging.ros.messages.rclpy_types import new_message
from stereo_ranging.ros.messages.sensors import odometry_message, radar_message

Input = tuple[str, Message]
"""A topic and a message for it."""

INPUT_TYPES = {
    topics.RIG: "stereo_ranging/msg/StereoRig",
    topics.RADAR: "sensor_msgs/msg/PointCloud2",
    topics.ODOMETRY: "nav_msgs/msg/Odometry",
    topics.BOXES: "stereo_ranging/msg/Detections",
    topics.LEFT_IMAGE: "sensor_msgs/msg/Image",
    topics.RIGHT_IMAGE: "sensor_msgs/msg/Image",
}


def rig_input(frame: Frame) -> Input:
    return topics.RIG, rig_message(new_message, frame.pair.rig)


def side_inputs(frame: Frame, parameters: Parameters) -> Iterator[Input]:
    vehicle_frame = parameters.input.vehicle_frame
    for scan in frame.radar:
        yield topics.RADAR, radar_message(new_message, scan, vehicle_frame)
    for odometry in frame.odometry:
        yield topics.ODOMETRY, odometry_message(new_message, odometry, vehicle_frame)


def camera_inputs(frame: Frame, parameters: Parameters) -> Iterator[Input]:
    """Colour goes only to the CNN."""
    pair, source = frame.pair, parameters.detection.boxes
    header = header_message(new_message, pair.stamp_ns, pair.rig.camera_frame_id)
    left = pair.left_colour if source == "model" and pair.left_colour is not None else pair.left
    yield topics.LEFT_IMAGE, image_message(new_message, header, left)
    right_header = header_message(new_message, pair.stamp_ns + pair.stamp_gap_ns, header.frame_id)
    yield topics.RIGHT_IMAGE, image_message(new_message, right_header, pair.right)


def box_inputs(frame: Frame, parameters: Parameters) -> Iterator[Input]:
    if parameters.detection.boxes == "recorded" and frame.boxes is not None:
        boxes = Detections(frame.pair.stamp_ns, frame.boxes)
        yield topics.BOXES, detections_message(new_message, boxes, frame.pair.rig.camera_frame_id)
