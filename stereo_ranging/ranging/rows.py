"""Tables with a row for each object, so that NumPy works on a whole frame at once."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np

from stereo_ranging.core.arrays import Integers, Mask

Table = TypeVar("Table", bound="Rows")


class Rows:
    """Base of a dataclass whose fields are arrays, or other such tables, with one row for each object."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def take(self: Table, rows: Integers, axis: int = 0) -> Table:
        """A copy of those rows. It is called as an array's `take` is, as a column may be either."""
        return type(self)(*[column.take(rows, axis) for column in vars(self).values()])

    def __setitem__(self: Table, rows: Integers | Mask, other: Table) -> None:
        for column, new in zip(vars(self).values(), vars(other).values(), strict=True):
            column[rows] = new

    def followed_by(self: Table, other: Table) -> Table:
        return type(self)(*map(_joined, vars(self).values(), vars(other).values()))


def _joined(first: Any, second: Any) -> Any:
    return first.followed_by(second) if isinstance(first, Rows) else np.concatenate([first, second])
