"""Matches each box of a frame between the two images."""

from functools import partial

from stereo_ranging.core.stopwatch import Stopwatch
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.matching.pair_check import PairCheck, trusted_detections
from stereo_ranging.matching.template import TemplateMatcher
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.images import read_pair
from stereo_ranging.ros.messages.objects import disparities_message, read_detections
from stereo_ranging.ros.messages.parts import Message, read_estimate
from stereo_ranging.ros.messages.rclpy_types import new_message
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.inbox import Arrival
from stereo_ranging.ros.runtime.join import Join
from stereo_ranging.ros.runtime.process import run_node
from stereo_ranging.ros.runtime.stage_node import StageNode


class TemplateMatchNode(StageNode):
    groups = ("stereo", "template", "refinement", "pair_check")

    def __init__(self) -> None:
        super().__init__("template_match")
        self._join = Join((topics.PAIR, topics.DETECTIONS))
        self._output = self.output("stereo_ranging/msg/ObjectDisparities", topics.OBJECT_DISPARITIES)
        self.listen("stereo_ranging/msg/StereoPair", topics.PAIR, self._on_pair, qos.LARGE)
        self.listen("stereo_ranging/msg/Detections", topics.DETECTIONS, self._on_input)
        self.expect(topics.DETECTIONS)
        kernels = self.monitor.kernels = choose_kernels(self.parameters.stereo.backend)
        self._check, self._matcher = PairCheck(self.parameters), TemplateMatcher(self.parameters, kernels)
        self.stages = [self._check, self._matcher]

    def _on_pair(self, arrival: Arrival) -> None:
        """The pair is checked at once, while its boxes are still being found."""
        frame = arrival.message
        fault = self._check.fault(read_pair(frame), frame.vertical_offset.offset_px)
        self._on_input(arrival.carrying(topics.PAIR, (frame, fault)))

    def _on_input(self, arrival: Arrival) -> None:
        if joined := self._join.add(arrival):
            (frame, fault), found = joined[0].message.payload, joined[1].message
            self.offer_frame(frame.frame_number, arrival.at_s, partial(self._match, frame, fault, found))

    def _match(self, frame: Message, fault: str, found: Message) -> None:
        pair, vertical = read_pair(frame), read_estimate(frame.vertical_offset)
        detections = trusted_detections(read_detections(found), fault)
        with Stopwatch() as watch:
            disparities = self._matcher.match(pair, detections, vertical, fault)
        self._output.publish(
            disparities_message(
                new_message, disparities, frame.frame_number, vertical, found.detect_ms, watch.ms
            )
        )
        self.monitor.note_matches(disparities)

    def reset(self, unrelated: bool) -> None:
        if unrelated:
            self._check.reset()


def main() -> None:
    run_node(TemplateMatchNode)


if __name__ == "__main__":
    main()
