"""One vocabulary for the classes of every detector."""

COCO_ROAD_USERS = {0: "person", 1: "bicycle", 2: "car", 3: "motorcycle", 5: "bus", 7: "truck"}

_SYNONYMS = {
    **{str(number): label for number, label in COCO_ROAD_USERS.items()},
    "": "unknown",
    "pedestrian": "person",
    "person_sitting": "person",
    "cyclist": "bicycle",
    "bike": "bicycle",
    "motorbike": "motorcycle",
    "lorry": "truck",
}


def common_label(label: str) -> str:
    """Our word for a detector's class. A number is read as COCO's; any other word stays, in lower case."""
    word = label.strip().lower()
    return _SYNONYMS.get(word, word)
