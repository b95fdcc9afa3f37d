"""Parameters of ranging and tracking."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RangingParameters:
    pass


@dataclass(frozen=True)
class TrackingParameters:
    pass
