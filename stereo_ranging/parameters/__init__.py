"""Every parameter, in groups. `group.key` is its name in ROS, in YAML and after `--set`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from functools import cache
from operator import attrgetter
from typing import Any

from stereo_ranging.errors import InputError
from stereo_ranging.parameters.calibration import (
    CalibrationParameters,
    MotionParameters,
    ObjectRefinerParameters,
    PairCheckParameters,
    RadarRefinerParameters,
    RectificationParameters,
)
from stereo_ranging.parameters.dense import DenseParameters
from stereo_ranging.parameters.detection import DetectionParameters, ObstacleParameters, RoadParameters
from stereo_ranging.parameters.inputs import CameraParameters, InputParameters, RadarParameters
from stereo_ranging.parameters.matching import RefinementParameters, StereoParameters, TemplateParameters
from stereo_ranging.parameters.ros import RosParameters
from stereo_ranging.parameters.schema import Declaration
from stereo_ranging.parameters.tracking import (
    CheckParameters,
    RangingParameters,
    TrackingParameters,
    VehicleParameters,
)


@dataclass(frozen=True)
class Parameters:
    stereo: StereoParameters = field(default_factory=StereoParameters)
    input: InputParameters = field(default_factory=InputParameters)
    camera: CameraParameters = field(default_factory=CameraParameters)
    radar: RadarParameters = field(default_factory=RadarParameters)
    detection: DetectionParameters = field(default_factory=DetectionParameters)
    road: RoadParameters = field(default_factory=RoadParameters)
    obstacles: ObstacleParameters = field(default_factory=ObstacleParameters)
    template: TemplateParameters = field(default_factory=TemplateParameters)
    refinement: RefinementParameters = field(default_factory=RefinementParameters)
    dense: DenseParameters = field(default_factory=DenseParameters)
    pair_check: PairCheckParameters = field(default_factory=PairCheckParameters)
    calibration: CalibrationParameters = field(default_factory=CalibrationParameters)
    rectification: RectificationParameters = field(default_factory=RectificationParameters)
    motion: MotionParameters = field(default_factory=MotionParameters)
    radar_refiner: RadarRefinerParameters = field(default_factory=RadarRefinerParameters)
    object_refiner: ObjectRefinerParameters = field(default_factory=ObjectRefinerParameters)
    checks: CheckParameters = field(default_factory=CheckParameters)
    ranging: RangingParameters = field(default_factory=RangingParameters)
    tracking: TrackingParameters = field(default_factory=TrackingParameters)
    vehicle: VehicleParameters = field(default_factory=VehicleParameters)
    ros: RosParameters = field(default_factory=RosParameters)

    def with_values(self, values: Mapping[str, object]) -> Parameters:
        """A copy with the given `group.key` values, each checked. An unknown name is refused.

        A group checks the rules that join several of its values in its own `__post_init__`.
        """
        changes: dict[str, dict[str, Any]] = {}
        for name, value in values.items():
            checked = _declaration_of(name).checked(name, value)
            group, key = name.split(".")
            changes.setdefault(group, {})[key] = checked
        return replace(
            self, **{group: replace(getattr(self, group), **new) for group, new in changes.items()}
        )

    def values(self) -> dict[str, Any]:
        return {name: attrgetter(name)(self) for name in declarations()}


@cache
def declarations() -> dict[str, Declaration]:
    defaults = Parameters()
    return {
        f"{group.name}.{key.name}": key.metadata["declaration"]
        for group in fields(defaults)
        for key in fields(getattr(defaults, group.name))
    }


def _declaration_of(name: str) -> Declaration:
    known = declarations()
    if name not in known:
        same_key = [other for other in known if other.split(".")[1] == name.split(".")[-1]]
        nearest = get_close_matches(name, same_key or known, n=1, cutoff=0)[0]
        raise InputError(f"unknown parameter {name!r}; the nearest known one is {nearest}")
    return known[name]
