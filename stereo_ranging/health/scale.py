"""Is stereo's scale right? The road's height, our speed and the size of cars each give a ratio, and vote."""

from collections import deque
from collections.abc import Sequence
from itertools import chain
from math import isnan, log, nan, sqrt
from statistics import median
from typing import NamedTuple

from stereo_ranging.core.road import Road
from stereo_ranging.health import tuning
from stereo_ranging.health.sightings import Sighting, is_within
from stereo_ranging.health.votes import Votes

_CHASSIS_MEND = (
    "if the vehicle frame lies above the ground, publish base_footprint under it; otherwise mend TF or "
    "camera.z_m, or check the cameras' calibration"
)


class ScaleVerdict(NamedTuple):
    fault: str = ""
    mount_warning: str = ""
    is_confirmed: bool = False
    """The road's height, our speed or several cars show the scale to be right."""


class ScaleCheck:
    def __init__(self) -> None:
        self._road_heights_m: deque[float] = deque(maxlen=tuning.ROAD_FRAMES)
        self._cars = Votes()
        self._sightings: deque[Sequence[Sighting]] = deque(maxlen=tuning.ROAD_FRAMES)

    def add(self, road: Road | None, seen: Sequence[Sighting]) -> None:
        self._road_heights_m.append(road.camera_height_m if road else nan)
        self._cars.add(
            [
                (one.detection.box, sqrt(one.width_ratio * one.height_ratio))
                for one in seen
                if one.detection.label == "car"
                and is_within(one.width_ratio / one.height_ratio, tuning.CAR_SHAPE_RATIO)
            ]
        )
        self._sightings.append(seen)

    def verdict(self, mount_height_m: float, speed_ratio: float) -> ScaleVerdict:
        """`speed_ratio` is our speed by the images over that by odometry. NaN stands for unknown."""
        road_m, road_count = self._road_height_m()
        by_road = road_m / mount_height_m if mount_height_m >= tuning.MIN_MOUNT_HEIGHT_M else nan
        by_cars = median(cars) if (cars := self._cars.values()) else nan
        by_speed = speed_ratio if is_within(speed_ratio, tuning.MAX_SCALE_BY_ODOMETRY) else nan
        exact = [ratio for ratio in (by_road, by_speed) if not isnan(ratio)]
        off = [ratio for ratio in exact if not is_within(ratio, tuning.WRONG_SCALE)]
        if not off and (exact or isnan(by_cars) or is_within(by_cars, tuning.WRONG_SCALE_BY_CARS)):
            has_sign = exact or (len(cars) >= tuning.MIN_LONE_CARS and is_within(by_cars, tuning.WRONG_SCALE))
            return ScaleVerdict(
                is_confirmed=bool(has_sign) and len(self._road_heights_m) == tuning.ROAD_FRAMES
            )
        may_be_chassis = 0 < road_m - mount_height_m < tuning.MAX_CHASSIS_HEIGHT_M
        about_road = f"the road lies {road_m:.2f} m below the camera, whose mount says {mount_height_m:.2f} m"
        signs = (
            (by_road, about_road),
            (by_speed, f"the images give {by_speed:.2f} times odometry's speed"),
            (by_cars, f"cars measure {by_cars:.2f} times their usual size"),
        )
        for ratio in off or [by_cars]:
            votes = [_vote(measured, ratio) for measured, _ in signs]
            if may_be_chassis and votes.count(1) == 1 and ratio == by_road and not self._heights_agree(ratio):
                continue
            is_settled = road_count >= tuning.MIN_ROAD_FRAMES or sum(votes) > 1 or not isnan(by_speed)
            if sum(votes) > 0 and (is_settled if off else self._cars_agree(ratio)):
                evidence = ", and ".join(
                    text for (_, text), vote in zip(signs, votes, strict=True) if vote > 0
                )
                return ScaleVerdict(
                    f"stereo's scale seems {ratio:.2f} times the true one: {evidence}; check that the "
                    "calibration is this rig's, its baseline above all, or set camera.baseline_m; if it is "
                    "right, mend the mount or the odometry, or turn checks.enabled off"
                )
        if by_road in off and road_count == tuning.ROAD_FRAMES:
            mend = _CHASSIS_MEND if may_be_chassis else "mend TF or camera.z_m, or else the baseline"
            return ScaleVerdict(mount_warning=f"{about_road}; {mend}")
        return ScaleVerdict()

    def _cars_agree(self, ratio: float) -> bool:
        """Nearly all must, as a row of small or half hidden ones can move the median."""
        cars = self._cars.values(tuning.MIN_CAR_SIGHTINGS)
        agreeing = sum(_vote(one, ratio) > 0 for one in cars)
        return agreeing >= max(tuning.MIN_LONE_CARS, tuning.LONE_CAR_SHARE * len(cars))

    def _heights_agree(self, ratio: float) -> bool:
        """Whether what stands on the road is too tall by that ratio too. The road gives its depth."""
        ratios = [
            one.camera_height_m / one.foot_descent / one.depth_by_height_m
            for one in chain(*self._sightings)
            if one.detection.label in ("car", "person") and one.foot_descent > tuning.MIN_FOOT_DESCENT
        ]
        height_ratio = median(ratios or [1.0])
        return height_ratio > tuning.WRONG_SCALE_BY_CARS and _vote(height_ratio, ratio) > 0

    def _road_height_m(self) -> tuple[float, int]:
        """And from how many frames. NaN for a road that is seldom seen, or whose height wanders."""
        heights_m = sorted(height_m for height_m in self._road_heights_m if not isnan(height_m))
        count = len(heights_m)
        if count < tuning.MIN_ROAD_SEEN_SHARE * len(self._road_heights_m):
            return nan, 0
        is_steady = heights_m[-1 - count // 5] < tuning.STEADY_RATIO * heights_m[count // 5]
        return (heights_m[count // 2], count) if is_steady else (nan, 0)


def _vote(measured: float, ratio: float) -> int:
    """For a scale that is off by `ratio`, or against; zero where `measured` lies between, or far beyond."""
    share = log(measured) / log(ratio)
    return (0.6 < share < 2) - (share < 0.35)
