"""Between nodes in one process, a message is handed over as it is. Others still get it through ROS."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable
from threading import get_ident
from time import monotonic
from typing import Any, ClassVar

from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.link import Link, Output, Receiver, Taken

_Reader = Callable[[Message], None]


class _InnerOutput(Output):
    def __init__(self, publisher: Any, readers: list[_Reader], is_latched: bool) -> None:
        super().__init__(publisher)
        self._readers, self._is_latched = readers, is_latched

    @property
    def has_subscribers(self) -> bool:
        return bool(self._readers) or super().has_subscribers

    def publish(self, message: Message) -> None:
        if self._is_latched or super().has_subscribers:
            super().publish(message)
        for post in self._readers:
            post(message)


class ComposedLink(Link):
    """All the nodes are made before any of them works, so none misses a latched message."""

    is_in_one_process = True
    _readers: ClassVar[dict[str, list[_Reader]]] = defaultdict(list)

    def __init__(self, node: Any) -> None:
        super().__init__(node)
        self._queues: list[tuple[deque[Taken], Receiver]] = []
        self._guard = node.create_guard_condition(self.deliver)

    def output(self, type_name: str, topic: str, quality: qos.Quality) -> Output:
        if topic not in topics.BETWEEN_NODES:
            return super().output(type_name, topic, quality)
        publisher = qos.create_publisher(self._node, type_name, topic, quality)
        return _InnerOutput(publisher, self._readers[topic], quality.latched)

    def subscribe(
        self, type_name: str, topic: str, quality: qos.Quality, receive: Receiver, wakes: bool
    ) -> Any:
        if topic not in topics.BETWEEN_NODES:
            return super().subscribe(type_name, topic, quality, receive, wakes)
        queue: deque[Taken] = deque(maxlen=quality.depth)
        self._queues.append((queue, receive))

        def post(message: Message) -> None:
            queue.append(Taken(message, monotonic()))
            self.has_mail |= wakes
            if wakes and get_ident() != self.thread:
                self._guard.trigger()

        self._readers[topic].append(post)
        return None

    def deliver(self) -> None:
        self.has_mail = False
        for queue, receive in self._queues:
            while queue:
                receive(queue.popleft())
