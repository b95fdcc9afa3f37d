"""Turns disparities into ranges, tracks and the lead. It also offers the service that resets calibration."""

import logging
from collections import deque
from functools import partial
from time import monotonic
from typing import Any

from std_srvs.srv import Trigger

from stereo_ranging.core.evidence import NO_EVIDENCE
from stereo_ranging.core.objects import TrackedScene
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.stopwatch import Stopwatch
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.autoware import (
    DETECTED_OBJECTS,
    TRACKED_OBJECTS,
    detected_objects_message,
    tracked_objects_message,
)
from stereo_ranging.ros.messages.calibration import RIG_STATE, rig_state_message
from stereo_ranging.ros.messages.markers import track_markers
from stereo_ranging.ros.messages.objects import read_disparities
from stereo_ranging.ros.messages.parts import Message, is_same_frame, read_estimate
from stereo_ranging.ros.messages.planning import (
    FRAME_EVIDENCE,
    PLANNING_TYPES,
    planning_message,
    read_evidence,
)
from stereo_ranging.ros.messages.rclpy_types import is_installed, new_message
from stereo_ranging.ros.messages.scenes import detections_3d_message, result_message
from stereo_ranging.ros.messages.wire import new_wire
from stereo_ranging.ros.process import run_node
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.estimate_exchange import EstimateInput
from stereo_ranging.ros.runtime.odometry_input import listen_to_odometry
from stereo_ranging.ros.runtime.stage_node import Arrival, StageNode
from stereo_ranging.wiring.scene import ScenePipeline, warm_up_scene

_VIEWS = (
    ("visualization_msgs/msg/MarkerArray", topics.MARKERS, track_markers),
    ("vision_msgs/msg/Detection3DArray", topics.DETECTIONS_3D, detections_3d_message),
    (TRACKED_OBJECTS, topics.AUTOWARE_TRACKS, tracked_objects_message),
    (DETECTED_OBJECTS, topics.AUTOWARE_DETECTIONS, detected_objects_message),
)
_PART_TYPES = {
    topics.OBJECT_PROFILES: "stereo_ranging/msg/ObjectProfiles",
    topics.FRAME_EVIDENCE: FRAME_EVIDENCE,
}
"""A frame's parts beside its disparities."""
_PARTS_KEPT = 30
"""Evidence comes with every frame, and a dense matcher may be many frames behind."""
_PARTS_PATIENCE_S, _CALIBRATION_PATIENCE_S = 0.2, 0.025
_OF_THE_FRAME = "by_images", "dynamics"
"""The estimates that a frame of a moving rig takes from itself."""


