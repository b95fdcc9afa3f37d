"""A node's side of lockstep replay: it answers each message with a receipt. `Graph` counts the receipts."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.messages.rclpy_types import new_message
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.link import Link, Output, Receiver, Taken

RECEIPT = "stereo_ranging/msg/Receipt"
RECEIPTS_QUALITY = qos.Quality(100, latched=True)
QUALITY = qos.Quality(10, latched=True)
"""Latched, so that a subscriber that is still being discovered loses no message."""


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
    is_lockstep = True

    def __init__(self, node: Node) -> None:
        super().__init__(node)
        self._receipts = qos.create_publisher(node, RECEIPT, topics.RECEIPTS, RECEIPTS_QUALITY)
        self._subscribed: list[str] = []
        self._published: list[str] = []
        self._refusal = ""
        self._warnings: list[str] = []
        self._unanswered = [""]  # The first receipt, of no topic, says that the node has started.

    def output(self, type_name: str, topic: str, quality: qos.Quality) -> Output:
        publisher = qos.create_publisher(self._node, type_name, topic, lossless(quality))
        return _CountedOutput(publisher, lambda: self._published.append(topic))

    def subscribe(
        self, type_name: str, topic: str, quality: qos.Quality, receive: Receiver, wakes: bool = True
    ) -> Any:
        def note_and_receive(taken: Taken) -> None:
            self._unanswered.append(topic)
            receive(taken)

        self._subscribed.append(topic)
        return super().subscribe(type_name, topic, lossless(quality), note_and_receive, wakes=True)

    def unsubscribe(self, subscription: Any) -> None:
        """The subscription stays, because replay counts on an answer to each of its messages."""

    def on_warning(self, text: str) -> None:
        self._warnings.append(text)

    def on_refusal(self, cause: str) -> None:
        self._refusal = cause

    def on_idle(self) -> None:
        while self._unanswered:
            topic = self._unanswered.pop(0)
            receipt = new_message(
                RECEIPT,
                node=self._node.get_name(),
                topic=topic,
                subscribed=[] if topic else self._subscribed,
                published=self._published,
                refusal=self._refusal,
                warnings=self._warnings,
            )
            self._receipts.publish(receipt)
            self._published, self._refusal, self._warnings = [], "", []
