"""Stereo pairs that are kept as two folders of image files."""

from __future__ import annotations

import logging
import re
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

from stereo_ranging.conversions.pixels import Pixels, pixels_from_file_data
from stereo_ranging.core.limits import MAX_IMAGE_SIDE_PX
from stereo_ranging.core.sensors import NS_PER_S, Frame
from stereo_ranging.errors import InputError
from stereo_ranging.recordings.name_times import stamps_in_names
from stereo_ranging.recordings.skipped_frames import SkippedFrames

_SUFFIXES = (".png", ".jpg", ".jpeg")
_MAX_FILE_BYTES = 8 * MAX_IMAGE_SIDE_PX**2

_log = logging.getLogger(__name__)


class FilePair(NamedTuple):
    left: Path
    right: Path | None


def natural_order(path: Path) -> list[str | int]:
    """A sort key under which 9 comes before 10."""
    parts = re.split(r"([0-9]+)", path.name.lower())
    return [int(part) if position % 2 else part for position, part in enumerate(parts)]


def file_pairs(left_folder: Path, right_folder: Path) -> list[FilePair]:
    """Pairs by timestamp or by name, so that a lost file shifts nothing; failing those, by order."""
    lefts, rights = _images_in(left_folder), _images_in(right_folder)
    for pairs in (_by_timestamp(lefts, rights), _by_name(lefts, rights)):
        paired_count = len({pair.right for pair in pairs if pair.right})
        if 2 * paired_count > min(len(lefts), len(rights)):
            if paired_count < len(rights):
                _log.warning("%d images in %s have no left image", len(rights) - paired_count, right_folder)
            return pairs
    if len(lefts) != len(rights):
        raise InputError(
            f"{left_folder} holds {len(lefts)} images and {right_folder} {len(rights)}, under unlike names; "
            "give the two images of a pair the same name"
        )
    _log.warning(
        "the images' names are unlike, so they are paired by order, %s with %s and so on, and a lost one "
        "would shift the rest; give the two images of a pair the same name",
        lefts[0],
        rights[0],
    )
    return [FilePair(*pair) for pair in zip(lefts, rights, strict=True)]


def read_frames(
    pairs: Sequence[FilePair], frame_from: Callable[[int, Pixels, Pixels], Frame]
) -> Iterator[Frame]:
    skipped = SkippedFrames()
    for index, (left, right) in enumerate(pairs):
        try:
            if right is None:
                raise InputError(f"{left} has no right image")
            frame = frame_from(index, _read_pixels(left), _read_pixels(right))
        except InputError as error:
            skipped.skip(index, error)
            continue
        skipped.count_read()
        yield frame
    skipped.finish()


def paced_stamp_ns(frame_number: int, frame_rate_hz: float) -> int:
    """A stamp for a frame that has none. They start at one second, as ROS takes zero for a missing stamp."""
    return NS_PER_S + round(frame_number * NS_PER_S / frame_rate_hz)


def _images_in(folder: Path) -> list[Path]:
    try:
        paths = [
            path for path in folder.iterdir() if path.suffix.lower() in _SUFFIXES and path.name[0] != "."
        ]
    except OSError as error:
        raise InputError(f"cannot read the images in {folder}: {error.strerror}") from error
    if not paths:
        raise InputError(f"{folder} holds no PNG or JPEG images")
    return sorted(paths, key=natural_order)


def _by_name(lefts: list[Path], rights: list[Path]) -> list[FilePair]:
    right_by_name = {_name_without_side(path): path for path in rights}
    return [FilePair(path, right_by_name.get(_name_without_side(path))) for path in lefts]


def _by_timestamp(lefts: list[Path], rights: list[Path]) -> list[FilePair]:
    """Each left image with the nearest right one within half a period; nothing unless all names are times."""
    left_at, right_at = stamps_in_names(lefts), stamps_in_names(rights)
    if not (left_at and right_at):
        return []
    left_times, right_times = sorted(left_at), sorted(right_at)
    period = median_low(later - earlier for earlier, later in pairwise(left_times))
    pairs = []
    for time in left_times:
        nearest = _nearest(right_times, time)
        is_partner = abs(nearest - time) < period / 2 and _nearest(left_times, nearest) == time
        pairs.append(FilePair(left_at[time], right_at[nearest] if is_partner else None))
    return pairs


def _nearest(sorted_times: list[int], time: int) -> int:
    after = bisect_left(sorted_times, time)
    return min(sorted_times[max(after - 1, 0) : after + 1], key=lambda other: abs(other - time))


def _name_without_side(path: Path) -> str:
    return re.sub(r"left|right|(?<![a-z])[lr](?![a-z])", "", path.stem.lower())


def _read_pixels(path: Path) -> Pixels:
    try:
        if path.stat().st_size > _MAX_FILE_BYTES:
            raise InputError(f"it is larger than the limit of {_MAX_FILE_BYTES} bytes")
        return pixels_from_file_data(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
