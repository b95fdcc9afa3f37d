"""What either matcher node publishes of a frame's objects."""

from collections import deque

from stereo_ranging.core.objects import MatchStatus, ObjectDisparities
from stereo_ranging.matching.matcher import PendingMatch
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.objects import disparities_message, profiles_message
from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.messages.wire import new_wire
from stereo_ranging.ros.runtime.stage_node import StageNode

_KEPT_FRAMES = 30


class DisparitiesOutput:
    def __init__(self, node: StageNode) -> None:
        self._monitor, self._matches = node.monitor, deque[tuple[int, int]](maxlen=_KEPT_FRAMES)
        self._profiles = node.output("stereo_ranging/msg/ObjectProfiles", topics.OBJECT_PROFILES)
        self._objects = node.output("stereo_ranging/msg/ObjectDisparities", topics.OBJECT_DISPARITIES)

    def publish(self, disparities: ObjectDisparities, match: PendingMatch, found: Message) -> None:
        """`found` is the frame's Detections."""
        number = found.frame_number
        self._profiles.publish(profiles_message(new_wire, disparities, number))
        self._objects.publish(
            disparities_message(
                new_wire, disparities, number, match.vertical, found.detect_ms, match.match_ms
            )
        )
        self._monitor.note("stereo not trusted", disparities.pair_fault, is_grave=True)
        statuses = [one.status for one in disparities.objects if one.status != MatchStatus.OVER_BUDGET]
        self._matches.append((statuses.count(MatchStatus.MATCHED), len(statuses)))
        matched, tried = map(sum, zip(*self._matches, strict=True))
        if tried:
            self._monitor.facts["matched_share"] = f"{matched / tried:.2f}"
