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
from stereo_ranging.ros.runtime.stage_node import Arrival, StageNode

_KEPT_PAIRS = 10
_DRAWN = {topic: PLANNING_TYPES[topic] for topic in (topics.LEAD, topics.OWN_PATH, topics.FREE_DISTANCE)}
_DRAWN[topics.TRACKS] = "stereo_ranging/msg/TrackedScene"


class Annotation:
    """Lives beside the colour image, and takes the results only for as long as it needs them."""

    def __init__(self, node: StageNode) -> None:
        self._node = node
        self._output = node.output("sensor_msgs/msg/Image", topics.ANNOTATED_IMAGE, qos.LARGE)
        self._frames: deque[tuple[StereoPair, dict[str, Message]]] = deque(maxlen=_KEPT_PAIRS)
        self._subscriptions: list[Any] = []
        node.poll(self._follow_listeners)

    @property
    def is_wanted(self) -> bool:
        return bool(self._subscriptions)

    def remember(self, pair: StereoPair) -> None:
        if self.is_wanted:
            self._frames.appendleft((pair, {}))

    def _follow_listeners(self) -> None:
        if self._output.has_subscribers and not self.is_wanted:
            self._subscriptions = [self._node.listen(_DRAWN[one], one, self._on_result) for one in _DRAWN]
        elif self.is_wanted and not self._output.has_subscribers:
            self._frames.clear()
            while self._subscriptions:
                self._node.link.unsubscribe(self._subscriptions.pop())

    def _on_result(self, arrival: Arrival) -> None:
        """A pair is drawn once it has all its results, in whichever order they come."""
        for pair, results in self._frames:
            if pair.stamp_ns == stamp_ns_of(arrival):
                results[arrival.topic] = arrival.message
                if len(results) == len(_DRAWN):
                    self._draw(pair, results)
                return

    def _draw(self, pair: StereoPair, results: dict[str, Message]) -> None:
        from stereo_ranging.report.drawing import annotated_image  # Most runs never draw.

        scene = with_planning(read_result(results.pop(topics.TRACKS)).scene, results)
        results.clear()
        header = header_message(new_message, pair.stamp_ns, pair.rig.camera_frame_id)
        self._output.publish(image_message(new_message, header, annotated_image(pair, scene)))
