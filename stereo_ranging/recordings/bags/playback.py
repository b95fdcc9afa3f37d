"""One pass through a bag: messages in, frames out."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, TypeVar

from stereo_ranging.conversions.boxes import boxes_from_message
from stereo_ranging.conversions.mounts import StaticTransforms
from stereo_ranging.conversions.odometry import odometry_from_message
from stereo_ranging.conversions.pairing import SIDES, Side, StampPairer
from stereo_ranging.conversions.radar import radar_from_message
from stereo_ranging.conversions.stereo_input import StereoInput
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.sensors import Frame
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.bags.decoding import decode, header_stamp_ns
from stereo_ranging.recordings.bags.joining import Held, Joined, Joiner
from stereo_ranging.recordings.bags.storage import Topic
from stereo_ranging.recordings.skipped_frames import SkippedFrames

_IMAGES_AWAITING_A_PARTNER = 30
_UNPAIRED_BEFORE_REFUSAL = 100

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
        self._pairer: StampPairer[Held] = StampPairer(parameters.input, _IMAGES_AWAITING_A_PARTNER)
        self._joiner = Joiner(awaits_boxes="boxes" in topics)
        self._skipped = SkippedFrames()
        self._counts: Counter[str] = Counter()
        self._warnings: dict[str, str] = {}
        """The first on each subject. They wait for a frame, so that a refusal stays one line."""
        self._warned: set[str] = set()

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
            self._transforms.add(decode(topic, data))
            return
        message = Held(header_stamp_ns(topic, data), topic, data, self._infos.get(f"{role}_info"))
        if role in SIDES:
            self._take_image(role, message)
        elif role == "boxes":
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
        boxes = self._boxes(joined.boxes) if joined.boxes else None
        images = (joined.left, joined.right)
        for side, image in zip(SIDES, images, strict=True):
            if image.camera_info is not None:
                self._camera.add_info(side, image.camera_info)
        left, right = (decode(image.topic, image.data) for image in images)
        pair = self._camera.pair(left, right, colour=True)
        if self._camera.mount_warning:
            self._warnings.setdefault("mount", self._camera.mount_warning)
        if boxes and self._camera.boxes_warning:
            self._warnings["raw"] = self._camera.boxes_warning
        radar = self._samples(joined, "radar", partial(radar_from_message, rig=pair.rig))
        return Frame(index, pair, boxes, radar, self._samples(joined, "odometry", odometry_from_message))

    def _boxes(self, message: Held) -> tuple[Detection, ...]:
        try:
            return boxes_from_message(decode(message.topic, message.data), self._parameters)
        except (AttributeError, TypeError) as error:
            raise InputError(
                f"the bag defines {message.topic.type} in no known layout; --boxes-topic none leaves it out"
            ) from error

    def _samples(
        self, joined: Joined, role: str, convert: Callable[[Any, StaticTransforms, Parameters], Sample]
    ) -> tuple[Sample, ...]:
        """Ranging goes on without a sample that cannot be used."""
        samples = []
        for _, topic, data, _ in joined.samples:
            try:
                if self._roles[topic.name] == role:
                    samples.append(convert(decode(topic, data), self._transforms, self._parameters))
            except InputError as error:
                self._ignore(topic, error)
        return tuple(samples)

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
            _log.warning(
                "%s has no boxes under the stamps of %d of %d pairs", self._topics["boxes"], lost, pairs
            )
