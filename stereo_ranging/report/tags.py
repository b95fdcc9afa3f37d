"""What is written beside each object, and where, so that no tag lies on another."""

from collections.abc import Sequence
from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Box, box_areas, box_array, intersection_areas
from stereo_ranging.core.objects import (
    OBSTACLE_LABEL,
    PublishedTrack,
    RangedObject,
    SpeedStatus,
    TrackedScene,
)
from stereo_ranging.report.pen import INK, MUTED, PAPER, Colour, Pen
from stereo_ranging.report.plan_objects import track_colour

MAX_TAGS = 40
MAX_LABEL_LETTERS = 14
TAG_HEIGHT, PADDING, GAP = 30, 8, 5
SMALL_TEXT = 0.82
LEVELS = np.arange(4)
SIDE_OFFSETS = np.array([0, -0.2, 0.2, -0.45, 0.45, -0.8, 0.8])
MAX_HIDDEN_SHARE = 0.25
COST_OF_HIDING = 0.15
"""Pixels of leader line that are worth one square pixel of an object's box left in view."""
COST_OF_CROSSING_PX = 200.0


class Tag(NamedTuple):
    box: Box
    colour: Colour
    name: str
    distance: str
    speed: str
    ahead_m: float
    is_lead: bool = False


def distance_text(ahead_m: float) -> str:
    if not isfinite(ahead_m):
        return "no range"
    return f"{ahead_m:.1f} m" if ahead_m < 100 else f"{ahead_m:.0f} m"


def scene_tags(scene: TrackedScene) -> list[Tag]:
    """One for each detection, nearest first."""
    tracks = {track.id: track for track in scene.tracks}
    tags = [
        _tag(item, None if item.track_id is None else tracks.get(item.track_id), scene.lead.track_id)
        for item in scene.objects
    ]
    return sorted(tags, key=lambda tag: tag.ahead_m)


def _tag(item: RangedObject, track: PublishedTrack | None, lead_id: int | None) -> Tag:
    point, label = item.closest_point, item.detection.label
    ahead_m = inf if point is None else float((track or point).position_m[0])
    is_monocular = point is not None and not item.is_by_stereo
    name = label[:MAX_LABEL_LETTERS] if track is None else str(track.id)
    if track and label == OBSTACLE_LABEL:
        name += f" {label}"
    if is_lead := track is not None and track.id == lead_id:
        name += " lead"
    speed = "" if track is None else _speed_text(track)
    return Tag(
        item.detection.box,
        track_colour(item.track_id, label),
        name,
        f"about {ahead_m:.0f} m" if is_monocular else distance_text(ahead_m),
        speed,
        ahead_m,
        is_lead,
    )


def _speed_text(track: PublishedTrack) -> str:
    """One that the box's change of scale contradicts is marked `?`."""
    if track.speed_status is SpeedStatus.UNKNOWN:
        return ""
    doubt = "?" if track.speed_status is SpeedStatus.CONFLICTING else ""
    return f"{track.velocity_m_s[0]:+.1f} m/s{doubt}"


def draw_tags(pen: Pen, tags: Sequence[Tag], keep_clear: Sequence[Box] = ()) -> dict[int, Box]:
    """Tags those of the first MAX_TAGS objects for which there is room, and returns where, by index."""
    objects = box_array([tag.box for tag in tags[:MAX_TAGS]])
    taken = list(keep_clear)
    placed: dict[int, Box] = {}
    leaders: list[Floats] = []
    # The farthest choose first, as they huddle together.
    for index, tag in reversed(list(enumerate(tags[:MAX_TAGS]))):
        plate = _best_place(pen, tag, box_array(taken), objects, np.reshape(leaders, (-1, 2, 2)))
        if plate is not None:
            taken.append(plate)
            placed[index] = plate
            leaders.append(_leader(tag.box, plate))
            pen.line(leaders[-1], tag.colour)
    for index, plate in placed.items():
        _draw_plate(pen, tags[index], plate)
    return placed


