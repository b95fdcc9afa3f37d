"""One vocabulary for the classes of every detector."""

from collections.abc import Sequence

from stereo_ranging.core.objects import ANIMAL_LABELS

COCO_CLASS_COUNT = 80
_COCO_TRAFFIC = {0: "person", 1: "bicycle", 2: "car", 3: "motorcycle", 5: "bus", 6: "train", 7: "truck"}
_COCO_ANIMALS = ("cat", "dog", "horse", "sheep", "cow", "elephant", "bear", "zebra", "giraffe")
COCO_ROAD_USERS = _COCO_TRAFFIC | dict(enumerate(_COCO_ANIMALS, start=15))
"""By their numbers among the 80 classes, which count from 0."""

_CATEGORIES = {number + 1: name for number, name in _COCO_TRAFFIC.items()} | dict(
    enumerate(_COCO_ANIMALS, start=17)
)
COCO_CATEGORY_NAMES = tuple(_CATEGORIES.get(number, f"class {number}") for number in range(91))
"""By COCO's 91 category numbers, which count from 1 and have gaps."""

ROAD_USERS = {
    *COCO_ROAD_USERS.values(),
    *ANIMAL_LABELS,
    *("van", "tram", "suv", "pickup truck", "sports car", "taxi", "ambulance", "fire truck", "heavy truck"),
    *("trailer", "tractor", "machinery vehicle", "carriage", "rickshaw", "tricycle", "scooter"),
    *("stroller", "wheelchair", "traffic cone"),
}
"""What is kept of a general detector's classes: COCO's, and those of larger sets such as Objects365."""

COCO_KEYPOINTS = (
    "nose",
    *(
        f"{'face_' * (part in ('shoulder', 'hip'))}{side}_{part}"
        for part in ("eye", "ear", "shoulder", "elbow", "wrist", "hip", "knee", "ankle")
        for side in ("left", "right")
    ),
)
_SYNONYMS = {
    **{str(number): label for number, label in COCO_ROAD_USERS.items()},
    "": "unknown",
    "pedestrian": "person",
    "person_sitting": "person",
    "cyclist": "bicycle",
    "bike": "bicycle",
    "motorbike": "motorcycle",
    "lorry": "truck",
    "cattle": "cow",
}


def common_label(label: str) -> str:
    """Our word for a detector's class. A number is read as COCO's; any other word stays, in lower case."""
    word = label.strip().lower()
    return _SYNONYMS.get(word, word)


def class_label(number: int, class_names: Sequence[str]) -> str:
    """By the detector's own names, or else by COCO's numbers."""
    if not class_names:
        return common_label(str(number))
    return common_label(class_names[number] if 0 <= number < len(class_names) else f"class {number}")


def keypoint_names(count: int, given: Sequence[str] = ()) -> list[str]:
    """Of COCO's 17, the torso outlines a person's face. Of another set with no names, every point counts."""
    if len(given) == count:
        return [name.strip() for name in given]
    return list(COCO_KEYPOINTS) if count == len(COCO_KEYPOINTS) else [f"face_{n}" for n in range(count)]


def listed(names: str) -> list[str]:
    """A parameter's names, between commas."""
    return names.split(",") if names else []
