"""What the two refiner nodes share: radar and motion's offset in, one disparity offset out."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.conversions.radar import radar_from_message
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.markers import radar_markers
from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.messages.rclpy_types import new_message
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.estimate_exchange import EstimateInput, EstimateOutput
from stereo_ranging.ros.runtime.mounts_input import static_transforms
from stereo_ranging.ros.runtime.sensor_input import SensorInput, SensorTopic
from stereo_ranging.ros.runtime.stage_node import Arrival, StageNode
from stereo_ranging.wiring.radar import RadarPipeline

_RADAR_TYPES = ("sensor_msgs/msg/PointCloud2", "radar_msgs/msg/RadarScan", "radar_msgs/msg/RadarTracks")
_RADAR = SensorTopic(topics.RADAR, _RADAR_TYPES, depth=20, wakes=False)


class RefinerNode(StageNode):
    drop_heading = ""

    def __init__(self, name: str, is_dense: bool, **options: Any) -> None:
        super().__init__(name, **options)
        self.radar = RadarPipeline(self.parameters, is_dense)
        self.stages = [self.radar]
        self.monitor.findings.append(self.radar.findings)
        self.monitor.calibration = lambda: self.radar.estimates.disparity
        self._rig: StereoRig | None = None
        self._is_rig_given, self._taken = False, 0
        self.listen("stereo_ranging/msg/StereoRig", topics.RIG, self._on_ready_rig, qos.LATCHED)
        self._transforms = static_transforms(self)
        self._output = EstimateOutput(self, self.radar, ["disparity"])
        self.at_exit.append(self._output.save)
        self._input = EstimateInput(self, ["by_images"])
        self._markers = self.output("visualization_msgs/msg/MarkerArray", topics.RADAR_MARKERS)
        SensorInput(self, _RADAR, self._on_radar)
        self.expect(topics.RADAR, "the disparity offset comes from our motion alone")

    def listen_to_frames(
        self, type_name: str, topic: str, read: Callable[[Message], Any], quality: qos.Quality
    ) -> None:
        """`read` turns a message into the disparities that the offset is learnt from."""

        def on_frame(arrival: Arrival) -> None:
            if self.radar.takes(stamp_ns_of(arrival)):
                self._taken += 1
                work = partial(self._refine, arrival.message, read)
                self.offer_frame(self._taken, arrival.at_s, work, self._output.is_ready)

        self.listen(type_name, topic, on_frame, quality)
        self.expect(topic)

    def _on_ready_rig(self, _: Arrival) -> None:
        self._is_rig_given = True

    def _on_radar(self, arrival: Arrival) -> None:
        scan = radar_from_message(
            arrival.message, self._transforms, self.parameters, self._rig, self._is_rig_given
        )
        self.radar.add_radar(scan)
        if self._markers.has_subscribers:
            frame = self.parameters.input.vehicle_frame
            self._markers.publish(radar_markers(new_message, scan, frame, self._transforms.ground_z_m(frame)))

    def _refine(self, message: Message, read: Callable[[Message], Any]) -> None:
        raw = read(message)
        self._rig = raw.rig
        self._output.before_frame(raw.rig)
        self.radar.update(raw, self._input.for_frame(message.frame_number, raw.rig).by_images)
        self._output.after_frame(message)

    def reset(self, unrelated: bool) -> None:
        self.radar.reset()
        self._input.reset(unrelated)
        self._output.after_reset(unrelated)
