"""A node's side of lockstep replay: it answers each message with a receipt. `Graph` counts the receipts."""

from __future__ import annotations

import logging
from collections.abc import Callable
from logging.handlers import BufferingHandler
from typing import Any

from rclpy.node import Node

from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.messages.rclpy_types import new_message
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.inbox import Receiver
from stereo_ranging.ros.runtime.link import Link, Output
from stereo_ranging.ros.runtime.sensor_input import SensorTopic

RECEIPT = "stereo_ranging/msg/Receipt"
RECEIPTS_QUALITY = qos.Quality(100, latched=True)
QUALITY = qos.Quality(10, latched=True)
"""Latched, so that a subscriber that is still being discovered loses no message."""
_MAX_WARNINGS = 1000


class _CountedOutput(Output):
    def __init__(self, publisher: Any, on_publish: Callable[[], None]) -> None:
        super().__init__(publisher)
        self._on_publish = on_publish

    @property
    def is_wanted(self) -> bool:
        return True

    def publish(self, message: Message) -> None:
        super().publish(message)
        self._on_publish()


def lossless(quality: qos.Quality) -> qos.Quality:
    """Large messages keep their short queue. At most one of them is under way."""
    return QUALITY._replace(depth=quality.depth) if quality is qos.LARGE else QUALITY


class LockstepLink(Link):
    is_on_one_host = is_lossless = True

    def __init__(self, node: Node) -> None:
        super().__init__(node)
        self._receipts = qos.create_publisher(node, RECEIPT, topics.RECEIPTS, RECEIPTS_QUALITY)
        self._subscribed: list[str] = []
        self._published: list[str] = []
        self._refusal = ""
        self._warnings = BufferingHandler(_MAX_WARNINGS)
        self._warnings.setLevel(logging.WARNING)
        self._warnings.addFilter(lambda record: record.threadName == node.get_name())
        logging.getLogger("stereo_ranging").addHandler(self._warnings)

    def output(self, type_name: str, topic: str, quality: qos.Quality) -> Output:
        publisher = qos.create_publisher(self._node, type_name, topic, lossless(quality))
        return _CountedOutput(publisher, lambda: self._published.append(topic))

    def subscribe(
        self, type_name: str, topic: str, quality: qos.Quality, receive: Receiver, wakes: bool = True
    ) -> Any:
        self._subscribed.append(topic)
        return super().subscribe(type_name, topic, lossless(quality), receive, wakes=True)

    def subscribe_to_sensor(
        self, topic: SensorTopic, receive: Receiver, on_lost: Callable[[int], None]
    ) -> None:
        """Replay sends the first of the topic's types."""
        self.subscribe(topic.type_names[0], topic.name, qos.SMALL, receive)

    def unsubscribe(self, subscription: Any) -> None:
        """The subscription stays, because replay counts on an answer to each of its messages."""

    def lower_priority(self) -> None:
        """In lockstep, each frame waits for every node."""

    def on_ready(self) -> None:
        self._send_receipt("", self._subscribed)

    def on_refusal(self, cause: str) -> None:
        self._refusal = cause

    def on_handled(self, topic: str) -> None:
        self._send_receipt(topic, [])

    def _send_receipt(self, topic: str, subscribed: list[str]) -> None:
        receipt = new_message(
            RECEIPT,
            node=self._node.get_name(),
            topic=topic,
            subscribed=subscribed,
            published=self._published,
            refusal=self._refusal,
            warnings=[record.getMessage() for record in self._warnings.buffer],
        )
        self._receipts.publish(receipt)
        self._published, self._refusal = [], ""
        self._warnings.flush()
