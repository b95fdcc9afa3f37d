"""A subscription that suits itself to whatever publishes its topic."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.errors import InputError
from stereo_ranging.ros.messages.rclpy_types import is_installed
from stereo_ranging.ros.runtime.link import Taken
from stereo_ranging.ros.runtime.qos import Quality
from stereo_ranging.ros.runtime.stage_node import Handler, StageNode


class Source(NamedTuple):
    topic: str
    type_name: str
    quality: Quality


class SensorTopic(NamedTuple):
    name: str
    type_names: tuple[str, ...]
    depth: int
    standing: tuple[Source, ...] = ()
    """Subscribed to while there is no publisher, so that its first message is not missed."""
    fallbacks: Callable[[], Sequence[str]] = tuple
    """Other topics, in order of preference. They are read only while this one has no publisher."""
    is_state: bool = False
    """A message holds until the next: it may be latched, its stamp means nothing, and copies do no harm."""
    wakes: bool = True
    """False where a message is of no use until the next frame."""


class SensorInput:
    """Takes the publisher's message type, and is reliable where the publisher is.

    Best effort alone would suit every publisher, but loses most large images on a default transport.
    """

    def __init__(self, node: StageNode, topic: SensorTopic, handler: Handler) -> None:
        self._node, self._topic, self._on_message = node, topic, node.receiver(topic.name, handler)
        self._subscriptions: dict[Source, Any] = {}
        self._confirmed: set[Source] = set()
        self._copies_ns: dict[Source, deque[int]] = {}
        self._full_name, self._count, self._has_heard = node.resolve_topic_name(topic.name), 0, False
        if node.link.is_lockstep:  # Replay sends the first of the topic's types.
            node.listen(topic.type_names[0], topic.name, handler)
        else:
            self._follow_publishers()
            node.poll(self._follow_publishers)

    def _follow_publishers(self) -> None:
        # To ask for the publishers' details is costly, and needless while the same ones keep sending.
        count = self._node.count_publishers(self._full_name)
        is_settled, self._has_heard = self._has_heard and count == self._count, False
        if is_settled and len(self._subscriptions) == 1:
            return
        self._fault, self._count = "", count
        best = next(filter(None, map(self._offered, (self._topic.name, *self._topic.fallbacks()))), None)
        self._node.monitor.input_faults[self._topic.name] = self._fault
        wanted = [best] if best else self._topic.standing
        for source in list(self._subscriptions):
            # A topic has one type in a process. Otherwise the old goes on until the new has delivered.
            clashes = any(new.topic == source.topic and new.type_name != source.type_name for new in wanted)
            if source not in wanted and (clashes or best in self._confirmed):
                self._node.link.unsubscribe(self._subscriptions.pop(source))
                self._confirmed.discard(source)
                del self._copies_ns[source]
        for source in wanted:
            if source not in self._subscriptions:
                self._subscriptions[source] = self._subscribe(source)
                self._copies_ns[source] = deque(maxlen=2 * self._topic.depth)

    def _subscribe(self, source: Source) -> Any:
        def receive(taken: Taken) -> None:
            self._confirmed.add(source)
            self._has_heard = True
            is_checked = not (self._topic.is_state or isinstance(taken.message, InputError))
            if not (is_checked and self._is_copy(source, stamp_ns_of(taken.message))):
                self._on_message(taken if len(self._subscriptions) == 1 else taken._replace(lost=0))

        return self._node.link.subscribe(
            source.type_name, source.topic, source.quality, receive, self._topic.wakes
        )

    def _offered(self, topic: str) -> Source | None:
        publishers = self._node.get_publishers_info_by_topic(topic) if topic else []
        offered = {publisher.topic_type for publisher in publishers}
        usable = [name for name in self._topic.type_names if name in offered and is_installed(name)]
        if not usable:
            self._fault = self._fault or self._why_unusable(sorted(offered))
            return None
        profiles = [publisher.qos_profile for publisher in publishers if publisher.topic_type == usable[0]]
        reliable = all(profile.reliability == ReliabilityPolicy.RELIABLE for profile in profiles)
        latched = all(profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for profile in profiles)
        quality = Quality(self._topic.depth, reliable, latched and self._topic.is_state)
        return Source(topic, usable[0], quality)

    def _why_unusable(self, offered: Sequence[str]) -> str:
        if not offered:
            return ""
        if offered[0] in self._topic.type_names:
            return f"it carries {offered[0]}; install {offered[0].split('/')[0]}"
        return f"it carries {offered[0]}, which is none of {', '.join(self._topic.type_names)}"

    def _is_copy(self, source: Source, stamp_ns: int) -> bool:
        """While two subscriptions overlap, each message comes through both, in the same order."""
        awaited_ns = self._copies_ns[source]
        if stamp_ns in awaited_ns:
            for _ in range(awaited_ns.index(stamp_ns) + 1):
                awaited_ns.popleft()
            return True
        for stamps_ns in self._copies_ns.values():
            stamps_ns.append(stamp_ns)
        awaited_ns.clear()
        return False
