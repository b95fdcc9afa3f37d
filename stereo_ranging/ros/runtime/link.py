"""How a node's topics meet the middleware. Replay puts a subclass in its place, and changes nothing else."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.messages.wire import for_rclpy
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.inbox import Inbox, Receiver
from stereo_ranging.ros.runtime.sensor_input import SensorInput, SensorTopic

_BACKGROUND_NICENESS = 10


class Output:
    def __init__(self, publisher: Any) -> None:
        self._publisher = publisher

    @property
    def is_heard(self) -> bool:
        return self._publisher.get_subscription_count() > 0

    @property
    def is_wanted(self) -> bool:
        """For a part of a frame's result, which is made only if someone would get it."""
        return self.is_heard

    def publish(self, message: Message) -> None:
        self._publisher.publish(for_rclpy(message))


class Link:
    is_on_one_host = is_in_one_process = False
    """Whether all the nodes are known to be."""
    is_lossless = False

    def __init__(self, node: Node) -> None:
        self._node = node
        self.inbox = Inbox(node)
        self.sensors: dict[str, SensorInput] = {}

    def output(self, type_name: str, topic: str, quality: qos.Quality) -> Output:
        return Output(qos.create_publisher(self._node, type_name, topic, quality))

    def subscribe(
        self, type_name: str, topic: str, quality: qos.Quality, receive: Receiver, wakes: bool
    ) -> Any:
        return self.inbox.subscribe(type_name, topic, quality, receive, wakes)

    def subscribe_to_sensor(
        self, topic: SensorTopic, receive: Receiver, on_lost: Callable[[int], None]
    ) -> None:
        self.sensors[topic.name] = SensorInput(self._node, self.inbox, topic, receive, on_lost)

    def unsubscribe(self, subscription: Any) -> None:
        self.inbox.unsubscribe(subscription)

    def lower_priority(self) -> None:
        """Of this thread, for a node that no frame waits for."""
        os.nice(_BACKGROUND_NICENESS)

    def on_ready(self) -> None:
        """Called once, when the node starts to work."""

    def on_refusal(self, cause: str) -> None:
        """Called when the node has refused a message."""

    def on_handled(self, topic: str) -> None:
        """Called for each message, when the node has done all that it caused."""
