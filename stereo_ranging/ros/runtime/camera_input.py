"""The camera topics and another detector's boxes, joined into frames."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

from stereo_ranging.conversions.boxes import BOX_TYPES
from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.conversions.pairing import SIDES, Side, StampPairer, boxes_stamp_fault
from stereo_ranging.conversions.stereo_input import StereoInput
from stereo_ranging.core.limits import MAX_BOXES, check_count
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.core.stamp_join import StampJoin
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.objects import read_detections
from stereo_ranging.ros.messages.parts import read_rig
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.camera_finder import CameraFinder
from stereo_ranging.ros.runtime.mounts_input import static_transforms
from stereo_ranging.ros.runtime.sensor_input import SensorInput, SensorTopic, Source
from stereo_ranging.ros.runtime.stage_node import Arrival, StageNode
from stereo_ranging.ros.runtime.synchronizer import stamp_join

_IMAGE = "sensor_msgs/msg/Image"
_COMPRESSED = "sensor_msgs/msg/CompressedImage"
_INFO = "sensor_msgs/msg/CameraInfo"
_BOX_TYPES = ("stereo_ranging/msg/Detections", *BOX_TYPES)
_CAMERAS: tuple[tuple[Side, str, str], ...] = (
    ("left", topics.LEFT_IMAGE, topics.LEFT_INFO),
    ("right", topics.RIGHT_IMAGE, topics.RIGHT_INFO),
)
_BOX_DEPTH = 100
_LONE_LEFTS = 2
_NS_PER_MS = 1e6


class CameraFrame(NamedTuple):
    left: Arrival
    right: Arrival
    boxes: Arrival | None = None

    @property
    def arrived_s(self) -> float:
        return max(arrival.at_s for arrival in self if arrival)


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
        self._watch = self._pairer.watch
        self._box_join: StampJoin[CameraFrame, Arrival] = stamp_join(self._queue_size)
        self._newest_boxes_ns: int | None = None
        self._pairs_without_boxes = 0
        self._pair_stamps_ns: deque[int] = deque(maxlen=self._queue_size)
        self.awaits_boxes = False
        self._lone_lefts = 0
        self._has_one_topic = len({node.resolve_topic_name(topic) for _, topic, _ in _CAMERAS}) == 1
        node.listen("stereo_ranging/msg/StereoRig", topics.RIG, self._on_rig, qos.LATCHED)
        for side, image_topic, info_topic in _CAMERAS:
            SensorInput(node, self._image_topic(side, image_topic), partial(self._on_image, side))
            SensorInput(node, self._info_topic(side, info_topic), partial(self._on_info, side))
            node.expect(image_topic)

    def listen_to_boxes(self, on_first: Callable[[], None]) -> None:
        def on_boxes(arrival: Arrival) -> None:
            if not self.awaits_boxes:
                on_first()
            self._newest_boxes_ns = stamp_ns_of(arrival)
            self._join_boxes(1, self._newest_boxes_ns, arrival)

        SensorInput(self._node, SensorTopic(topics.BOXES, _BOX_TYPES, _BOX_DEPTH), on_boxes)

    def await_boxes(self) -> None:
        """From now on, a pair is a frame only with its boxes."""
        self.awaits_boxes = True
        self._node.expect(topics.BOXES)

    def pair(self, frame: CameraFrame, colour: bool) -> StereoPair:
        self._stereo.name_topic(self._finder.left_topic)
        pair = self._stereo.pair(frame.left.message, frame.right.message, colour)
        self._node.monitor.note("mount assumed", self._stereo.mount_warning)
        return pair

    def boxes(self, frame: CameraFrame, pair: StereoPair) -> tuple[Detection, ...] | None:
        if frame.boxes is None:
            return None
        message = frame.boxes.message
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
        self._stereo.add_info(side, arrival.message)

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
        self._node.monitor.note("stamps do not meet", self._watch.fault or self._boxes_fault(), True)

    def _on_pair(self, frame: CameraFrame) -> None:
        gap_ns = abs(stamp_ns_of(frame.left) - stamp_ns_of(frame.right))
        self._node.monitor.note("stamps apart", self._watch.gap_warning)
        self._node.monitor.facts["sync_gap_ms"] = f"{gap_ns / _NS_PER_MS:.1f}"
        if self.awaits_boxes:
            self._pairs_without_boxes += 1
            self._pair_stamps_ns.append(stamp_ns_of(frame.left))
            self._join_boxes(0, stamp_ns_of(frame.left), frame)
        else:
            self._on_frame(frame)

    def _join_boxes(self, stream: Literal[0, 1], stamp_ns: int, item: CameraFrame | Arrival) -> None:
        for frame, boxes in self._box_join.add(stream, stamp_ns, item, self._watch.max_gap_ns):
            self._pairs_without_boxes = 0
            self._on_frame(frame._replace(boxes=boxes))

    def _boxes_fault(self) -> str:
        if self._newest_boxes_ns is None or self._pairs_without_boxes <= self._queue_size:
            return ""
        return boxes_stamp_fault(self._newest_boxes_ns, self._pair_stamps_ns, self._watch)
