"""Between nodes in one process, a message is handed over as it is. Others still get it through ROS."""

from __future__ import annotations

from collections import defaultdict
from typing import Any, ClassVar

from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.inbox import Mailbox, Receiver
from stereo_ranging.ros.runtime.link import Link, Output

_INNER_TOPICS = (
    topics.PAIR,
    topics.SAMPLED_PAIR,
    topics.DETECTIONS,
    topics.FRAME_EVIDENCE,
    topics.OBJECT_DISPARITIES,
    topics.OBJECT_PROFILES,
    topics.DISPARITY_MAP,
    topics.VERTICAL_OFFSET,
    topics.DISPARITY_OFFSET,
    topics.RIG_UPDATE,
    topics.MOUNT_UPDATE,
)


class _InnerOutput(Output):
    def __init__(self, publisher: Any, mailboxes: list[Mailbox], is_latched: bool) -> None:
        super().__init__(publisher)
        self._mailboxes, self._is_latched = mailboxes, is_latched

    @property
    def is_heard(self) -> bool:
        return bool(self._mailboxes) or super().is_heard

    def publish(self, message: Message) -> None:
        if self._is_latched or super().is_heard:
            super().publish(message)
        for mailbox in self._mailboxes:
            mailbox.post(message)


class ComposedLink(Link):
    """All the nodes are made before any of them works, so none misses a latched message."""

    is_in_one_process = True
    _mailboxes: ClassVar[dict[str, list[Mailbox]]] = defaultdict(list)

    def output(self, type_name: str, topic: str, quality: qos.Quality) -> Output:
        if topic not in _INNER_TOPICS:
            return super().output(type_name, topic, quality)
        publisher = qos.create_publisher(self._node, type_name, topic, quality)
        return _InnerOutput(publisher, self._mailboxes[topic], quality.latched)

    def subscribe(
        self, type_name: str, topic: str, quality: qos.Quality, receive: Receiver, wakes: bool
    ) -> Any:
        if topic not in _INNER_TOPICS:
            return super().subscribe(type_name, topic, quality, receive, wakes)
        mailbox = self.inbox.open_mailbox(quality.depth, receive, wakes)
        self._mailboxes[topic].append(mailbox)
        return mailbox
