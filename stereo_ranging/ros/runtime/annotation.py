"""The annotated image, drawn only while someone listens."""

from __future__ import annotations

from collections import deque
from typing import Any

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.parts import header_message, image_message
from stereo_ranging.ros.messages.rclpy_types import new_message
from stereo_ranging.ros.messages.scenes import read_result
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.inbox import Arrival
from stereo_ranging.ros.runtime.stage_node import StageNode

_CHECK_PERIOD_S = 0.5
_KEPT_PAIRS = 10


class Annotation:
    """Lives beside the colour image, and takes the results only for as long as it needs them."""

    def __init__(self, node: StageNode) -> None:
        self._node = node
        self._output = node.output("sensor_msgs/msg/Image", topics.ANNOTATED_IMAGE, qos.LARGE)
        self._pairs: deque[StereoPair] = deque(maxlen=_KEPT_PAIRS)
        self._results: Any = None
        node.every(_CHECK_PERIOD_S, self._follow_listeners)

    @property
    def is_wanted(self) -> bool:
        return self._results is not None

    def remember(self, pair: StereoPair) -> None:
        if self.is_wanted:
            self._pairs.appendleft(pair)
        else:
            self._pairs.clear()

    def _follow_listeners(self) -> None:
        if self._output.is_heard and not self.is_wanted:
            self._results = self._node.listen(
                "stereo_ranging/msg/TrackedScene", topics.TRACKS, self._draw, qos.LARGE
            )
        elif self.is_wanted and not self._output.is_heard:
            self._node.link.inbox.unsubscribe(self._results)
            self._results = None

    def _draw(self, arrival: Arrival) -> None:
        from stereo_ranging.report.drawing import annotated_image  # Most runs never draw.

        pair = next((pair for pair in self._pairs if pair.stamp_ns == stamp_ns_of(arrival)), None)
        if pair:
            picture = annotated_image(pair, read_result(arrival.message).scene)
            header = header_message(new_message, pair.stamp_ns, pair.rig.camera_frame_id)
            self._output.publish(image_message(new_message, header, picture))
