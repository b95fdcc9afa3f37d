"""Which of a bag's topics plays which role."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping

from stereo_ranging.conversions import topic_names
from stereo_ranging.conversions.boxes import BOX_TYPES
from stereo_ranging.conversions.camera_files.lenses import CameraPair
from stereo_ranging.conversions.camera_files.reading import FORMS
from stereo_ranging.conversions.pairing import SIDES
from stereo_ranging.conversions.topic_names import side_of
from stereo_ranging.errors import InputError
from stereo_ranging.recordings.bags.decoding import RADAR_TYPES
from stereo_ranging.recordings.bags.storage import Topic

_CLOUD_TYPE = "sensor_msgs/msg/PointCloud2"
_TF_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
_TYPES_BY_ROLE = {
    "left": topic_names.IMAGE_TYPES,
    "right": topic_names.IMAGE_TYPES,
    "left_info": (topic_names.INFO_TYPE,),
    "right_info": (topic_names.INFO_TYPE,),
    "boxes": BOX_TYPES,
    "radar": (*RADAR_TYPES, _CLOUD_TYPE),
    "odometry": ("nav_msgs/msg/Odometry",),
}
_OPTIONAL_ROLES = ("boxes", "radar", "odometry")
NO_TOPIC = "none"

_RADAR_NAME = re.compile(r"radar|mmwave", re.IGNORECASE)
_LIDAR_NAME = re.compile(r"lidar|laser|velodyne|ouster", re.IGNORECASE)


def tf_topics(topics: Iterable[Topic], ending: str) -> set[str]:
    """`ending` is tf or tf_static."""
    return {topic.name for topic in topics if topic.type in _TF_TYPES and topic.name.endswith(ending)}


class TopicChooser:
    """Finds topics by type and name. It never guesses between two sensors."""

    def __init__(
        self,
        topics: Iterable[Topic],
        given: Mapping[str, str],
        holds_radar: Callable[[str], bool],
        file: CameraPair | None = None,
    ) -> None:
        self._types = {topic.name: topic.type for topic in sorted(topics)}
        self._given = {role: name for role, name in given.items() if name}
        self._holds_radar, self._file = holds_radar, file

    def choose(self) -> dict[str, str]:
        """Topic names by role. An optional role that nothing plays is left out."""
        chosen = self._cameras()
        chosen |= {} if self._file else self._infos(chosen)
        boxes = [name for name in self._of_role("boxes") if side_of(name) != "right"]
        chosen["boxes"] = self._one("boxes", boxes)
        chosen["radar"] = self._one("radar", [] if "radar" in self._given else self._radars())
        chosen["odometry"] = self._one("odometry", self._of_role("odometry"))
        return {role: name for role, name in chosen.items() if name}

    def _of_role(self, role: str) -> list[str]:
        return [name for name, type_name in self._types.items() if type_name in _TYPES_BY_ROLE[role]]

    def _one(self, role: str, candidates: list[str]) -> str:
        flag, what = f"--{role.replace('_', '-')}-topic", _role_text(role)
        is_optional = role in _OPTIONAL_ROLES
        of_its_type = self._of_role(role)
        listing = (
            f"it has {', '.join(of_its_type)}" if of_its_type else f"it has no {_TYPES_BY_ROLE[role][0]}"
        )
        if given := self._given.get(role):
            if is_optional and given.lower() == NO_TOPIC:
                return ""
            for name in of_its_type:
                if name.strip("/") == given.strip("/"):
                    return name
            raise InputError(f"{flag}: the bag has no {what} messages on {given}; {listing}")
        if len(candidates) > 1:
            way_out = f" (or {flag} {NO_TOPIC})" if is_optional else ""
            raise InputError(
                f"the bag has several {what} topics: {', '.join(candidates)}; choose with {flag}{way_out}"
            )
        if not candidates and not is_optional:
            raise InputError(
                f"the bag has no {what} topic that its name gives away: {listing}; choose with {flag}"
            )
        return candidates[0] if candidates else ""

    def _cameras(self) -> dict[str, str]:
        """The same topic serves both sides where it is the only one, or is given for both."""
        lone = topic_names.photos(self._of_role("left"))
        if len(lone) == 1 and not side_of(lone[0]):
            return dict.fromkeys(SIDES, lone[0]) | {
                side: self._one(side, []) for side in SIDES if side in self._given
            }
        chosen: dict[str, str] = {}
        for side, other, in_file in zip(
            SIDES, SIDES[::-1], self._file.topics if self._file else ("", ""), strict=True
        ):
            partner = chosen.get(other) or self._given.get(other, "")
            is_named = in_file in self._of_role(side) and other not in self._given
            found = [in_file] if is_named else topic_names.image_topics(self._types, side, partner)
            chosen[side] = self._one(side, found)
        return chosen

    def _infos(self, cameras: dict[str, str]) -> dict[str, str]:
        infos = {side: topic_names.info_topics(self._types, side, cameras[side]) for side in SIDES}
        if cameras["left"] == cameras["right"] and len(self._of_role("left_info")) < 2:
            raise InputError(
                f"{cameras['left']} cannot be both the left and the right camera, unless it holds their "
                f"images side by side; then give --camera-calibration with {FORMS}"
            )
        if not self._of_role("left_info"):
            raise InputError(f"the bag has no camera_info; give --camera-calibration with {FORMS}")
        if cameras["left"] == cameras["right"]:
            infos = {
                side: [name for name in self._of_role("left_info") if side_of(name) == side] for side in SIDES
            }
        return {f"{side}_info": self._one(f"{side}_info", infos[side]) for side in SIDES}

    def _radars(self) -> list[str]:
        """A cloud counts only where its name or its fields say radar: a lidar would mislead calibration."""
        names = self._of_role("radar")
        return [name for name in names if self._types[name] != _CLOUD_TYPE] or [
            name
            for name in names
            if not _LIDAR_NAME.search(name) and (_RADAR_NAME.search(name) or self._holds_radar(name))
        ]


def _role_text(role: str) -> str:
    return f"{role} image" if role in ("left", "right") else role.replace("_info", " camera_info")
