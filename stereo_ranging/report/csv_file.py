"""A CSV file whose rows stay whole, whatever stops the run."""

import csv
import io
from collections.abc import Iterable, Sequence
from math import isfinite
from pathlib import Path

Cell = str | int | float | None

# A spreadsheet would run text that begins with one of these.
_FORMULA_STARTS = ("=", "+", "-", "@")


class CsvFile:
    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self._file = path.open("xb", buffering=0)
        self.append([columns])

    def append(self, rows: Iterable[Sequence[Cell]]) -> None:
        """Writes all of the rows or none."""
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([_formatted(cell) for cell in row] for row in rows)
        unwritten, start = text.getvalue().encode(errors="replace"), self._file.tell()
        try:
            while unwritten:
                unwritten = unwritten[self._file.write(unwritten) :]
        except BaseException as error:
            self._file.truncate(start)
            if isinstance(error, OSError):
                error.filename = self._file.name
            raise

    def close(self) -> None:
        self._file.close()


def escaped_text(text: str) -> str:
    """Someone else's text, on one line and marked so that a spreadsheet shows it as it is."""
    text = "".join(character if character.isprintable() else " " for character in text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _formatted(cell: Cell) -> str:
    if cell is None or isinstance(cell, str | int):
        return "" if cell is None else str(cell)
    return f"{round(cell, 4) + 0.0:.4f}" if isfinite(cell) else ""
