"""One pass through a bag: messages in, frames out."""

from __future__ import annotations

import logging
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.conversions.mounts import StaticTransforms
from stereo_ranging.conversions.odometry import OdometryReader
from stereo_ranging.conversions.pairing import SIDES, Side, StampPairer, boxes_stamp_fault
from stereo_ranging.conversions.radar import radar_from_message
from stereo_ranging.conversions.stereo_input import StereoInput
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.sensors import NS_PER_S, Frame, StereoPair
from stereo_ranging.core.stamp_join import StampJoin
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.bags.decoding import decode, header_stamp_ns
from stereo_ranging.recordings.bags.joining import Held, Joined, Joiner
from stereo_ranging.recordings.bags.storage import Topic
from stereo_ranging.recordings.skipped_frames import SkippedFrames

_IMAGES_AWAITING_A_PARTNER = 30
_UNPAIRED_BEFORE_REFUSAL = 100
_STAMPS_KEPT = 30
_TF_PRELOAD_NS, _TF_PRELOAD_MESSAGES = 2 * NS_PER_S, 2000

Sample = TypeVar("Sample")

_log = logging.getLogger(__name__)


class Playback:
    def __init__(self, parameters: Parameters, topics: Mapping[str, str]) -> None:
        self._parameters = parameters
        self._topics = topics
        self._roles = {name: role for role, name in topics.items()}
        self._transforms = StaticTransforms()
        self._camera = StereoInput(parameters, self._transforms, topics["left"])
        self._infos: dict[str, Any] = {}
        self._pairer: StampPairer[Held] = StampPairer(parameters.input, StampJoin(_IMAGES_AWAITING_A_PARTNER))
        self._joiner = Joiner(awaits_boxes="boxes" in topics)
        self._skipped = SkippedFrames()
        self._odometry = OdometryReader(self._transforms)
        self._box_stamps_ns: deque[int] = deque(maxlen=_STAMPS_KEPT)
        self._pair_stamps_ns: deque[int] = deque(maxlen=_STAMPS_KEPT)
        self._counts: Counter[str] = Counter()
        self._warnings: dict[str, str] = {}
        """The first on each subject. They wait for a frame, so that a refusal stays one line."""
        self._warned: set[str] = set()

    def preload_tf(self, messages: Iterable[tuple[Topic, bytes]]) -> None:
        """A mount that is repeated on /tf may first come after the first images, yet holds for them too."""
        start_ns = 0
        for topic, data in islice(messages, _TF_PRELOAD_MESSAGES):
            with suppress(InputError):
                message = decode(topic, data)
                self._transforms.add(message, is_static=False)
                stamp_ns = min(map(stamp_ns_of, message.transforms), default=0)
                if stamp_ns - (start_ns := start_ns or stamp_ns) > _TF_PRELOAD_NS:
                    return

    def frames(self, messages: Iterable[tuple[Topic, bytes]]) -> Iterator[Frame]:
        watch = self._pairer.watch
        for topic, data in messages:
            try:
                self._take(self._roles.get(topic.name, "tf"), topic, data)
            except InputError as error:
                self._ignore(topic, error)
            if not self._counts["pairs"] and min(watch.unpaired.values()) > _UNPAIRED_BEFORE_REFUSAL:
                break
            yield from self._converted(self._joiner.ready())
        self._hold(self._pairer.flush())
        if not self._counts["pairs"]:
            raise InputError(watch.diagnosis())
        yield from self._converted(self._joiner.finish())
        self._skipped.finish()
        self._report_losses()

    def _take(self, role: str, topic: Topic, data: bytes) -> None:
        if role == "tf":
            is_static = topic.name.endswith("tf_static")
            if is_static or self._transforms.needs_tf:
                self._transforms.add(decode(topic, data), is_static)
            return
        message = Held(header_stamp_ns(topic, data), topic, data)
        if role in SIDES:
            for side in SIDES:
                if self._topics[side] == topic.name:
                    self._take_image(side, message._replace(camera_info=self._infos.get(f"{side}_info")))
        elif role == "boxes":
            self._counts["box messages"] += 1
            self._box_stamps_ns.append(message.stamp_ns)
            self._joiner.add_boxes(message, self._pairer.watch.max_gap_ns)
        elif role in ("radar", "odometry"):
            self._joiner.add_sample(message)
        else:
            self._infos[role] = decode(topic, data)

    def _take_image(self, side: Side, image: Held) -> None:
        self._counts[side] += 1
        self._hold(self._pairer.add(side, image.stamp_ns, image))
        if self._counts["pairs"] and (fault := self._pairer.watch.fault):
            self._warnings.setdefault("pairing", f"after frame {self._counts['pairs'] - 1}, {fault}")

    def _hold(self, pairs: list[tuple[Held, Held]]) -> None:
        for left, right in pairs:
            self._counts["pairs"] += 1
            self._pair_stamps_ns.append(left.stamp_ns)
            self._joiner.add_pair(left, right, self._pairer.watch.max_gap_ns)
            if warning := self._pairer.watch.gap_warning:
                self._warnings.setdefault("gap", warning)

    def _converted(self, due: Iterable[Joined]) -> Iterator[Frame]:
        for joined in due:
            index = self._counts["due"]
            self._counts.update(due=1, boxes=joined.boxes is not None)
            try:
                frame = self._frame(index, joined)
            except InputError as error:
                self._skipped.skip(index, error)
                continue
            self._skipped.count_read()
            self._warn()
            yield frame

    def _frame(self, index: int, joined: Joined) -> Frame:
        images = (joined.left, joined.right)
        for side, image in zip(SIDES, images, strict=True):
            if image.camera_info is not None:
                self._camera.add_info(side, image.camera_info)
        left = decode(joined.left.topic, joined.left.data)
        is_one = joined.left.topic == joined.right.topic
        if is_one and not self._camera.holds_both(left):
            raise InputError(
                f"{joined.left.topic.name} cannot be both the left and the right camera: its images are not "
                "two of the calibration's size, side by side"
            )
        pair = self._camera.pair(
            left, left if is_one else decode(joined.right.topic, joined.right.data), colour=True
        )
        boxes = self._boxes(joined.boxes, pair) if joined.boxes else None
        if self._camera.mount_warning:
            self._warnings.setdefault("mount", self._camera.mount_warning)
        radar = self._samples(
            joined, "radar", partial(radar_from_message, transforms=self._transforms, rig=pair.rig)
        )
        return Frame(index, pair, boxes, radar, self._samples(joined, "odometry", self._odometry.read))

    def _boxes(self, message: Held, pair: StereoPair) -> tuple[Detection, ...]:
        try:
            return self._camera.boxes(decode(message.topic, message.data), pair)
        except (AttributeError, TypeError) as error:
            raise InputError(
                f"the bag defines {message.topic.type} in no known layout; --boxes-topic none leaves it out"
            ) from error

    def _samples(
        self, joined: Joined, role: str, convert: Callable[..., Sample | None]
    ) -> tuple[Sample, ...]:
        """Ranging goes on without a sample that cannot be used."""
        samples = []
        for _, topic, data, _ in joined.samples:
            try:
                if self._roles[topic.name] == role:
                    samples.append(convert(decode(topic, data), parameters=self._parameters))
            except InputError as error:
                self._ignore(topic, error)
        return tuple(filter(None, samples))

    def _ignore(self, topic: Topic, cause: InputError) -> None:
        self._warnings.setdefault(topic.name, f"ignoring messages on {topic.name}: {cause}")

    def _warn(self) -> None:
        for subject, text in self._warnings.items():
            if subject not in self._warned:
                self._warned.add(subject)
                _log.warning("%s", text)

    def _report_losses(self) -> None:
        self._warn()
        pairs = self._counts["pairs"]
        for side in SIDES:
            if lost := self._counts[side] - pairs:
                _log.warning("%d of %d %s images had no partner near their stamp", lost, lost + pairs, side)
        if "boxes" in self._topics and (lost := pairs - self._counts["boxes"]):
            text = f"{self._topics['boxes']} has no boxes under the stamps of {lost} of {pairs} pairs"
            if self._box_stamps_ns and self._counts["boxes"] < self._counts["box messages"] / 2:
                middle_ns = self._box_stamps_ns[len(self._box_stamps_ns) // 2]
                text += f": {boxes_stamp_fault(middle_ns, self._pair_stamps_ns, self._pairer.watch)}"
            _log.warning("%s", text)
