"""Tables for a terminal."""

from collections.abc import Sequence
from math import isinf, isnan


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """The first row is the heading. The first column is set left, the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *others in rows:
        cells = [first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]
        print("   ".join(cells).rstrip())
    print(flush=True)


def figure(value: float, form: str) -> str:
    """A dash where nothing was measured, and `miss` where an unanswered object decides the figure."""
    return "-" if isnan(value) else "miss" if isinf(value) else format(value, form)
