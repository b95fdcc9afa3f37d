"""A bag as a recording."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import chain, islice
from pathlib import Path

from stereo_ranging.conversions.camera_files.reading import given_cameras
from stereo_ranging.conversions.radar import has_radar_fields
from stereo_ranging.core.sensors import Frame
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.bags.bag import Bag
from stereo_ranging.recordings.bags.decoding import decode
from stereo_ranging.recordings.bags.playback import Playback
from stereo_ranging.recordings.bags.topics import NO_TOPIC, TopicChooser, tf_topics


class BagRecording:
    def __init__(self, paths: list[Path], parameters: Parameters, topics: Mapping[str, str]) -> None:
        self._parameters = parameters
        self._bag = Bag(paths)
        counts = self._bag.message_counts
        if parameters.detection.boxes in ("model", "stereo") and not topics.get("boxes"):
            topics = {**topics, "boxes": NO_TOPIC}
        self._topics = TopicChooser(
            counts, topics, self._holds_radar, given_cameras(parameters.camera)
        ).choose()
        self.has_boxes = "boxes" in self._topics
        self.frame_count = min(
            sum(count for topic, count in counts.items() if topic.name == self._topics[side])
            for side in ("left", "right")
        )
        kind = "ROS 1 bag" if any(topic.is_ros1 for topic in counts) else "ROS 2 bag"
        found = ", ".join(
            f"{role} {name}" for role, name in self._topics.items() if not role.endswith("_info")
        )
        self.description = f"{kind}: {self.frame_count} pairs; {found}"

    def frames(self) -> Iterator[Frame]:
        # What is latched may have been recorded after the first images, yet holds for them too.
        static, dynamic = (tf_topics(self._bag.message_counts, end) for end in ("tf_static", "tf"))
        latched = chain(
            self._bag.messages(static),
            *(
                islice(self._bag.messages([name]), 1)
                for role, name in self._topics.items()
                if role.endswith("_info")
            ),
        )
        in_order = self._bag.messages({*self._topics.values(), *static, *dynamic}, warn=True)
        playback = Playback(self._parameters, self._topics)
        playback.preload_tf(self._bag.messages(dynamic))
        return playback.frames(chain(latched, in_order))

    def truth(self, frame_index: int) -> None:
        return None

    def _holds_radar(self, cloud_topic: str) -> bool:
        try:
            return any(
                has_radar_fields(decode(*first)) for first in islice(self._bag.messages([cloud_topic]), 1)
            )
        except InputError:
            return False