def _best_place(pen: Pen, tag: Tag, taken: Floats, objects: Floats, leaders: Floats) -> Box | None:
    plates = _candidates(pen, tag)
    rows, columns = pen.picture.shape[:2]
    gap_px = GAP * pen.scale / 2
    is_free = ~intersection_areas(plates + np.array([-1, -1, 1, 1]) * gap_px, taken).any(axis=1)
    is_free &= (intersection_areas(plates, objects) <= MAX_HIDDEN_SHARE * box_areas(objects)).all(axis=1)
    plates = plates[is_free & (plates >= 0).all(axis=1) & (plates[:, 2:] <= (columns, rows)).all(axis=1)]
    if not len(plates):
        return None
    own_leaders = _leader(tag.box, plates)
    crossings = _pass_under(own_leaders, np.vstack([taken, objects])).sum(axis=1) + _pass_under(
        leaders, plates
    ).sum(axis=0)
    costs_px = (
        np.linalg.norm((plates[:, :2] + plates[:, 2:]) / 2 - own_leaders[:, 0], axis=1)
        + COST_OF_HIDING * intersection_areas(plates, objects).sum(axis=1)
        + COST_OF_CROSSING_PX * pen.scale * crossings
    )
    return Box(*plates[np.argmin(costs_px)].tolist())


def _candidates(pen: Pen, tag: Tag) -> Floats:
    """Tiers above the box, then below it, each at several steps to the side."""
    width, height = _widths(pen, tag).sum(), TAG_HEIGHT * pen.scale
    rises = 2 * GAP * pen.scale + LEVELS * (height + GAP * pen.scale)
    tops = np.concatenate([tag.box.top - rises - height, tag.box.bottom + rises + GAP * pen.scale])
    lefts = np.clip(tag.box.centre[0] + (SIDE_OFFSETS - 0.5) * width, 0, pen.picture.shape[1] - width)
    left, top = (grid.ravel() for grid in np.meshgrid(lefts, tops))
    return np.column_stack([left, top, left + width, top + height])


def _leader(box: Box, plates: Box | Floats) -> Floats:
    """(..., 2, 2) lines from the middle of the box's top or bottom to the nearest point of each plate."""
    left, top, right, bottom = np.transpose(plates)
    column, is_above, inset = np.full_like(left, box.centre[0]), top < box.top, (bottom - top) / 2
    start = np.stack([column, np.where(is_above, box.top, box.bottom)], axis=-1)
    end = np.stack([np.clip(column, left + inset, right - inset), np.where(is_above, bottom, top)], axis=-1)
    return np.stack([start, end], axis=-2)


def _pass_under(lines: Floats, plates: Floats) -> Floats:
    """Whether each of (N, 2, 2) lines runs under each of (M, 4) plates."""
    shares = np.linspace(0.1, 0.9, 7)[:, None, None]
    points = (lines[:, 0] + shares * (lines[:, 1] - lines[:, 0]))[:, :, None]
    return ((points > plates[:, :2]) & (points < plates[:, 2:])).all(axis=3).any(axis=0)


def _widths(pen: Pen, tag: Tag) -> Floats:
    padding_px = PADDING * pen.scale
    name_px = pen.text_width(tag.name, SMALL_TEXT) + 2 * padding_px if tag.name else 0
    speed_px = pen.text_width(tag.speed, SMALL_TEXT) + padding_px if tag.speed else 0
    return np.array([name_px, pen.text_width(tag.distance) + 2 * padding_px, speed_px])


def _draw_plate(pen: Pen, tag: Tag, plate: Box) -> None:
    name_px, distance_px, _ = _widths(pen, tag)
    left, middle = plate.left + PADDING * pen.scale, plate.centre[1]
    pen.plate(plate, INK)
    pen.plate(plate._replace(right=plate.left + name_px), tag.colour)
    pen.text(tag.name, left, middle, INK, SMALL_TEXT)
    pen.text(tag.distance, left + name_px, middle, PAPER)
    pen.text(tag.speed, plate.left + name_px + distance_px, middle, MUTED, SMALL_TEXT)
