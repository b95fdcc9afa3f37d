"""Takes on a frame: shares its rectified pair with the other nodes, and finds its boxes and its free road."""

from functools import partial

from stereo_ranging.calibration.correction import corrected, warm_up
from stereo_ranging.calibration.mount import remounted
from stereo_ranging.calibration.sampler import PairSampler
from stereo_ranging.core.evidence import FrameEvidence
from stereo_ranging.core.planning import NO_PATH
from stereo_ranging.core.stopwatch import Stopwatch
from stereo_ranging.detection.box_source import with_box_source
from stereo_ranging.detection.detector import Detector
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.planning.own_path import path_to_view
from stereo_ranging.planning.view.viewer import view_road, warm_up_view
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.objects import detections_message
from stereo_ranging.ros.messages.planning import FRAME_EVIDENCE, PLANNING_TYPES, evidence_message, read_path
from stereo_ranging.ros.messages.wire import new_wire
from stereo_ranging.ros.process import run_node
from stereo_ranging.ros.runtime.annotation import Annotation
from stereo_ranging.ros.runtime.camera_input import CameraFrame, CameraInput
from stereo_ranging.ros.runtime.estimate_channels import DYNAMICS, MOUNT, RIG, VERTICAL
from stereo_ranging.ros.runtime.estimate_exchange import EstimateInput
from stereo_ranging.ros.runtime.inbox import Arrival
from stereo_ranging.ros.runtime.pair_exchange import PairOutput
from stereo_ranging.ros.runtime.stage_node import LinkFactory, StageNode


class DetectionNode(StageNode):
    groups = (
        "stereo",
        "input",
        "camera",
        "detection",
        "road",
        "obstacles",
        "calibration",
        "rectification",
        "tracking",
        "vehicle",
    )

    def __init__(self, make_link: LinkFactory) -> None:
        super().__init__("detection", make_link)
        self._frame_number = 0
        self._pairs, self._samples = PairOutput(self, topics.PAIR), PairOutput(self, topics.SAMPLED_PAIR)
        self._sampler = PairSampler()
        self._detections = self.output("stereo_ranging/msg/Detections", topics.DETECTIONS)
        self._evidence = self.output(FRAME_EVIDENCE, topics.FRAME_EVIDENCE)
        self._annotation = Annotation(self)
        self._vertical, self._by_images = EstimateInput(self, VERTICAL), EstimateInput(self, RIG)
        self._mount, self._dynamics = EstimateInput(self, MOUNT), EstimateInput(self, DYNAMICS)
        self._estimates = self._vertical, self._by_images, self._mount, self._dynamics
        self._path = NO_PATH
        self.listen(PLANNING_TYPES[topics.OWN_PATH], topics.OWN_PATH, self._on_path, wakes=False)
        self._camera = CameraInput(self, self._on_frame)
        self._kernels = self.monitor.kernels = choose_kernels(self.parameters.stereo.backend)
        warm_up()
        warm_up_view()
        asked = self.parameters.detection.boxes
        self._choose_boxes(has_recorded_boxes=asked == "recorded")
        if asked in ("auto", "recorded") and self._source["detection.boxes"] != "model":
            self._camera.listen_to_boxes(on_first=partial(self._choose_boxes, has_recorded_boxes=True))

    def _choose_boxes(self, has_recorded_boxes: bool) -> None:
        settled = with_box_source(self.parameters, has_recorded_boxes)
        self._source = {
            "detection.boxes": settled.detection.boxes,
            "detection.model": settled.detection.model,
        }
        self._detector = Detector(settled, self._kernels)
        self.monitor.facts["boxes"] = settled.detection.boxes
        if provider := self._detector.provider:
            self.monitor.facts["provider"] = provider
        self.get_logger().info(f"boxes come from: {settled.detection.boxes} {provider}".strip())
        if settled.detection.boxes == "recorded":
            self._camera.await_boxes()
        self.use_parameters()

    def use_parameters(self) -> None:
        self._detector.parameters = self.parameters.with_values(self._source)

    def _on_path(self, arrival: Arrival) -> None:
        self._path = read_path(arrival.message)

    def _on_frame(self, frame: CameraFrame) -> None:
        if all(estimate.is_ready for estimate in self._estimates):
            self.offer_frame(frame.left.number, frame.arrived_s, partial(self._detect, frame))

    def _detect(self, frame: CameraFrame) -> None:
        needs_colour = self._source["detection.boxes"] == "model" or self._annotation.is_wanted
        raw = self._camera.pair(frame, needs_colour)
        recorded = self._camera.boxes(frame, raw)
        self._frame_number += 1
        vertical = self._vertical.for_frame(self._frame_number, raw.rig)
        by_images = self._by_images.for_frame(self._frame_number, raw.rig)
        mount_error = self._mount.for_frame(self._frame_number, raw.rig)
        dynamics = self._dynamics.for_frame(self._frame_number, raw.rig)
        is_sampled = self._sampler.takes(raw.stamp_ns, self.parameters, dynamics.sample_period_s)
        path = path_to_view(self._path, by_images.odometry)
        lag, vehicle = dynamics.lag(raw, by_images.odometry), self.parameters.vehicle
        warp = by_images.misalignment, lag.turn_px
        with Stopwatch() as watch:
            pair = remounted(corrected(raw, *warp), mount_error)
        # The pair goes first, so that dense matching runs beside the detector.
        self._pairs.publish(pair, self._frame_number, vertical)
        self._annotation.remember(pair)
        with watch:
            detections = self._detector.detect(pair, recorded, vertical, path)
            view = view_road(pair, detections.road, vertical.offset_px, path, vehicle, lag.ahead_baselines)
        found = detections_message(
            new_wire, detections, pair.rig.camera_frame_id, self._frame_number, watch.ms
        )
        awaits = is_sampled and dynamics.is_awaited
        evidence = FrameEvidence.of(detections, view, warp, raw.stamp_gap_ns, awaits)
        self._evidence.publish(
            evidence_message(new_wire, evidence, detections.objects, found.header, self._frame_number)
        )
        self._detections.publish(found)
        if is_sampled:
            self._samples.publish(raw, self._frame_number, vertical)

    def reset(self, unrelated: bool) -> None:
        for estimate in self._estimates:
            estimate.reset(unrelated)
        self._sampler = PairSampler()
        if unrelated:
            self._path = NO_PATH
            self._detector.reset()


def main() -> None:
    run_node(DetectionNode)


if __name__ == "__main__":
    main()
