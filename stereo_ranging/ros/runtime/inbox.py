"""A node's subscriptions, read by the thread that works.

rclpy's executors spend more on each message than most of our stages do on a frame. And if taking a message
raises, they never serve its subscription again. So this waits and takes for itself, through rclpy's handles.

`EventsExecutor` is no way out. It holds its queue's lock while it waits for the GIL, so it hangs when
another thread, which has the GIL, publishes to this process or subscribes.
"""

from collections import deque
from collections.abc import Callable, Mapping
from operator import itemgetter
from time import monotonic, time_ns
from typing import Any, NamedTuple

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.impl import implementation_singleton
from rclpy.node import Node

from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.errors import InputError
from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.messages.wire import from_bytes, is_wire_type
from stereo_ranging.ros.runtime import qos

_BINDINGS: Any = implementation_singleton.rclpy_implementation


class Arrival(NamedTuple):
    topic: str
    message: Message
    number: int
    """Counts this topic's messages from 1, those known to be lost on the way included."""
    at_s: float
    """By the monotonic clock, which serves only the diagnostics."""

    @property
    def header(self) -> Message:
        return self.message.header


class Taken(NamedTuple):
    message: Message
    """Or the `InputError` of one that could not be converted."""
    at_s: float
    sequence_number: int
    """Its publisher's; zero on Humble."""


Handler = Callable[[Arrival], None]
Receiver = Callable[[Taken], None]


class _Unserved(MutuallyExclusiveCallbackGroup):
    """The executor passes over this group's subscriptions."""

    def can_execute(self, entity: Any) -> bool:
        return False


class Mailbox(NamedTuple):
    """A subscription to a topic that is published in this process."""

    receive: Receiver
    messages: deque[tuple[int, Taken]]
    wake: Callable[[], None]

    def post(self, message: Message) -> None:
        self.messages.append((time_ns(), Taken(message, monotonic(), 0)))
        self.wake()


class Inbox:
    def __init__(self, node: Node) -> None:
        self._node, self._group = node, _Unserved()
        self._receivers: dict[Any, tuple[Receiver, str]] = {}
        self._waking: dict[int, Any] = {}
        self._polled: list[Any] = []
        self._mailboxes: list[Mailbox] = []
        self._bell = _BINDINGS.GuardCondition(node.context.handle)
        self._wait_set: Any = None

    def subscribe(
        self, type_name: str, topic: str, quality: qos.Quality, receive: Receiver, wakes: bool
    ) -> Any:
        """Unless it `wakes` the node, a message waits until another one does, which costs far less."""
        subscription = qos.create_subscription(
            self._node, type_name, topic, quality, lambda _: None, self._group, raw=is_wire_type(type_name)
        )
        self._receivers[subscription], self._wait_set = (receive, type_name), None
        if wakes:
            self._waking[subscription.handle.pointer] = subscription
        else:
            self._polled.append(subscription)
        return subscription

    def open_mailbox(self, depth: int, receive: Receiver, wakes: bool) -> Mailbox:
        wake = self._bell.trigger_guard_condition if wakes else lambda: None
        self._mailboxes.append(Mailbox(receive, deque(maxlen=depth), wake))
        return self._mailboxes[-1]

    def unsubscribe(self, subscription: Any) -> None:
        if self._receivers.pop(subscription, None):
            self._waking.pop(subscription.handle.pointer, None)
            self._polled, self._wait_set = [one for one in self._polled if one is not subscription], None
            self._node.destroy_subscription(subscription)

    def take(self, timeout_s: float) -> list[tuple[Receiver, Taken]]:
        """Waits, and returns all that has come, in the order of arrival."""
        found = []
        for subscription in (*self._ready(timeout_s), *self._polled):
            receive, type_name = self._receivers[subscription]
            latest_ns = 0
            # A topic that outruns us must not hold us here.
            for _ in range(max(subscription.qos_profile.depth, 1) + 1):
                if not (entry := _take(subscription, type_name)):
                    break
                latest_ns = max(
                    latest_ns, entry[0]
                )  # A topic keeps its order, even if the clock is set back.
                found.append((latest_ns, receive, entry[1]))
        for receive, messages, _ in self._mailboxes:
            while messages:
                posted_ns, taken = messages.popleft()
                found.append((posted_ns, receive, taken))
        return [entry[1:] for entry in sorted(found, key=itemgetter(0))]

    def _ready(self, timeout_s: float) -> list[Any]:
        if self._wait_set is None:
            self._wait_set = _BINDINGS.WaitSet(len(self._waking), 1, 0, 0, 0, 0, self._node.context.handle)
        self._wait_set.clear_entities()
        self._wait_set.add_guard_condition(self._bell)
        for subscription in self._waking.values():
            self._wait_set.add_subscription(subscription.handle)
        self._wait_set.wait(round(timeout_s * NS_PER_S))
        return [self._waking[pointer] for pointer in self._wait_set.get_ready_entities("subscription")]


def _take(subscription: Any, type_name: str) -> tuple[int, Taken] | None:
    """The next message, after the time at which it was received."""
    now_ns = time_ns()
    try:
        taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        if taken is None:
            return None
        message = from_bytes(taken[0], type_name) if subscription.raw else taken[0]
    except Exception as error:  # rclpy's field checks fail in several ways.
        cause = f"a message on {subscription.topic_name} cannot be converted: {error}"
        return now_ns, Taken(InputError(cause), monotonic(), 0)
    info: Mapping[str, Any] = taken[1]
    received_ns = info.get("received_timestamp") or now_ns
    at_s = monotonic() - max(time_ns() - received_ns, 0) / NS_PER_S
    return received_ns, Taken(message, at_s, info.get("publication_sequence_number") or 0)
