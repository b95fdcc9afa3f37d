"""Takes on a frame: shares its rectified pair with the other nodes, and finds its boxes and its free road."""

from functools import partial
from typing import Any

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.conversions.late_boxes import PairTime
from stereo_ranging.core.planning import NO_PATH
from stereo_ranging.detection.box_source import with_box_source
from stereo_ranging.health.tuning import MAX_BOXES_AGE_S
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.objects import detections_message
from stereo_ranging.ros.messages.planning import FRAME_EVIDENCE, PLANNING_TYPES, evidence_message, read_path
from stereo_ranging.ros.messages.wire import new_wire
from stereo_ranging.ros.process import run_node
from stereo_ranging.ros.runtime.annotation import Annotation
from stereo_ranging.ros.runtime.boxes_input import BoxesInput
from stereo_ranging.ros.runtime.camera_input import CameraFrame, CameraInput
from stereo_ranging.ros.runtime.estimate_exchange import EstimateInput
from stereo_ranging.ros.runtime.pair_exchange import PairOutput
from stereo_ranging.ros.runtime.stage_node import Arrival, StageNode
from stereo_ranging.wiring.images import ImagePipeline

_ESTIMATES = "vertical", "by_images", "mount", "dynamics"
_TOO_SLOW = (
    f"its boxes are over {MAX_BOXES_AGE_S:g} s old; lower detection.pixel_budget, take a smaller model, "
    "or set detection.background to false so that frames wait for it"
)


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

    def __init__(self, **options: Any) -> None:
        super().__init__("detection", **options)
        self._frame_number = 0
        self._pairs, self._samples = PairOutput(self, topics.PAIR), PairOutput(self, topics.SAMPLED_PAIR)
        self._detections = self.output("stereo_ranging/msg/Detections", topics.DETECTIONS)
        self._evidence = self.output(FRAME_EVIDENCE, topics.FRAME_EVIDENCE)
        self._annotation = Annotation(self)
        self._estimates = EstimateInput(self, _ESTIMATES, held=_ESTIMATES)
        self._path = NO_PATH
        self.listen(PLANNING_TYPES[topics.OWN_PATH], topics.OWN_PATH, self._on_path, wakes=False)
        self._camera = CameraInput(self, self._on_frame)
        self._boxes = BoxesInput(self, self._camera.watch)
        self._kernels = self.monitor.kernels = choose_kernels(self.parameters.stereo.backend)
        asked = self.parameters.detection.boxes
        self._choose_boxes(has_recorded_boxes=asked == "recorded")
        if asked in ("auto", "recorded") and self._source["detection.boxes"] != "model":
            self._boxes.listen(on_first=partial(self._choose_boxes, has_recorded_boxes=True))

    def _choose_boxes(self, has_recorded_boxes: bool) -> None:
        settled = with_box_source(self.parameters, has_recorded_boxes)
        self._source = {
            "detection.boxes": settled.detection.boxes,
            "detection.model": settled.detection.model,
        }
        self._images = ImagePipeline(settled, self._kernels, is_live=not self.link.is_lockstep)
        self.at_exit.append(self._images.detector.close)
        self.monitor.facts["boxes"] = settled.detection.boxes
        if provider := self._images.detector.provider:
            self.monitor.facts["provider"] = provider
        self.get_logger().info(f"boxes come from: {settled.detection.boxes} {provider}".strip())
        if settled.detection.boxes == "recorded":
            self._boxes.expect()
        self.use_parameters()

    def use_parameters(self) -> None:
        self._images.parameters = self.parameters.with_values(self._source)

    def _on_path(self, arrival: Arrival) -> None:
        self._path = read_path(arrival.message)

    def _on_frame(self, frame: CameraFrame) -> None:
        pair = self._boxes.timing.add_pair(stamp_ns_of(frame.left), frame.arrived_s)

        def is_ready() -> bool:
            return self._estimates.is_ready() and not self._boxes.is_awaited(pair)

        self.offer_frame(frame.left.number, frame.arrived_s, partial(self._detect, frame, pair), is_ready)

    def _detect(self, frame: CameraFrame, pair: PairTime) -> None:
        needs_colour = self._source["detection.boxes"] == "model" or self._annotation.is_wanted
        raw = self._camera.pair(frame, needs_colour)
        recorded = self._boxes.take(pair, partial(self._camera.boxes, pair=raw))
        self._frame_number = number = self._frame_number + 1
        known = self._estimates.for_frame(number, raw.rig)
        corrected = self._images.correct(raw, known)
        # Dense matching can run meanwhile. Template matching would only be woken twice.
        is_dense = self.parameters.stereo.method != "template"
        if is_dense:
            self._pairs.publish(corrected.pair, number, known.vertical)
        self._annotation.remember(corrected.pair)
        detections, evidence, detect_ms = self._images.look(corrected, recorded, self._path)
        self._report_age(evidence.boxes_age_s)
        found = detections_message(new_wire, detections, raw.rig.camera_frame_id, number, detect_ms)
        self._evidence.publish(evidence_message(new_wire, evidence, detections.objects, found.header, number))
        if not is_dense:
            self._pairs.publish(corrected.pair, number, known.vertical)
        self._detections.publish(found)
        if corrected.is_sampled:
            self._samples.publish(raw, number, known.vertical)

    def _report_age(self, age_s: float) -> None:
        self.monitor.facts["boxes_age_ms"] = f"{age_s * 1000:.0f}"
        is_late = age_s > MAX_BOXES_AGE_S and self._source["detection.boxes"] == "model"
        self.monitor.note("detector too slow", _TOO_SLOW * is_late)

    def reset(self, unrelated: bool) -> None:
        self._estimates.reset(unrelated)
        self._images.reset(unrelated)
        if unrelated:
            self._path = NO_PATH


def main() -> None:
    run_node(DetectionNode)


if __name__ == "__main__":
    main()
