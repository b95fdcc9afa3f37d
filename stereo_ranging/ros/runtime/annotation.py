"""The annotated image, drawn only while someone listens."""

from __future__ import annotations

from collections import deque
from typing import Any

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.parts import Message, header_message, image_message
from stereo_ranging.ros.messages.planning import PLANNING_TYPES, with_planning
from stereo_ranging.ros.messages.rclpy_types import new_message
from stereo_ranging.ros.messages.scenes import read_result
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.inbox import Arrival
from stereo_ranging.ros.runtime.stage_node import StageNode

_CHECK_PERIOD_S = 0.5
_KEPT_PAIRS = 10
_DRAWN_TOPICS = (topics.LEAD, topics.OWN_PATH, topics.FREE_DISTANCE)


class Annotation:
    """Lives beside the colour image, and takes the results only for as long as it needs them."""

    def __init__(self, node: StageNode) -> None:
        self._node = node
        self._output = node.output("sensor_msgs/msg/Image", topics.ANNOTATED_IMAGE, qos.LARGE)
        self._pairs: deque[StereoPair] = deque(maxlen=_KEPT_PAIRS)
        self._subscriptions: list[Any] = []
        self._planning: dict[str, Message] = {}
        node.every(_CHECK_PERIOD_S, self._follow_listeners)

    @property
    def is_wanted(self) -> bool:
        return bool(self._subscriptions)

    def remember(self, pair: StereoPair) -> None:
        if self.is_wanted:
            self._pairs.appendleft(pair)
        else:
            self._pairs.clear()

    def _follow_listeners(self) -> None:
        if self._output.is_heard and not self.is_wanted:
            listen = self._node.listen
            self._subscriptions = [
                *(listen(PLANNING_TYPES[one], one, self._on_planning, wakes=False) for one in _DRAWN_TOPICS),
                listen("stereo_ranging/msg/TrackedScene", topics.TRACKS, self._draw, qos.LARGE),
            ]
        elif self.is_wanted and not self._output.is_heard:
            while self._subscriptions:
                self._node.link.inbox.unsubscribe(self._subscriptions.pop())

    def _on_planning(self, arrival: Arrival) -> None:
        self._planning[arrival.topic] = arrival.message

    def _draw(self, arrival: Arrival) -> None:
        from stereo_ranging.report.drawing import annotated_image  # Most runs never draw.

        pair = next((pair for pair in self._pairs if pair.stamp_ns == stamp_ns_of(arrival)), None)
        if pair:
            scene = with_planning(read_result(arrival.message).scene, self._planning)
            picture = annotated_image(pair, scene)
            header = header_message(new_message, pair.stamp_ns, pair.rig.camera_frame_id)
            self._output.publish(image_message(new_message, header, picture))
