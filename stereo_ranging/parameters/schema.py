"""How a parameter is declared, and how a value is checked against its declaration."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, TypeVar

from stereo_ranging.errors import InputError

Value = TypeVar("Value", bool, int, float, str)

_TRUTH_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Declaration:
    """The one source of a parameter's ROS descriptor, its checks and its row in the docs."""

    default: bool | int | float | str
    meaning: str
    unit: str
    bounds: tuple[float, float] | None
    choices: tuple[str, ...]
    live: bool

    def checked(self, name: str, given: object) -> Any:
        """`given` as this parameter's type. Text is parsed, and `1` serves for `1.0`."""
        value = self._converted(given)
        if value is None:
            kind = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
            raise InputError(f"parameter {name} must be {kind[type(self.default)]}, not {given!r}")
        if self.choices and value not in self.choices:
            raise InputError(f"parameter {name} must be one of {', '.join(self.choices)}, not {given!r}")
        if self.bounds and not self.bounds[0] <= value <= self.bounds[1]:
            span = f"{self.bounds[0]:g} to {self.bounds[1]:g} {self.unit}".strip()
            raise InputError(f"parameter {name} must be from {span}, not {value:g}")
        return value

    def _converted(self, given: object) -> Any:
        if isinstance(self.default, str):
            if not isinstance(given, str):
                return None
            return given.strip().lower() if self.choices else given
        if isinstance(self.default, bool):
            return _TRUTH_WORDS.get(str(given).strip().lower())
        if isinstance(given, bool) or not isinstance(given, int | float | str):
            return None
        try:
            number = float(given)
        except (ValueError, OverflowError):
            return None
        if not math.isfinite(number):
            return None
        if isinstance(self.default, int):
            return int(number) if number.is_integer() else None
        return number


def parameter(
    default: Value,
    meaning: str,
    unit: str = "",
    bounds: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
    live: bool = True,
) -> Value:
    """Declares a field of a parameter group. A `live` one may change while its node runs."""
    declaration = Declaration(default, meaning, unit, bounds, choices, live)
    return field(default=default, metadata={"declaration": declaration})
