"""Learns the vertical offset between the cameras, beside the frame path."""

from functools import partial

from stereo_ranging.calibration.rectification import RectificationEstimator
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.images import read_pair
from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.process import run_node
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.inbox import Arrival
from stereo_ranging.ros.runtime.offset_exchange import EstimatedOffset
from stereo_ranging.ros.runtime.stage_node import LinkFactory, StageNode


class RectificationOffsetNode(StageNode):
    groups = ("stereo", "rectification", "pair_check", "calibration")
    drops_matter = False

    def __init__(self, make_link: LinkFactory) -> None:
        super().__init__("rectification_offset", make_link)
        kernels = self.monitor.kernels = choose_kernels(self.parameters.stereo.backend)
        self._estimator = RectificationEstimator(self.parameters, kernels)
        self.stages = [self._estimator]
        self._offset = EstimatedOffset(self, topics.VERTICAL_OFFSET, "vertical", self._estimator)
        self.listen("stereo_ranging/msg/StereoPair", topics.SAMPLED_PAIR, self._on_pair, qos.LARGE)
        self.expect(topics.SAMPLED_PAIR)
        self.link.lower_priority()

    def _on_pair(self, arrival: Arrival) -> None:
        if self._offset.is_ready:
            self.offer_frame(arrival.number, arrival.at_s, partial(self._search, arrival.message))

    def _search(self, message: Message) -> None:
        pair = read_pair(message)
        self._offset.before_frame(pair.rig)
        self._estimator.submit(pair).result()
        self._offset.after_frame(message)

    def reset(self, unrelated: bool) -> None:
        self._offset.reset(unrelated)

    def finish(self) -> None:
        self._offset.save()


def main() -> None:
    run_node(RectificationOffsetNode)


if __name__ == "__main__":
    main()
