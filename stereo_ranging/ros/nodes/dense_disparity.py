"""Makes a dense disparity map and, when it is the primary method, each box's disparity from it."""

from functools import partial
from typing import NamedTuple

from stereo_ranging.core.disparity_map import DisparityMap
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.core.stopwatch import Stopwatch
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.matching.dense import DenseMatcher
from stereo_ranging.matching.dense_objects import object_disparities
from stereo_ranging.matching.pair_check import PairCheck, trusted_detections
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.images import disparity_image_message, map_message, points_message, read_pair
from stereo_ranging.ros.messages.objects import disparities_message, read_detections
from stereo_ranging.ros.messages.parts import read_estimate
from stereo_ranging.ros.messages.rclpy_types import new_message
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.inbox import Arrival
from stereo_ranging.ros.runtime.join import Join
from stereo_ranging.ros.runtime.process import run_node
from stereo_ranging.ros.runtime.stage_node import StageNode


class _Matched(NamedTuple):
    dense: DisparityMap
    vertical: OffsetEstimate
    pair_fault: str
    match_ms: float


class DenseDisparityNode(StageNode):
    groups = ("stereo", "dense", "pair_check")

    def __init__(self) -> None:
        super().__init__("dense_disparity")
        self._is_primary = self.parameters.stereo.method != "template"
        self._images = self.output("stereo_msgs/msg/DisparityImage", topics.DISPARITY, qos.LARGE)
        self._points = self.output("sensor_msgs/msg/PointCloud2", topics.POINTS, qos.LARGE)
        self.listen("stereo_ranging/msg/StereoPair", topics.PAIR, self._on_pair, qos.LARGE)
        self.expect(topics.PAIR)
        if self._is_primary:
            self._join = Join((topics.DISPARITY_MAP, topics.DETECTIONS))
            self._maps = self.output("stereo_ranging/msg/DisparityMap", topics.DISPARITY_MAP, qos.LARGE)
            self._objects = self.output("stereo_ranging/msg/ObjectDisparities", topics.OBJECT_DISPARITIES)
            self.listen("stereo_ranging/msg/Detections", topics.DETECTIONS, self._measure_objects)
        kernels = self.monitor.kernels = choose_kernels(self.parameters.stereo.backend)
        self._check, self._matcher = PairCheck(self.parameters), DenseMatcher(self.parameters, kernels)
        self.stages = [self._check, self._matcher]

    def _on_pair(self, arrival: Arrival) -> None:
        self.offer_frame(arrival.message.frame_number, arrival.at_s, partial(self._match, arrival))

    def _match(self, arrival: Arrival) -> None:
        pair, vertical = read_pair(arrival.message), read_estimate(arrival.message.vertical_offset)
        fault = self._check.fault(pair, vertical.offset_px)
        with Stopwatch() as watch:
            dense = self._matcher.submit(pair, vertical.offset_px, fault).result()
        if self._is_primary:
            matched = _Matched(dense, vertical, fault, watch.ms)
            self._measure_objects(arrival.carrying(topics.DISPARITY_MAP, matched))
            self._maps.publish(map_message(new_message, dense, arrival.message.frame_number))
        if self._images.is_heard:
            self._images.publish(disparity_image_message(new_message, dense))
        if self._points.is_heard:
            self._points.publish(points_message(new_message, dense, pair.left))

    def _measure_objects(self, arrival: Arrival) -> None:
        """The map is made while the detector runs, so either of the two may come second."""
        joined = self._join.add(arrival)
        if not joined:
            return
        (dense, vertical, fault, map_ms), found = joined[0].message.payload, joined[1].message
        detections = trusted_detections(read_detections(found), fault)
        with Stopwatch() as watch:
            disparities = object_disparities(dense, detections, self.parameters, fault)
        match_ms = map_ms + watch.ms
        self._objects.publish(
            disparities_message(
                new_message, disparities, found.frame_number, vertical, found.detect_ms, match_ms
            )
        )
        self.monitor.note_matches(disparities)

    def reset(self, unrelated: bool) -> None:
        if unrelated:
            self._check.reset()


def main() -> None:
    run_node(DenseDisparityNode, opencv_threads=None)


if __name__ == "__main__":
    main()
