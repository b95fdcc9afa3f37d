"""Matches each box of a frame between the two images."""

from functools import partial

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.core.stamp_join import StampJoin
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.matching.matcher import Matcher, PendingMatch
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.images import read_pair
from stereo_ranging.ros.messages.objects import disparities_message, read_detections
from stereo_ranging.ros.messages.parts import Message, read_estimate
from stereo_ranging.ros.messages.rclpy_types import new_message
from stereo_ranging.ros.process import run_node
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.inbox import Arrival
from stereo_ranging.ros.runtime.stage_node import LinkFactory, StageNode


class TemplateMatchNode(StageNode):
    groups = ("stereo", "template", "refinement", "pair_check")

    def __init__(self, make_link: LinkFactory) -> None:
        super().__init__("template_match", make_link)
        self._join: StampJoin[PendingMatch, Message] = StampJoin()
        self._output = self.output("stereo_ranging/msg/ObjectDisparities", topics.OBJECT_DISPARITIES)
        self.listen("stereo_ranging/msg/StereoPair", topics.PAIR, self._on_pair, qos.LARGE)
        self.listen("stereo_ranging/msg/Detections", topics.DETECTIONS, self._on_detections)
        self.expect(topics.DETECTIONS)
        kernels = self.monitor.kernels = choose_kernels(self.parameters.stereo.backend)
        self._matcher = Matcher(self.parameters, kernels, templates=True, dense=False)
        self.stages = [self._matcher]

    def _on_pair(self, arrival: Arrival) -> None:
        """The pair is checked at once, while its boxes are still being found."""
        match = self._matcher.submit(
            read_pair(arrival.message), read_estimate(arrival.message.vertical_offset)
        )
        self._offer(self._join.add(0, stamp_ns_of(arrival), match), arrival.at_s)

    def _on_detections(self, arrival: Arrival) -> None:
        self._offer(self._join.add(1, stamp_ns_of(arrival), arrival.message), arrival.at_s)

    def _offer(self, joined: list[tuple[PendingMatch, Message]], arrived_s: float) -> None:
        for match, found in joined:
            self.offer_frame(found.frame_number, arrived_s, partial(self._match, match, found))

    def _match(self, match: PendingMatch, found: Message) -> None:
        disparities = match.result(read_detections(found))
        self._output.publish(
            disparities_message(
                new_message, disparities, found.frame_number, match.vertical, found.detect_ms, match.match_ms
            )
        )
        self.monitor.note_matches(disparities)

    def reset(self, unrelated: bool) -> None:
        if unrelated:
            self._matcher.reset()


def main() -> None:
    run_node(TemplateMatchNode)


if __name__ == "__main__":
    main()
