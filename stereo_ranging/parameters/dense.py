"""Parameters of dense disparity."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DenseParameters:
    pass
