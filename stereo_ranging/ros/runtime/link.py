"""How a node's topics meet the middleware. The composed process and lockstep replay each have a subclass."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from time import monotonic, time_ns
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.subscription import Subscription

from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.errors import InputError
from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.messages.wire import for_rclpy, received
from stereo_ranging.ros.runtime import qos

HAS_MESSAGE_INFO = hasattr(Subscription, "CallbackType")
"""Humble gives a callback the message alone."""


class Taken(NamedTuple):
    message: Message
    """Or the `InputError` of one that could not be read."""
    at_s: float
    """By the monotonic clock. It serves only the diagnostics."""
    lost: int = 0
    """Messages that went missing just before it, where the middleware tells."""


Receiver = Callable[[Taken], None]


class Output:
    def __init__(self, publisher: Any) -> None:
        self._publisher = publisher

    @property
    def has_subscribers(self) -> bool:
        return self._publisher.get_subscription_count() > 0

    @property
    def is_wanted(self) -> bool:
        """For a part of a frame's result, which is made only if someone would get it."""
        return self.has_subscribers

    def publish(self, message: Message) -> None:
        self._publisher.publish(for_rclpy(message))


class Link:
    is_in_one_process = is_lockstep = False

    def __init__(self, node: Node) -> None:
        self._node = node
        self.waking: list[Any] = []
        """An executor need not wake for other subscriptions than these."""
        self.thread: int | None = None
        """That of an executor which calls `deliver` whenever the link `has_mail`."""
        self.has_mail = False

    def output(self, type_name: str, topic: str, quality: qos.Quality) -> Output:
        return Output(qos.create_publisher(self._node, type_name, topic, quality))

    def subscribe(
        self, type_name: str, topic: str, quality: qos.Quality, receive: Receiver, wakes: bool
    ) -> Any:
        """It is raw, so a message that cannot be converted raises nothing in the executor."""
        last_number, full_name = 0, self._node.resolve_topic_name(topic)

        def on_bytes(data: bytes, info: Mapping[str, Any]) -> None:
            nonlocal last_number
            number, received_ns = info.get("publication_sequence_number") or 0, info.get("received_timestamp")
            lost, last_number = max(number - last_number - 1, 0) if last_number else 0, number
            waited_s = max(time_ns() - received_ns, 0) / NS_PER_S if received_ns else 0.0
            try:
                message = received(data, type_name, full_name)
            except InputError as error:
                message = error
            receive(Taken(message, monotonic() - waited_s, lost))

        callback: Any = on_bytes if HAS_MESSAGE_INFO else lambda data: on_bytes(data, {})
        subscription = qos.create_subscription(self._node, type_name, topic, quality, callback, raw=True)
        self.waking += [subscription] * wakes
        return subscription

    def unsubscribe(self, subscription: Any) -> None:
        self.waking = [one for one in self.waking if one is not subscription]
        self._node.destroy_subscription(subscription)

    def deliver(self) -> None:
        """Hands the node what has come by other ways than its subscriptions."""

    def on_warning(self, text: str) -> None:
        """Called when a stage has warned."""

    def on_refusal(self, cause: str) -> None:
        """Called when the node has refused a message."""

    def on_idle(self) -> None:
        """Called at the start, and whenever the node has done all that its messages have caused."""
