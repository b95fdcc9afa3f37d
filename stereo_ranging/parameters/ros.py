"""Parameters that only the nodes read."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RosParameters:
    pass
