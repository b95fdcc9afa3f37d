"""Calibrates the rig from its images, beside the frame path: rows, disparities, mount and our speed."""

from functools import partial
from math import degrees
from typing import Any

from stereo_ranging.calibration.rig_calibrator import RigCalibrator
from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.core.stamp_join import StampJoin
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.report.misalignment import MisalignmentFigures
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.objects import read_detections
from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.process import run_node
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.estimate_exchange import EstimateOutput
from stereo_ranging.ros.runtime.odometry_input import listen_to_odometry
from stereo_ranging.ros.runtime.pair_exchange import PairInput, ReceivedPair
from stereo_ranging.ros.runtime.stage_node import Arrival, StageNode
from stereo_ranging.ros.runtime.synchronizer import stamp_join

_QUEUE_SIZE = 30
"""Boxes come with every frame, so many may pass while this node works on one pair."""


class RectificationOffsetNode(StageNode):
    groups = ("stereo", "input", "rectification", "motion", "pair_check", "calibration")
    is_slow = True
    drop_heading = "skipping pairs"

    def __init__(self, **options: Any) -> None:
        super().__init__("rectification_offset", **options)
        kernels = self.monitor.kernels = choose_kernels(self.parameters.stereo.backend)
        self._calibrator = calibrator = RigCalibrator(self.parameters, kernels)
        self.stages = [calibrator]
        self.monitor.findings.append(calibrator.findings)
        self.monitor.calibration = lambda: calibrator.estimates.vertical
        self._output = EstimateOutput(self, calibrator, ["vertical", "dynamics", "by_images", "mount"])
        self.at_exit.append(self._output.save)
        self._join: StampJoin[ReceivedPair, Message] = stamp_join(_QUEUE_SIZE)
        PairInput(self, topics.SAMPLED_PAIR, self._on_pair, copies=True)
        self.listen(
            "stereo_ranging/msg/Detections",
            topics.DETECTIONS,
            self._on_detections,
            qos.Quality(_QUEUE_SIZE),
            wakes=False,
        )
        listen_to_odometry(self, calibrator.add_odometry)
        self.expect(topics.SAMPLED_PAIR)

    def _on_pair(self, received: ReceivedPair) -> None:
        self._offer(self._join.add(0, received.pair.stamp_ns, received))

    def _on_detections(self, arrival: Arrival) -> None:
        self._offer(self._join.add(1, stamp_ns_of(arrival), arrival.message))

    def _offer(self, joined: list[tuple[ReceivedPair, Message]]) -> None:
        for received, found in joined:
            work = partial(self._calibrate, received.pair, found)
            self.offer_frame(received.serial, received.arrived_s, work, self._output.is_ready)

    def _calibrate(self, pair: StereoPair, found: Message) -> None:
        self._output.before_frame(pair.rig)
        self._calibrator.submit(pair)(read_detections(found))
        self._output.after_frame(found)
        estimate, mount_error = self._calibrator.estimate, self._calibrator.mount.error
        dynamics = self._calibrator.dynamics
        figures = MisalignmentFigures.of(estimate.misalignment, pair.rig)
        self.monitor.facts |= {
            "roll_deg": f"{figures.roll_deg:.3f}",
            "scale_percent": f"{figures.scale_percent:.3f}",
            "mount_yaw_deg": f"{degrees(mount_error.yaw_rad):.1f}",
            "mount_pitch_deg": f"{degrees(mount_error.pitch_rad):.1f}",
            "exposure_gap_ms": f"{dynamics.exposure_gap_s(pair.stamp_gap_ns) * 1000:.1f}",
            "flex_px": f"{dynamics.flex_px:.1f}",
            "motion_offset_px": f"{estimate.disparity_offset.offset_px:.3f}",
            "motion_detail": estimate.disparity_offset.detail,
        }

    def reset(self, unrelated: bool) -> None:
        self._calibrator.reset()
        self._output.after_reset(unrelated)


def main() -> None:
    run_node(RectificationOffsetNode)


if __name__ == "__main__":
    main()
