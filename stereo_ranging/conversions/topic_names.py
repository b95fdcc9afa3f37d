"""What the names of a stereo camera's topics say, in a bag and in a running graph alike."""

import re
from collections.abc import Iterable, Sequence
from itertools import takewhile

IMAGE_TYPES = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage")
INFO_TYPE = "sensor_msgs/msg/CameraInfo"

# In order of trust: a number names a side only where no word does.
_SIDE_PATTERNS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<left>left)|(?<!b)right",
        r"(?:infra|fisheye)_?(?:(?P<left>1)|2)(?!\d)",
        r"cam(?:era)?_?(?:(?P<left>0)|1)(?!\d)",
    )
]
_RECTIFIED = re.compile(r"(?<!di)(?<!cor)(?<!un)rect|undist", re.IGNORECASE)
_GREY, _COLOUR = re.compile(r"gr[ae]y|mono", re.IGNORECASE), re.compile(r"colou?r|rgb", re.IGNORECASE)
_FORM_WORD = re.compile(r"(?<![a-z])(raw|rect|rectified|gr[ae]y|mono|colou?r|image)(?![a-z])", re.IGNORECASE)
_NOT_A_PHOTO = re.compile(r"depth(?!ai)|disparity|confidence|mask", re.IGNORECASE)


def names_rectified_images(topic: str) -> bool:
    """One camera_info serves both raw and rectified images, so only the name tells them apart."""
    return bool(_RECTIFIED.search(topic))


def side_of(name: str) -> str:
    match = _side_match(name)
    return "" if match is None else "left" if match["left"] else "right"


def photos(names: Iterable[str]) -> list[str]:
    return [name for name in names if not _NOT_A_PHOTO.search(name)]


def image_topics(types: dict[str, str], side: str, partner: str = "") -> list[str]:
    """The best form of each camera on this side. `partner` is the other side's topic, if that is known."""
    names = photos(name for name, kind in types.items() if kind in IMAGE_TYPES and side_of(name) == side)
    if mirrored := [name for name in names if _without_side(name) == _without_side(partner)]:
        return mirrored
    names = _best(names, [_trust(name) for name in names])
    if len({_camera_of(name) for name in names}) > 1:
        return names
    ranks = [
        (
            not names_rectified_images(name),
            bool(_COLOUR.search(name)) - bool(_GREY.search(name)),
            IMAGE_TYPES.index(types[name]),
        )
        for name in names
    ]
    return _best(names, ranks)


def info_topics(types: dict[str, str], side: str, image: str) -> list[str]:
    """The camera_info nearest to the image in the tree of names, but never the other camera's."""
    names = [name for name, kind in types.items() if kind == INFO_TYPE]
    if side_of(image) == side:
        names = [name for name in names if side_of(name) == side]
    return _best(names, [-_shared_depth(name, image) for name in names])


def _best(names: list[str], ranks: Sequence[int] | Sequence[tuple[int, ...]]) -> list[str]:
    return [name for name, rank in zip(names, ranks, strict=True) if rank == min(ranks)]


def _trust(name: str) -> int:
    return next((rank for rank, pattern in enumerate(_SIDE_PATTERNS) if pattern.search(name)), -1)


def _side_match(name: str) -> re.Match[str] | None:
    """In /front_left/stereo/right/image, it is the last word that names the camera."""
    return [None, *_SIDE_PATTERNS[_trust(name)].finditer(name)][-1]


def _without_side(name: str) -> str:
    match = _side_match(name)
    return (name[: match.start()] + name[match.end() :] if match else name).strip("/")


def _camera_of(image: str) -> tuple[str, ...]:
    folder = image.removesuffix("/compressed").rpartition("/")[0]
    return tuple(re.findall(r"[^/_]+", _FORM_WORD.sub("", folder)))


def _shared_depth(first: str, second: str) -> int:
    levels = zip(first.split("/"), second.split("/"), strict=False)
    return len(list(takewhile(lambda level: level[0] == level[1], levels)))
