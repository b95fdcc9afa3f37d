"""The camera topics, joined into frames."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.conversions.pairing import SIDES, Side, StampPairer
from stereo_ranging.conversions.stereo_input import StereoInput
from stereo_ranging.core.limits import MAX_BOXES, check_count
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.objects import read_detections
from stereo_ranging.ros.messages.parts import Message, read_rig
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.camera_finder import CameraFinder
from stereo_ranging.ros.runtime.mounts_input import static_transforms
from stereo_ranging.ros.runtime.sensor_input import SensorInput, SensorTopic, Source
from stereo_ranging.ros.runtime.stage_node import Arrival, StageNode
from stereo_ranging.ros.runtime.synchronizer import stamp_join

_IMAGE = "sensor_msgs/msg/Image"
_COMPRESSED = "sensor_msgs/msg/CompressedImage"
_INFO = "sensor_msgs/msg/CameraInfo"
_CAMERAS: tuple[tuple[Side, str, str], ...] = (
    ("left", topics.LEFT_IMAGE, topics.LEFT_INFO),
    ("right", topics.RIGHT_IMAGE, topics.RIGHT_INFO),
)
_LONE_LEFTS = 2
_NS_PER_MS = 1e6


class CameraFrame(NamedTuple):
    left: Arrival
    right: Arrival

    @property
    def arrived_s(self) -> float:
        return max(self.left.at_s, self.right.at_s)


class CameraInput:
    """Joins messages as they come, and decodes only the frames that the node takes on."""

    def __init__(self, node: StageNode, on_frame: Callable[[CameraFrame], None]) -> None:
        self._node, self._on_frame = node, on_frame
        self._stereo = StereoInput(
            node.parameters, static_transforms(node), node.resolve_topic_name(topics.LEFT_IMAGE)
        )
        node.monitor.findings.append(self._stereo.findings)
        self._finder = CameraFinder(node)
        self._queue_size = node.parameters.input.queue_size
        self._pairer: StampPairer[Arrival] = StampPairer(
            node.parameters.input, stamp_join(self._queue_size), is_live=True
        )
        self.watch = self._pairer.watch
        self._lone_lefts = 0
        self._infos: dict[Side, bytes] = {}
        self._has_one_topic = len({node.resolve_topic_name(topic) for _, topic, _ in _CAMERAS}) == 1
        node.listen("stereo_ranging/msg/StereoRig", topics.RIG, self._on_rig, qos.LATCHED)
        for side, image_topic, info_topic in _CAMERAS:
            SensorInput(node, self._image_topic(side, image_topic), partial(self._on_image, side))
            SensorInput(node, self._info_topic(side, info_topic), partial(self._on_info, side))
            node.expect(image_topic)

    def pair(self, frame: CameraFrame, colour: bool) -> StereoPair:
        self._stereo.name_topic(self._finder.left_topic)
        pair = self._stereo.pair(frame.left.message, frame.right.message, colour)
        self._node.monitor.note("mount assumed", self._stereo.mount_warning)
        return pair

    def boxes(self, message: Message, pair: StereoPair) -> tuple[Detection, ...]:
        if hasattr(message, "detections"):
            return self._stereo.boxes(message, pair)
        check_count(len(message.objects), MAX_BOXES, "boxes")
        return self._stereo.placed(read_detections(message).objects, message.header.frame_id, pair)

    def _image_topic(self, side: Side, name: str) -> SensorTopic:
        # As image_transport does, the suffix follows the name that remapping gives.
        compressed = self._node.resolve_topic_name(name) + topics.COMPRESSED
        sensor_data = qos.Quality(self._queue_size, reliable=False)
        standing = (Source(name, _IMAGE, sensor_data), Source(compressed, _COMPRESSED, sensor_data))
        return SensorTopic(
            name,
            (_IMAGE, _COMPRESSED),
            self._queue_size,
            standing,
            lambda: (compressed, self._finder.found(side)),
        )

    def _info_topic(self, side: Side, name: str) -> SensorTopic:
        # It may be sent just once, and only a reliable subscription is sure to get a first message.
        standing = tuple(Source(name, _INFO, qos.Quality(1, reliable)) for reliable in (False, True))
        return SensorTopic(
            name,
            (_INFO,),
            1,
            standing,
            lambda: (self._finder.found(f"{side}_info"),),
            is_state=True,
            wakes=False,
        )

    def _on_rig(self, arrival: Arrival) -> None:
        self._stereo.use_rig(read_rig(arrival.message))

    def _on_info(self, side: Side, arrival: Arrival) -> None:
        # Most drivers repeat it with every image.
        if (content := arrival.message.bytes_after_stamp) != self._infos.get(side):
            self._stereo.add_info(side, arrival.message)
            self._infos[side] = content

    def _on_image(self, side: Side, arrival: Arrival) -> None:
        sides: tuple[Side, ...] = (side,)
        self._lone_lefts = self._lone_lefts + 1 if side == "left" else 0
        # Beside right images, a left one of twice the width has the wrong calibration.
        is_lone = self._has_one_topic or self._lone_lefts > _LONE_LEFTS
        if is_lone and self._stereo.holds_both(arrival.message):
            sides = SIDES if side == "left" else ()
            self._node.monitor.heard(topics.RIGHT_IMAGE)
        for each in sides:
            for images in self._pairer.add(each, stamp_ns_of(arrival), arrival):
                self._on_pair(CameraFrame(*images))
        self._node.monitor.note("stamps do not meet", self.watch.fault, True)

    def _on_pair(self, frame: CameraFrame) -> None:
        gap_ns = abs(stamp_ns_of(frame.left) - stamp_ns_of(frame.right))
        self._node.monitor.note("stamps apart", self.watch.gap_warning)
        self._node.monitor.facts["sync_gap_ms"] = f"{gap_ns / _NS_PER_MS:.1f}"
        self._on_frame(frame)
