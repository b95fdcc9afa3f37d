"""Listens to another node's boxes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from time import monotonic

from stereo_ranging.conversions.boxes import BOX_TYPES
from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.conversions.late_boxes import QUEUE_SIZE, LateBoxes, PairTime
from stereo_ranging.conversions.pairing import StampWatch
from stereo_ranging.core.objects import Detection
from stereo_ranging.detection.scheduling import Answer
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.runtime.sensor_input import SensorInput, SensorTopic
from stereo_ranging.ros.runtime.stage_node import Arrival, StageNode

_TOPIC = SensorTopic(topics.BOXES, ("stereo_ranging/msg/Detections", *BOX_TYPES), QUEUE_SIZE)


class BoxesInput:
    def __init__(self, node: StageNode, watch: StampWatch) -> None:
        if node.link.is_lockstep:  # A pair's boxes are then sent before it, with exactly its stamp.
            watch = StampWatch(replace(node.parameters.input, approximate_sync=False))
        self._node, self._is_expected = node, False
        self.timing = LateBoxes(watch, node.parameters.input.box_wait_s)
        node.monitor.findings.append(self.timing.findings)

    def listen(self, on_first: Callable[[], None]) -> None:
        def on_boxes(arrival: Arrival) -> None:
            if not self._is_expected:
                on_first()
            message = arrival.message
            boxes = message.detections if hasattr(message, "detections") else message.objects
            self.timing.add_boxes(stamp_ns_of(arrival), arrival.at_s, message, is_empty=not boxes)

        SensorInput(self._node, _TOPIC, on_boxes)

    def expect(self) -> None:
        self._is_expected = True
        self._node.expect(topics.BOXES)

    def is_awaited(self, pair: PairTime) -> bool:
        return (
            self._is_expected and not self._node.link.is_lockstep and self.timing.must_wait(pair, monotonic())
        )

    def take(self, pair: PairTime, read: Callable[[Message], Sequence[Detection]]) -> Answer | None:
        """Boxes that cannot be read do not spoil the pair."""
        (stamp_ns, message), found = self.timing.take(pair), []
        if message:
            self._node.run_guarded(lambda: found.append(Answer(stamp_ns, read(message))))
        return found[0] if found else None