class TrackerNode(StageNode):
    groups = ("input", "camera", "checks", "ranging", "tracking", "vehicle", "calibration")

    def __init__(self, **options: Any) -> None:
        super().__init__("tracker", **options)
        self._scene = ScenePipeline(self.parameters)
        self.stages = [self._scene]
        self.monitor.findings.append(self._scene.findings)
        self._estimates = EstimateInput(self, ["disparity", *_OF_THE_FRAME], held=["disparity"])
        self._states = self.output(RIG_STATE, topics.RIG_STATE)
        self._results = self.output("stereo_ranging/msg/TrackedScene", topics.TRACKS)
        self._planning = {topic: self.output(kind, topic) for topic, kind in PLANNING_TYPES.items()}
        self._views = [(self.output(kind, topic), draw) for kind, topic, draw in _VIEWS if is_installed(kind)]
        self.listen("stereo_ranging/msg/ObjectDisparities", topics.OBJECT_DISPARITIES, self._on_frame)
        self._parts: dict[str, deque[Message]] = {topic: deque(maxlen=_PARTS_KEPT) for topic in _PART_TYPES}
        for topic, kind in _PART_TYPES.items():
            self.listen(kind, topic, self._on_part, qos.Quality(_PARTS_KEPT), wakes=False)
        self._transforms = listen_to_odometry(self, self._scene.add_odometry)
        self.expect(topics.OBJECT_DISPARITIES)
        self.expect(topics.ODOMETRY, "our own speed comes from the images alone")
        self._resets = self.output("stereo_ranging/msg/Reset", topics.RESET)
        self.create_service(Trigger, topics.RESET_CALIBRATION_SERVICE, self._on_reset_request)
        warm_up_scene()  # Last, so that the other nodes find this one meanwhile.

    def _on_part(self, arrival: Arrival) -> None:
        self._parts[arrival.topic].appendleft(arrival.message)

    def _parts_of(self, frame: Message) -> dict[str, Message]:
        """By topic. None for each that has not come."""
        return {
            topic: next((one for one in kept if is_same_frame(one, frame)), None)
            for topic, kept in self._parts.items()
        }

    def _on_frame(self, arrival: Arrival) -> None:
        message = arrival.message
        is_ready = partial(self._is_ready, message, monotonic())
        self.offer_frame(message.frame_number, arrival.at_s, partial(self._track, message), is_ready)

    def _is_ready(self, message: Message, offered_s: float) -> bool:
        """A frame waits for what a running node owes it: briefly, or in lockstep for good."""
        parts, waited_s = self._parts_of(message), monotonic() - offered_s
        owed_s = {topic: _PARTS_PATIENCE_S for topic, part in parts.items() if not part}
        shown = parts[topics.FRAME_EVIDENCE]
        if shown and shown.awaits_calibration and len(self._own_estimates(message)) < len(_OF_THE_FRAME):
            owed_s[topics.RIG_UPDATE] = _CALIBRATION_PATIENCE_S
        return self._estimates.is_ready() and not any(
            self.link.is_lockstep or (waited_s < patience_s and self.has_publisher(topic))
            for topic, patience_s in owed_s.items()
        )

    def _own_estimates(self, message: Message) -> dict[str, Any]:
        found = {name: self._estimates.of_frame(name, message.frame_number) for name in _OF_THE_FRAME}
        return {name: estimate for name, estimate in found.items() if estimate}

    def _track(self, message: Message) -> None:
        parts, number = self._parts_of(message), message.frame_number
        if missing := [topic for topic, part in parts.items() if not part]:
            logging.getLogger(__name__).warning("a frame was tracked without its %s", " and ".join(missing))
        shown = parts[topics.FRAME_EVIDENCE]
        disparities = read_disparities(message, parts[topics.OBJECT_PROFILES], shown)
        evidence = read_evidence(shown) if shown else NO_EVIDENCE
        known = self._estimates.for_frame(number, disparities.rig)
        if evidence.awaits_calibration:
            known = known._replace(**self._own_estimates(message))
        with Stopwatch() as watch:
            scene = self._scene.update(
                disparities, known.disparity, known.by_images, evidence, known.dynamics
            )
        vehicle_frame = self.parameters.input.vehicle_frame
        scene = scene.with_ground_at(self._transforms.ground_z_m(vehicle_frame))
        total_ms = message.detect_ms + message.match_ms + watch.ms
        vertical = read_estimate(message.vertical_offset)
        result = FrameResult(
            scene,
            vertical,
            self._scene.offset,
            message.detect_ms,
            message.match_ms,
            total_ms,
            self._scene.stereo_fault,
            misalignment=self._scene.misalignment,
            own_motion=self._scene.own_motion,
        )
        for topic, output in self._planning.items():
            if output.is_wanted:
                output.publish(planning_message(new_wire, topic, scene, vehicle_frame, number))
        self._results.publish(result_message(new_wire, result, vehicle_frame, number))
        if self._states.is_wanted:
            self._states.publish(rig_state_message(new_wire, result, vehicle_frame, number))
        self._show(scene, vehicle_frame)
        self.monitor.facts |= {
            "tracks": str(len(scene.tracks)),
            "free_distance_m": f"{scene.free.distance_m:.1f}",
            "lead_status": ": ".join(filter(None, [scene.lead.status.value, scene.lead.reason])),
        }

    def _show(self, scene: TrackedScene, vehicle_frame: str) -> None:
        for output, draw in self._views:
            if output.has_subscribers:
                output.publish(draw(new_message, scene, vehicle_frame))

    def _on_reset_request(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._resets.publish(new_message("stereo_ranging/msg/Reset", unrelated=False))
        response.success, response.message = True, "the offsets will be learnt afresh"
        return response

    def reset(self, unrelated: bool) -> None:
        self._estimates.reset(unrelated)
        if unrelated:
            self._scene.reset()


def main() -> None:
    run_node(TrackerNode)


if __name__ == "__main__":
    main()
