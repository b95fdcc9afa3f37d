"""The times of image files: in their names, or in a list beside them."""

import re
from collections.abc import Sequence
from datetime import datetime, timezone
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from statistics import median_low

from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.core.text_files import read_text

_DATE = re.compile(
    r"(?<!\d)((?:19|20)\d\d)\D?(\d\d)\D?(\d\d)\D(\d\d)\D?(\d\d)\D?(\d\d)(?:\D?(?P<decimals>\d{1,9}))?(?!\d)"
)
_NUMBER = re.compile(r"(?<![\d.])(?:0*[1-9]\d{8,}(?:[._]\d{9}|\.\d+)?|\d+\.\d+)(?!\d)")
"""A count in any unit from seconds to nanoseconds, or seconds with a fraction."""
_UNITS_NS = (NS_PER_S, 10**6, 10**3, 1)
_EPOCH_YEARS_NS = (9 * 10**17, 2**31 * NS_PER_S)
"""From 1998 to where ROS's stamps end."""
_MAX_PERIOD_NS = 2 * NS_PER_S
_LIST_ROW = re.compile(r"^ *(\d{1,19}) *, *(.+?) *$", re.MULTILINE)
_MAX_LIST_BYTES = 64 << 20


def stamps_in_names(paths: Sequence[Path]) -> dict[int, Path]:
    """By nanoseconds. Empty unless each name holds a time of its own."""
    times = [_time_in(path.stem) for path in paths]
    known = sorted({time for time in times if time is not None})
    if len(known) < max(len(paths), 2):
        return {}
    period = median_low(later - earlier for earlier, later in pairwise(known))
    if period == 1 and not any("." in path.stem for path in paths):  # Serial numbers
        return {}
    since_epoch = [unit for unit in _UNITS_NS if _EPOCH_YEARS_NS[0] < known[0] * unit < _EPOCH_YEARS_NS[1]]
    plausible = [unit for unit in _UNITS_NS if period * unit <= _MAX_PERIOD_NS]
    is_epoch = since_epoch and period * since_epoch[0] <= 100 * _MAX_PERIOD_NS
    unit_ns = next(iter(since_epoch if is_epoch else plausible), 1)
    if known[-1] * unit_ns >= _EPOCH_YEARS_NS[1]:
        return {}
    return {round(time * unit_ns): path for time, path in zip(times, paths, strict=True) if time is not None}


def stamps_in_list(list_path: Path, paths: Sequence[Path]) -> dict[int, Path]:
    """From EuRoC's rows of nanoseconds and a file's name. Empty unless each file has a time of its own."""
    rows = _LIST_ROW.findall(read_text(list_path, _MAX_LIST_BYTES)) if list_path.is_file() else []
    by_name = {path.name: path for path in paths}
    listed = {int(stamp_ns): by_name[name] for stamp_ns, name in rows if name in by_name}
    return listed if len(set(listed.values())) == len(paths) else {}


def _time_in(name: str) -> Fraction | None:
    """A date is given in nanoseconds. The names state no zone, so UTC serves."""
    if date := _DATE.search(name):
        year, month, day, hour, minute, second = map(int, date.groups()[:-1])
        try:
            whole_s = datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc).timestamp()
        except ValueError:
            return None
        return (int(whole_s) + Fraction(f"0.{date['decimals'] or 0}")) * NS_PER_S
    number = _NUMBER.search(name)
    return Fraction(number[0].replace("_", ".")) if number else None
