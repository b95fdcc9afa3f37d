"""Makes a dense disparity map and, when it is the primary method, each box's disparity from it."""

from functools import partial
from typing import Any

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.core.stamp_join import StampJoin
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.matching.matcher import Matcher, PendingMatch
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.images import disparity_image_message, map_message, points_message
from stereo_ranging.ros.messages.objects import read_detections
from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.messages.rclpy_types import new_message
from stereo_ranging.ros.messages.wire import new_wire
from stereo_ranging.ros.process import run_node
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.disparities_output import DisparitiesOutput
from stereo_ranging.ros.runtime.pair_exchange import PairInput, ReceivedPair
from stereo_ranging.ros.runtime.stage_node import Arrival, StageNode
from stereo_ranging.ros.runtime.synchronizer import stamp_join


class DenseDisparityNode(StageNode):
    groups = ("stereo", "dense", "pair_check")
    opencv_threads = is_slow = True

    def __init__(self, **options: Any) -> None:
        super().__init__("dense_disparity", **options)
        self._is_primary = self.parameters.stereo.method != "template"
        self._images = self.output("stereo_msgs/msg/DisparityImage", topics.DISPARITY, qos.LARGE)
        self._points = self.output("sensor_msgs/msg/PointCloud2", topics.POINTS, qos.LARGE)
        PairInput(self, topics.PAIR, self._on_pair, copies=True)
        self.expect(topics.PAIR)
        if self._is_primary:
            self._join: StampJoin[PendingMatch, Message] = stamp_join()
            self._maps = self.output("stereo_ranging/msg/DisparityMap", topics.DISPARITY_MAP, qos.LARGE)
            self._objects = DisparitiesOutput(self)
            self.listen("stereo_ranging/msg/Detections", topics.DETECTIONS, self._on_detections)
        kernels = self.monitor.kernels = choose_kernels(self.parameters.stereo.backend)
        self._matcher = Matcher(self.parameters, kernels, templates=False, dense=True)
        self.stages = [self._matcher]

    def _on_pair(self, received: ReceivedPair) -> None:
        self.offer_frame(received.frame_number, received.arrived_s, partial(self._make_map, received))

    def _make_map(self, frame: ReceivedPair) -> None:
        match = self._matcher.submit(frame.pair, frame.vertical)
        dense = match.disparity_map
        assert dense
        if self._is_primary:
            self._measure_objects(self._join.add(0, dense.stamp_ns, match))
            self._maps.publish(map_message(new_wire, dense, frame.frame_number))
        if self._images.has_subscribers:
            self._images.publish(disparity_image_message(new_message, dense))
        if self._points.has_subscribers:
            self._points.publish(points_message(new_message, dense, match.pair.left))

    def _on_detections(self, arrival: Arrival) -> None:
        self._measure_objects(self._join.add(1, stamp_ns_of(arrival), arrival.message))

    def _measure_objects(self, joined: list[tuple[PendingMatch, Message]]) -> None:
        """The map is made while the detector runs, so either of the two may come second."""
        for match, found in joined:
            self._objects.publish(match.result(read_detections(found)), match, found)

    def reset(self, unrelated: bool) -> None:
        if unrelated:
            self._matcher.reset()


def main() -> None:
    run_node(DenseDisparityNode)


if __name__ == "__main__":
    main()
