"""Finds a camera's topics under its namespace, where they have other names than `left/image_rect`."""

from time import monotonic

from stereo_ranging.conversions.pairing import SIDES
from stereo_ranging.conversions.topic_names import image_topics, info_topics
from stereo_ranging.ros import topics
from stereo_ranging.ros.runtime.stage_node import StageNode

_PERIOD_S = 1.0


class CameraFinder:
    """It chooses as for a bag, and never between two cameras. Topics that the user has named are kept to."""

    def __init__(self, node: StageNode) -> None:
        self._node = node
        self.left_topic = self._stated = node.resolve_topic_name(topics.LEFT_IMAGE)
        self._found: dict[str, str] = {}
        self._looked_s = -_PERIOD_S

    def found(self, role: str) -> str:
        """The topic of `left`, `right_info` and so on; empty where there is none."""
        if self._stated.endswith(f"/{topics.LEFT_IMAGE}") and monotonic() - self._looked_s >= _PERIOD_S:
            self._looked_s, self._found = monotonic(), self._look()
            self.left_topic = self._found.get("left", self._stated)
        return self._found.get(role, "")

    def _look(self) -> dict[str, str]:
        namespace = self._stated.removesuffix(topics.LEFT_IMAGE)
        types = {
            name: kinds[0]
            for name, kinds in sorted(self._node.get_topic_names_and_types())
            if name.startswith(namespace) and self._node.count_publishers(name)
        }
        is_stated = types.keys() & {self._stated, self._stated + topics.COMPRESSED}
        lefts = [] if is_stated else image_topics(types, "left")
        choice = f"{', '.join(lefts)}; choose with left_image:= and right_image:=" if len(lefts) > 1 else ""
        self._node.monitor.note("several cameras", choice, is_grave=True)
        rights = image_topics(types, "right", lefts[0]) if len(lefts) == 1 else []
        if len(rights) != 1:
            return {}
        found: dict[str, str] = {"left": lefts[0], "right": rights[0]}
        for side in SIDES:
            found[f"{side}_info"] = next(iter(info_topics(types, side, found[side])), "")
        return found
