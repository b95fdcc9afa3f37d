"""Other people's names for classes, as ours."""

_SYNONYMS = {
    "pedestrian": "person",
    "person_sitting": "person",
    "cyclist": "bicycle",
    "bike": "bicycle",
    "motorbike": "motorcycle",
    "lorry": "truck",
}
_COCO_ROAD_USERS = {0: "person", 1: "bicycle", 2: "car", 3: "motorcycle", 5: "bus", 6: "train", 7: "truck"}


def canonical_label(class_id: object, class_names: str = "") -> str:
    """A name in any letter case, or a number: an index into `class_names`, else into COCO's 80 classes."""
    word = str(class_id).strip().lower()
    whole, _, fraction = word.partition(".")
    if whole.isdecimal() and len(whole) < 10 and not fraction.strip("0"):
        names = dict(enumerate(class_names.lower().split(","))) if class_names else _COCO_ROAD_USERS
        word = names.get(int(whole), whole).strip()
    return _SYNONYMS.get(word, word)
