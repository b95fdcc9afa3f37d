"""Do the objects of each class have its size? Under another data set's class numbers, cars become people."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import exp, hypot, isnan

from stereo_ranging.core.objects import VEHICLE_LABELS, ObjectDisparities
from stereo_ranging.health import tuning
from stereo_ranging.health.sightings import Sighting, is_within
from stereo_ranging.health.votes import Votes
from stereo_ranging.ranging.sizes import CLASS_SIZES

_COMMON_CLASSES = ("car", "person", "truck")


class ClassCheck:
    """A label is wrong if most of its objects lack its size, and have that of a class that never comes."""

    def __init__(self) -> None:
        self._votes: dict[str, Votes] = defaultdict(Votes)
        self._confirmed: set[str] = set()
        """Labels that enough objects have borne out. They are not looked at again."""
        self._seen: set[str] = set()
        """Labels that some object has borne out."""
        self._likenesses: dict[str, Counter[str]] = defaultdict(Counter)
        """For a label: how often its objects had the size of each other class, and not their own."""
        self.real_classes: dict[str, str] = {}
        """The class that each wrong label stands for."""

    @property
    def warning(self) -> str:
        if not self.real_classes:
            return ""
        found = ", and ".join(
            f"what is labelled {label!r} has the size of a {real}"
            for label, real in self.real_classes.items()
        )
        return (
            f"{found}, and is taken for one; if the detector's class numbers are not COCO's 80, list its "
            "classes in input.class_names"
        )

    def has_new_label(self, seen: Sequence[Sighting]) -> bool:
        """One that could be measured, but has been neither borne out nor refuted."""
        labels = {one.detection.label for one in seen if one.width_m > 0}
        return bool(labels.difference(self._seen, self.real_classes))

    def add(self, seen: Sequence[Sighting]) -> None:
        by_label = defaultdict(list)
        for one in seen:
            if not (
                one.detection.label in self._confirmed or one.detection.is_followed or isnan(one.width_m)
            ):
                by_label[one.detection.label].append((one.detection.box, float(self._is_odd(one))))
        for label, votes in by_label.items():
            self._votes[label].add(votes)
            self._judge(label)

    def relabelled(self, disparities: ObjectDisparities) -> ObjectDisparities:
        if not self.real_classes:
            return disparities
        objects = (
            one._replace(detection=replace(one.detection, label=self.real_classes[one.detection.label]))
            if one.detection.label in self.real_classes
            else one
            for one in disparities.objects
        )
        return replace(disparities, objects=tuple(objects))

    def credible(self, seen: Sequence[Sighting]) -> list[Sighting]:
        """Those whose label says how large they should be."""
        return [
            one
            for one in seen
            if one.detection.label in CLASS_SIZES and one.detection.label not in self.real_classes
        ]

    def _is_odd(self, one: Sighting) -> bool:
        label = one.detection.label
        tolerance_m = tuning.STEREO_FOOT_TOLERANCE_M + tuning.STEREO_FOOT_TOLERANCE_SLOPE * one.depth_m
        is_off_road = abs(one.foot_height_m(one.depth_m)) > tolerance_m
        if is_off_road or _has_size_of(label, one, tuning.OWN_CLASS_SIGMAS, one.drives_lengthwise):
            return False
        for other in _COMMON_CLASSES:
            if other not in self._seen and _has_size_of(other, one, tuning.OTHER_CLASS_SIGMAS, False):
                self._likenesses[label][other] += 1
                return True
        return False

    def _judge(self, label: str) -> None:
        shares = self._votes[label].values(tuning.MIN_CLASS_SIGHTINGS)
        odd_count = sum(share > 0.5 for share in shares)
        # A vehicle may be half hidden, or a pickup. But nothing makes a person as wide as a car.
        least_count = tuning.MIN_ODD_VEHICLES if label in VEHICLE_LABELS or label.isdecimal() else 1
        if odd_count >= max(least_count, tuning.MISFIT_SHARE * len(shares)):
            self.real_classes[label] = self._likenesses[label].most_common(1)[0][0]
        elif odd_count < len(shares) / 2:
            self.real_classes.pop(label, None)
            self._seen.add(label)
            if len(shares) - odd_count >= tuning.CONFIRMING_OBJECTS:
                self._confirmed.add(label)


def _has_size_of(label: str, one: Sighting, sigmas: float, is_lengthwise: bool) -> bool:
    """What does not lie along our axis may show us any side."""
    if label not in CLASS_SIZES:
        return False
    (length_m, width_m, height_m), (length_spread, width_spread, height_spread) = CLASS_SIZES[label]
    width_ratio, height_ratio, length_ratio = (
        exp(sigmas * spread) for spread in (width_spread, height_spread, length_spread)
    )
    widest_m = width_m * width_ratio + length_m * one.obliquity
    if not is_lengthwise:
        widest_m = max(widest_m, hypot(length_m, width_m) * min(length_ratio, tuning.WRONG_SCALE))
    return is_within(one.height_m / height_m, height_ratio) and width_m / width_ratio < one.width_m < widest_m
