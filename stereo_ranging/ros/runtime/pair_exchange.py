"""The two ends of a pair's topic. On one host only a handle is sent; images go to whoever listens for them.

A reader listens for images until it gets a handle that it can open, and again once those stop.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import monotonic
from typing import Any, NamedTuple

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.core.limits import check_image_size
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.calibration import MOUNT_UPDATE
from stereo_ranging.ros.messages.images import pair_fields, pair_message, read_pair
from stereo_ranging.ros.messages.parts import read_estimate, read_rig
from stereo_ranging.ros.messages.wire import new_wire
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.shared_images import SLOTS, Place, SharedImages
from stereo_ranging.ros.runtime.stage_node import Arrival, StageNode

_PAIR, _HANDLE = "stereo_ranging/msg/StereoPair", "stereo_ranging/msg/PairHandle"
_HANDLE_TIMEOUT_S = 1.5


class ReceivedPair(NamedTuple):
    pair: StereoPair
    vertical: OffsetEstimate
    frame_number: int
    arrived_s: float
    serial: int
    """Counts the pairs that were sent on this topic, as far as this reader can tell."""
    is_intact: Callable[[], bool]
    """Ask after reading the images. They may have been written over, if this node has fallen behind."""


class PairOutput:
    def __init__(self, node: StageNode, topic: str) -> None:
        self._images = node.output(_PAIR, topic, qos.LARGE)
        self._handles = node.output(_HANDLE, topic + topics.HANDLE)
        self._shared: SharedImages | None = None
        self._is_in_one_process = node.link.is_in_one_process

    def publish(self, pair: StereoPair, frame_number: int, vertical: OffsetEstimate) -> None:
        if not self._is_in_one_process:
            self._share(pair, frame_number, vertical)
        if self._images.has_subscribers:
            self._images.publish(pair_message(new_wire, pair, frame_number, vertical))

    def _share(self, pair: StereoPair, frame_number: int, vertical: OffsetEstimate) -> None:
        if self._shared is None or self._shared.shape != pair.left.shape:
            self._shared = SharedImages.create(pair.left.shape)
        serial = self._shared.write(pair.left, pair.right, pair.stamp_gap_ns)
        fields = pair_fields(new_wire, pair, frame_number, vertical)
        self._handles.publish(new_wire(_HANDLE, **fields, **self._shared.place._asdict(), serial=serial))


class PairInput:
    def __init__(
        self, node: StageNode, topic: str, on_pair: Callable[[ReceivedPair], None], copies: bool
    ) -> None:
        """A reader that keeps the images, or may be slow, takes `copies` of them."""
        self._node, self._topic, self._on_pair, self._copies = node, topic, on_pair, copies
        self._shared: SharedImages | None = None
        self._images: Any = None
        self._handled_s = 0.0
        self._last_frame = (0, 0)
        self._count = 0
        self._last_number: tuple[object, int] = None, 0
        if topic == topics.PAIR:  # Any latched message shows that `detection` reaches us before a frame does.
            node.listen(
                MOUNT_UPDATE, topics.MOUNT_UPDATE + topics.HELD, lambda _: None, qos.LATCHED, wakes=False
            )
        if node.link.is_in_one_process:
            node.listen(_PAIR, topic, self._on_images, qos.Quality(SLOTS))
            return
        node.listen(_HANDLE, topic + topics.HANDLE, self._on_handle)
        if not node.link.is_lockstep:
            self._fall_back()
            node.poll(self._fall_back)

    def _fall_back(self) -> None:
        if self._images is None and monotonic() - self._handled_s > _HANDLE_TIMEOUT_S:
            self._shared = None
            self._images = self._node.listen(_PAIR, self._topic, self._on_images, qos.LARGE)

    def _on_images(self, arrival: Arrival) -> None:
        self._deliver(read_pair(arrival.message), arrival, (self._images, arrival.number))

    def _on_handle(self, arrival: Arrival) -> None:
        handle, rig = arrival.message, read_rig(arrival.message.rig)
        check_image_size(rig.width_px, rig.height_px)
        place = Place(handle.process_id, handle.descriptor, handle.token)
        shape = rig.height_px, rig.width_px
        if self._shared is None or (self._shared.place, self._shared.shape) != (place, shape):
            self._shared = SharedImages.open(place, shape)
        if self._shared is None:
            return
        self._handled_s = monotonic()
        self._node.monitor.heard(self._topic)
        if self._images:
            self._node.link.unsubscribe(self._images)
            self._images = None
        (left, right), gap_ns = self._shared.read(handle.serial), self._shared.stamp_gap_ns(handle.serial)
        pair = StereoPair(stamp_ns_of(handle), rig, left, right, stamp_gap_ns=gap_ns)
        is_intact = partial(self._shared.holds, handle.serial)
        if self._copies:
            pair = replace(pair, left=pair.left.copy(), right=pair.right.copy())
        if is_intact():
            self._deliver(pair, arrival, (place, handle.serial), None if self._copies else is_intact)

    def _deliver(
        self,
        pair: StereoPair,
        arrival: Arrival,
        number: tuple[object, int],
        is_intact: Callable[[], bool] | None = None,
    ) -> None:
        """`number` is a source and its count of pairs. While the source changes, a pair comes from both."""
        message, (source, earlier), self._last_number = arrival.message, self._last_number, number
        if (message.frame_number, pair.stamp_ns) != self._last_frame:
            self._last_frame = message.frame_number, pair.stamp_ns
            self._count += max(number[1] - earlier, 1) if source == number[0] else 1
            fields = read_estimate(message.vertical_offset), message.frame_number, arrival.at_s, self._count
            self._on_pair(ReceivedPair(pair, *fields, is_intact or (lambda: True)))
