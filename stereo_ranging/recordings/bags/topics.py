"""Which of a bag's topics plays which role."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from itertools import takewhile

from stereo_ranging.conversions.stereo_input import names_rectified_images
from stereo_ranging.errors import InputError
from stereo_ranging.recordings.bags.decoding import BOXES_TYPE, RADAR_TYPES
from stereo_ranging.recordings.bags.storage import Topic

_IMAGE_TYPES = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage")
_INFO_TYPES = ("sensor_msgs/msg/CameraInfo",)
_CLOUD_TYPE = "sensor_msgs/msg/PointCloud2"
_TF_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
_TYPES_BY_ROLE = {
    "left": _IMAGE_TYPES,
    "right": _IMAGE_TYPES,
    "left_info": _INFO_TYPES,
    "right_info": _INFO_TYPES,
    "boxes": (BOXES_TYPE,),
    "radar": (*RADAR_TYPES, _CLOUD_TYPE),
    "odometry": ("nav_msgs/msg/Odometry",),
}
_OPTIONAL_ROLES = ("boxes", "radar", "odometry")
NO_TOPIC = "none"

_SIDE = re.compile(r"left|(?<!b)right", re.IGNORECASE)
_NOT_A_PHOTO = re.compile(r"depth(?!ai)|disparity|confidence|mask", re.IGNORECASE)
_RADAR_NAME = re.compile(r"radar|mmwave", re.IGNORECASE)
_LIDAR_NAME = re.compile(r"lidar|laser|velodyne|ouster", re.IGNORECASE)


def static_tf_topics(topics: Iterable[Topic]) -> set[str]:
    return {topic.name for topic in topics if topic.type in _TF_TYPES and topic.name.endswith("tf_static")}


class TopicChooser:
    """Finds topics by type and name. It never guesses between two sensors."""

    def __init__(
        self, topics: Iterable[Topic], given: Mapping[str, str], holds_radar: Callable[[str], bool]
    ) -> None:
        self._types = {topic.name: topic.type for topic in sorted(topics)}
        self._given = {role: name for role, name in given.items() if name}
        self._holds_radar = holds_radar

    def choose(self) -> dict[str, str]:
        """Topic names by role. An optional role that nothing plays is left out."""
        chosen: dict[str, str] = {}
        for side, other in (("left", "right"), ("right", "left")):
            partner = chosen.get(other) or self._given.get(other, "")
            chosen[side] = self._one(side, self._images(side, partner))
        if chosen["left"] == chosen["right"]:
            raise InputError(f"{chosen['left']} cannot be both the left and the right camera")
        for side in ("left", "right"):
            chosen[f"{side}_info"] = self._one(f"{side}_info", self._infos(side, chosen[side]))
        boxes = [name for name in self._of_role("boxes") if _side_of(name) != "right"]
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

    def _images(self, side: str, partner: str) -> list[str]:
        names = [
            name for name in self._of_role(side) if _side_of(name) == side and not _NOT_A_PHOTO.search(name)
        ]
        if mirrored := [name for name in names if _without_side(name) == _without_side(partner)]:
            return mirrored
        if len({_camera_of(name) for name in names}) > 1:
            return names
        # One camera in several forms: the rectified and uncompressed one has had the least guessed about it.
        names = [name for name in names if names_rectified_images(name)] or names
        return [name for name in names if self._types[name] == _IMAGE_TYPES[0]] or names

    def _infos(self, side: str, image: str) -> list[str]:
        """The camera_info nearest to the image in the tree of names, but never the other camera's."""
        names = self._of_role(f"{side}_info")
        if _side_of(image) == side:
            names = [name for name in names if _side_of(name) == side]
        shared = {name: _shared_depth(name, image) for name in names}
        return [name for name in names if shared[name] == max(shared.values())]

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


def _last_side(name: str) -> re.Match[str] | None:
    """In /front_left/stereo/right/image, it is the last word that names the camera."""
    return [None, *_SIDE.finditer(name)][-1]


def _side_of(name: str) -> str:
    match = _last_side(name)
    return match[0].lower() if match else ""


def _without_side(name: str) -> str:
    match = _last_side(name)
    return (name[: match.start()] + name[match.end() :] if match else name).strip("/")


def _camera_of(image: str) -> str:
    return image.removesuffix("/compressed").rpartition("/")[0]


def _shared_depth(first: str, second: str) -> int:
    levels = zip(first.split("/"), second.split("/"), strict=False)
    return len(list(takewhile(lambda level: level[0] == level[1], levels)))
