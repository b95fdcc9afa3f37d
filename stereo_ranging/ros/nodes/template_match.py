"""Matches each box of a frame between the two images."""

from functools import partial
from typing import Any

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.core.stamp_join import StampJoin
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.matching.matcher import Matcher, PendingMatch
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.objects import read_detections
from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.process import run_node
from stereo_ranging.ros.runtime.disparities_output import DisparitiesOutput
from stereo_ranging.ros.runtime.pair_exchange import PairInput, ReceivedPair
from stereo_ranging.ros.runtime.stage_node import Arrival, StageNode
from stereo_ranging.ros.runtime.synchronizer import stamp_join

_Checked = tuple[PendingMatch, ReceivedPair]


class TemplateMatchNode(StageNode):
    groups = ("stereo", "template", "refinement", "pair_check")

    def __init__(self, **options: Any) -> None:
        super().__init__("template_match", **options)
        self._join: StampJoin[_Checked, Message] = stamp_join()
        self._output = DisparitiesOutput(self)
        PairInput(self, topics.PAIR, self._on_pair, copies=False)
        self.listen("stereo_ranging/msg/Detections", topics.DETECTIONS, self._on_detections)
        self.expect(topics.DETECTIONS)
        kernels = self.monitor.kernels = choose_kernels(self.parameters.stereo.backend)
        self._matcher = Matcher(self.parameters, kernels, templates=True, dense=False)
        self.stages = [self._matcher]

    def _on_pair(self, received: ReceivedPair) -> None:
        """The pair is checked at once, while its boxes are still being found."""
        match = self._matcher.submit(received.pair, received.vertical)
        self._offer(self._join.add(0, received.pair.stamp_ns, (match, received)), received.arrived_s)

    def _on_detections(self, arrival: Arrival) -> None:
        self._offer(self._join.add(1, stamp_ns_of(arrival), arrival.message), arrival.at_s)

    def _offer(self, joined: list[tuple[_Checked, Message]], arrived_s: float) -> None:
        for checked, found in joined:
            self.offer_frame(found.frame_number, arrived_s, partial(self._match, *checked, found))

    def _match(self, match: PendingMatch, received: ReceivedPair, found: Message) -> None:
        disparities = match.result(read_detections(found))
        if received.is_intact():
            self._output.publish(disparities, match, found)

    def reset(self, unrelated: bool) -> None:
        if unrelated:
            self._matcher.reset()


def main() -> None:
    run_node(TemplateMatchNode)


if __name__ == "__main__":
    main()
