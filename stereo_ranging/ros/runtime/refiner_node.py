"""What the two refiner nodes share: radar and motion's offset in, one disparity offset out."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from stereo_ranging.conversions.radar import radar_from_message
from stereo_ranging.core.objects import ObjectDisparities
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.health.radar import RadarCheck
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.markers import radar_markers
from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.messages.rclpy_types import new_message
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.estimate_channels import DISPARITY, RIG
from stereo_ranging.ros.runtime.estimate_exchange import EstimateInput, EstimateOutput
from stereo_ranging.ros.runtime.inbox import Arrival
from stereo_ranging.ros.runtime.mounts_input import static_transforms
from stereo_ranging.ros.runtime.sensor_input import SensorTopic
from stereo_ranging.ros.runtime.stage_node import LinkFactory, StageNode

_RADAR_TYPES = ("sensor_msgs/msg/PointCloud2", "radar_msgs/msg/RadarScan", "radar_msgs/msg/RadarTracks")
_RADAR_DEPTH = 20


class RefinerNode(StageNode):
    drops_matter = False

    def __init__(
        self,
        name: str,
        make_link: LinkFactory,
        refiner_class: Callable[..., Any],
        read: Callable[[Message], Any],
    ) -> None:
        """`read` turns a frame's message into what the refiner's `update` takes."""
        super().__init__(name, make_link)
        self._refiner, self._read = refiner_class(self.parameters), read
        self._check = RadarCheck(self.parameters)
        self.stages = [self._refiner, self._check]
        self.monitor.findings.append(self._check.findings)
        self._rig: StereoRig | None = None
        self._is_rig_given = False
        self.listen("stereo_ranging/msg/StereoRig", topics.RIG, self._on_ready_rig, qos.LATCHED)
        self._transforms = static_transforms(self)
        self.monitor.calibration = lambda: self._refiner.estimate
        self._offset = EstimateOutput(self, DISPARITY, self.monitor.calibration, self._refiner.restore)
        self._by_images = EstimateInput(self, RIG, holds_copy=False)
        self._markers = self.output("visualization_msgs/msg/MarkerArray", topics.RADAR_MARKERS)
        self.listen_to_sensor(
            SensorTopic(topics.RADAR, _RADAR_TYPES, _RADAR_DEPTH, wakes=False), self._on_radar
        )
        self.expect(topics.RADAR, "the disparity offset comes from our motion alone")

    def listen_to_frames(self, type_name: str, topic: str, quality: qos.Quality) -> None:
        self.listen(type_name, topic, self._on_frame, quality)
        self.expect(topic)

    def check_radar(self, disparities: ObjectDisparities) -> None:
        self._check.update(disparities, self._refiner.estimate.offset_px)

    def _on_ready_rig(self, _: Arrival) -> None:
        self._is_rig_given = True

    def _on_radar(self, arrival: Arrival) -> None:
        scan = radar_from_message(
            arrival.message, self._transforms, self.parameters, self._rig, self._is_rig_given
        )
        self._refiner.add_radar(scan)
        self._check.add_radar(scan)
        if self._markers.is_heard:
            self._markers.publish(radar_markers(new_message, scan, self.parameters.input.vehicle_frame))

    def _on_frame(self, arrival: Arrival) -> None:
        if self._offset.is_ready:
            message = arrival.message
            self.offer_frame(message.frame_number, arrival.at_s, partial(self._refine, message))

    def _refine(self, message: Message) -> None:
        disparities = self._read(message)
        self._rig = disparities.rig
        self._offset.before_frame(disparities.rig)
        if isinstance(disparities, ObjectDisparities):
            self.check_radar(disparities)
        self._refiner.update(disparities, self._by_images.for_frame(message.frame_number, disparities.rig))
        self._offset.after_frame(message)

    def reset(self, unrelated: bool) -> None:
        self._refiner.reset()
        self._check.reset()
        self._by_images.reset(unrelated)
        self._offset.after_reset(unrelated)

    def finish(self) -> None:
        self._offset.save()
