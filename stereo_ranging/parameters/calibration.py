"""Parameters of online calibration."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CalibrationParameters:
    pass


@dataclass(frozen=True)
class PairCheckParameters:
    pass


@dataclass(frozen=True)
class RectificationParameters:
    pass


@dataclass(frozen=True)
class RadarRefinerParameters:
    pass


@dataclass(frozen=True)
class ObjectRefinerParameters:
    pass
