"""A scene from above. Distance ahead has a square-root scale, which leaves room for 10 m and for 300 m."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import cos, sin, sqrt

import numpy as np

from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.core.geometry import Box, box_array, intersection_areas
from stereo_ranging.core.objects import TrackedScene
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import RadarScan
from stereo_ranging.report.pen import FREE, GRID, INK, MUTED, PAPER, PATH, Pen, faded
from stereo_ranging.report.plan_objects import PlanObject, path_edges_m, plan_objects, track_colour
from stereo_ranging.report.tags import distance_text

MAX_SYMBOLS, MAX_RADAR_TARGETS = 64, 200
ASPECT = 0.42
HEIGHT_AT_UNIT_SCALE_PX = 960
FARTHEST_DISPARITY_PX = 1.8
HALF_WIDTHS_M = (12.0, 24.0, 48.0)
RINGS_M = (10, 25, 50, 100, 150, 200, 300, 500, 1000)
TOP_MARGIN, BOTTOM_MARGIN = 88, 96
FIELD_OF_VIEW, RADAR = (45, 35, 26), (190, 176, 160)
OWN_SIZE_M = (4.5, 1.9)
SYMBOL_SHARE, SMALLEST_SYMBOL = 0.72, 17
SMALL_TEXT = 0.78


@dataclass(frozen=True)
class _Plan:
    pen: Pen
    reach_m: float
    half_width_m: float

    def column(self, left_m: Floats | float) -> Floats:
        return self.pen.picture.shape[1] / 2 * (1 - np.asarray(left_m) / self.half_width_m)

    def row(self, ahead_m: Floats | float) -> Floats:
        bottom = self.pen.picture.shape[0] - BOTTOM_MARGIN * self.pen.scale
        return bottom - (bottom - TOP_MARGIN * self.pen.scale) * np.sqrt(
            np.maximum(ahead_m, 0) / self.reach_m
        )


def reach_m(rig: StereoRig) -> float:
    """How far a view from above should reach for this rig."""
    return rig.focal_baseline_px_m / FARTHEST_DISPARITY_PX


def birds_eye_view(scene: TrackedScene, rig: StereoRig, radar: Sequence[RadarScan], height_px: int) -> Image:
    pen = Pen(
        np.empty((height_px, round(ASPECT * height_px), 3), np.uint8), height_px / HEIGHT_AT_UNIT_SCALE_PX
    )
    pen.picture[:] = np.tile(np.array(INK, np.uint8), (pen.picture.shape[1], 1))
    seen = plan_objects(scene)[:MAX_SYMBOLS]
    widest_m = max((abs(item.left_m) + item.width_m for item in seen), default=0)
    half_width_m = next((half_m for half_m in HALF_WIDTHS_M if half_m >= widest_m), HALF_WIDTHS_M[-1])
    plan = _Plan(pen, reach_m(rig), half_width_m)
    taken = _draw_ground(plan, rig)
    edges = [(edge_m, PATH, 1) for edge_m in path_edges_m(scene.path, plan.reach_m)]
    for edge_m, colour, width in [*edges, (scene.free.outline_m(scene.path), FREE, 2.5)]:
        pen.line(np.column_stack([plan.column(edge_m[:, 1]), plan.row(edge_m[:, 0])]), colour, width)
    for ahead_m, left_m, _ in radar[-1].positions_m[:MAX_RADAR_TARGETS] if radar else ():
        if 0 < ahead_m < plan.reach_m:
            pen.dot((float(plan.column(left_m)), float(plan.row(ahead_m))), 2, RADAR)
    bodies = [_draw_symbol(plan, item) for item in seen]
    taken += bodies
    for item, body in zip(seen, bodies, strict=True):
        _write_beside(pen, item, body, taken)
    _draw_legend(pen, half_width_m)
    return pen.picture


def _draw_ground(plan: _Plan, rig: StereoRig) -> list[Box]:
    """Returns where it wrote."""
    pen, columns, taken = plan.pen, plan.pen.picture.shape[1], []
    depths_m = np.linspace(0, sqrt(plan.reach_m), 80) ** 2
    sides_m = [rig.vehicle_points(np.array([column, rig.cy_px]), depths_m) for column in (0, rig.width_px)]
    edge_m = np.vstack([sides_m[0], sides_m[1][::-1]])
    pen.polygon(np.column_stack([plan.column(edge_m[:, 1]), plan.row(edge_m[:, 0])]), FIELD_OF_VIEW)
    for ring_m in (ring_m for ring_m in RINGS_M if ring_m <= plan.reach_m):
        row = float(plan.row(ring_m))
        pen.line([(0, row), (columns, row)], GRID)
        end = pen.text(f"{ring_m} m", 10 * pen.scale, row - 11 * pen.scale, MUTED, SMALL_TEXT)
        taken.append(Box(0, row - 20 * pen.scale, end, row))
    front = float(plan.row(0))
    pen.line([(columns / 2, float(plan.row(plan.reach_m))), (columns / 2, front)], GRID)
    width_px, length_px = _symbol_size_px(plan, *OWN_SIZE_M)
    pen.plate(Box((columns - width_px) / 2, front, (columns + width_px) / 2, front + length_px), PAPER, 6)
    return taken


def _draw_symbol(plan: _Plan, item: PlanObject) -> Box:
    """It starts at the closest point, over a band for two sigmas of range, and is hollow while coasting.

    The lead has a white rim.
    """
    pen, colour = plan.pen, track_colour(item.id, item.label)
    column, near = float(plan.column(item.left_m)), float(plan.row(item.ahead_m))
    width_px, length_px = _symbol_size_px(plan, item.length_m, item.width_m)
    along, aside = abs(cos(item.heading_rad)), abs(sin(item.heading_rad))
    across_px, up_px = width_px * along + length_px * aside, length_px * along + width_px * aside
    body = Box(column - across_px / 2, near - up_px, column + across_px / 2, near)
    unturned = Box(*(np.tile(body.centre, 2) + np.array([-width_px, -length_px, width_px, length_px]) / 2))
    top, bottom = plan.row(item.ahead_m + np.array([2, -2]) * item.sigma_m)
    halo_px = 5 * pen.scale
    pen.plate(Box(body.left - halo_px, top, body.right + halo_px, bottom), faded(colour), 4)
    layers = [(3, PAPER)] * item.is_lead + [(0, colour)] + [(-2, INK)] * item.is_coasting
    for growth, fill in layers:
        pen.plate(
            Box(*(unturned + np.array([-1, -1, 1, 1]) * growth * pen.scale)),
            fill,
            6 + growth,
            item.heading_rad,
        )
    name = "" if item.id is None else str(item.id)
    size = min(SMALL_TEXT, 0.85 * width_px / max(pen.text_width(name), 1))
    pen.text(
        name,
        column - pen.text_width(name, size) / 2,
        body.centre[1],
        colour if item.is_coasting else INK,
        size,
    )
    return body


def _symbol_size_px(plan: _Plan, length_m: float, width_m: float) -> tuple[float, float]:
    """Width and length. To scale, a far car would be wider than it is long."""
    px_per_m = SYMBOL_SHARE * float(plan.column(0) - plan.column(1))
    least_px = SMALLEST_SYMBOL * plan.pen.scale
    return max(width_m * px_per_m, least_px), max(sqrt(length_m * width_m) * px_per_m, least_px)


def _write_beside(pen: Pen, item: PlanObject, body: Box, taken: list[Box]) -> None:
    """On the outer side if there is room, else on the inner, else beneath, else not at all."""
    words = distance_text(item.ahead_m)
    width, half_px, gap_px = pen.text_width(words, SMALL_TEXT), 8 * pen.scale, 9 * pen.scale
    columns = pen.picture.shape[1]
    sides = [(body.right + gap_px, body.centre[1]), (body.left - gap_px - width, body.centre[1])]
    beneath = (body.centre[0] - width / 2, body.bottom + gap_px + half_px)
    for left, middle in [*(sides if body.centre[0] >= columns / 2 else sides[::-1]), beneath]:
        place = Box(left, middle - half_px, left + width, middle + half_px)
        if (
            0 <= left <= columns - width
            and not intersection_areas(box_array([place]), box_array(taken)).any()
        ):
            taken.append(place)
            pen.text(words, left, middle, track_colour(item.id, item.label), SMALL_TEXT)
            return


def _draw_legend(pen: Pen, half_width_m: float) -> None:
    rows, columns = pen.picture.shape[:2]
    margin, bottom = 16 * pen.scale, rows - 26 * pen.scale
    pen.text("From above", margin, 30 * pen.scale, PAPER, 1.05)
    across = f"{2 * half_width_m:.0f} m across"
    pen.text(across, columns - margin - pen.text_width(across, SMALL_TEXT), 31 * pen.scale, MUTED, SMALL_TEXT)
    pen.dot((margin + 3 * pen.scale, bottom), 2, RADAR)
    end = pen.text("radar", margin + 14 * pen.scale, bottom, MUTED, SMALL_TEXT) + 26 * pen.scale
    pen.dot((end, bottom), 6, faded(PAPER))
    end = pen.text("2 sigma of range", end + 13 * pen.scale, bottom, MUTED, SMALL_TEXT) + 22 * pen.scale
    pen.line([(end, bottom), (end + 10 * pen.scale, bottom)], FREE, 2.5)
    pen.text("free", end + 17 * pen.scale, bottom, MUTED, SMALL_TEXT)
