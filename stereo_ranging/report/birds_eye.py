"""The tracks from above. Distance ahead has a square-root scale, which leaves room for 10 m and for 300 m."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite, sqrt

import numpy as np

from stereo_ranging.arrays import Floats, Image
from stereo_ranging.geometry import Box, box_array, intersection_areas
from stereo_ranging.objects import Track, TrackedScene
from stereo_ranging.report.pen import GRID, INK, MUTED, PAPER, Pen
from stereo_ranging.report.tags import distance_text, has_speed, track_colour
from stereo_ranging.rig import StereoRig
from stereo_ranging.sensors import RadarScan

ASPECT = 0.42
HEIGHT_AT_UNIT_SCALE_PX = 960
FARTHEST_DISPARITY_PX = 1.8
HALF_WIDTHS_M = (12.0, 24.0, 48.0)
RINGS_M = (10, 25, 50, 100, 150, 200, 300, 500, 1000)
TOP_MARGIN, BOTTOM_MARGIN = 64, 124
FIELD_OF_VIEW, RADAR = (45, 35, 26), (190, 176, 160)
OWN_SIZE_M = (4.5, 1.9)
SMALLEST_BODY = 9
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
    pen.picture[:] = np.tile(np.uint8(INK), (pen.picture.shape[1], 1))
    widest_m = max((abs(track.position_m[1]) + 3 for track in scene.tracks), default=0)
    half_width_m = next((half_m for half_m in HALF_WIDTHS_M if half_m >= widest_m), HALF_WIDTHS_M[-1])
    plan = _Plan(pen, reach_m(rig), half_width_m)
    _draw_ground(plan, rig)
    for ahead_m, left_m, _ in radar[-1].positions_m if radar else ():
        if 0 < ahead_m < plan.reach_m:
            pen.dot((float(plan.column(left_m)), float(plan.row(ahead_m))), 2, RADAR)
    tracks = sorted(scene.tracks, key=lambda track: track.position_m[0])
    bodies = [_draw_track(plan, track) for track in tracks]
    taken = list(bodies)
    for track, body in zip(tracks, bodies, strict=True):
        _write_beside(pen, track, body, taken)
    _draw_legend(pen, half_width_m)
    return pen.picture


def _draw_ground(plan: _Plan, rig: StereoRig) -> None:
    pen, (rows, columns) = plan.pen, plan.pen.picture.shape[:2]
    depths_m = np.linspace(0, sqrt(plan.reach_m), 80) ** 2
    sides_m = [rig.vehicle_points(np.array([column, rig.cy_px]), depths_m) for column in (0, rig.width_px)]
    edge_m = np.vstack([sides_m[0], sides_m[1][::-1]])
    pen.polygon(np.column_stack([plan.column(edge_m[:, 1]), plan.row(edge_m[:, 0])]), FIELD_OF_VIEW)
    for ring_m in (ring_m for ring_m in RINGS_M if ring_m <= plan.reach_m):
        row = float(plan.row(ring_m))
        pen.line([(0, row), (columns, row)], GRID)
        pen.text(f"{ring_m} m", 10 * pen.scale, row - 11 * pen.scale, MUTED, SMALL_TEXT)
    front = float(plan.row(0))
    pen.line([(columns / 2, float(plan.row(plan.reach_m))), (columns / 2, front)], GRID)
    left, right = plan.column(np.array([0.5, -0.5]) * OWN_SIZE_M[1])
    pen.plate(
        Box(left, front, right, min(front + (right - left) * OWN_SIZE_M[0] / OWN_SIZE_M[1] * 0.8, rows)),
        PAPER,
        8,
    )


def _draw_track(plan: _Plan, track: Track) -> Box:
    """Its footprint, hollow while it coasts, with a bar for two sigmas of range."""
    pen, colour = plan.pen, track_colour(track.id, track.label)
    ahead_m, least_px = track.position_m[0], SMALLEST_BODY * pen.scale
    length_m, width_m, _ = np.nan_to_num(track.size_m)
    column = float(plan.column(track.centre_m[1] if isfinite(track.centre_m[1]) else track.position_m[1]))
    half_px = max(float(plan.column(0) - plan.column(width_m)), least_px) / 2
    near, far = plan.row(np.array([ahead_m, ahead_m + length_m]))
    body = Box(column - half_px, min(far, near - least_px), column + half_px, near)
    spread_m = 2 * sqrt(max(track.covariance[0, 0], 0))
    pen.line([(column, row) for row in plan.row(ahead_m + np.array([-spread_m, spread_m]))], colour, 2)
    pen.plate(body, colour, 4)
    if track.unseen_s > 0:
        pen.plate(Box(*(body + np.array([2, 2, -2, -2]) * pen.scale)), INK, 3)
    return body


def _write_beside(pen: Pen, track: Track, body: Box, taken: list[Box]) -> None:
    """Range, and under it speed: on the outer side if there is room, else on the inner, else not at all."""
    distance = f"{track.id}: {distance_text(track.position_m[0])}"
    speed = f"{round(track.velocity_m_s[0], 1) + 0.0:+.1f} m/s" if has_speed(track) else ""
    width = max(pen.text_width(words, SMALL_TEXT) for words in (distance, speed))
    columns, middle, line_px = pen.picture.shape[1], body.centre[1], 17 * pen.scale
    lefts = [body.right + 8 * pen.scale, body.left - 8 * pen.scale - width]
    for left in lefts if body.centre[0] >= columns / 2 else lefts[::-1]:
        place = Box(left, middle - line_px, left + width, middle + line_px)
        if (
            0 <= left <= columns - width
            and not intersection_areas(box_array([place]), box_array(taken)).any()
        ):
            taken.append(place)
            pen.text(distance, left, middle - line_px / 2, track_colour(track.id, track.label), SMALL_TEXT)
            pen.text(speed, left, middle + line_px / 2, MUTED, SMALL_TEXT)
            return


def _draw_legend(pen: Pen, half_width_m: float) -> None:
    rows, columns = pen.picture.shape[:2]
    margin, bottom = 16 * pen.scale, rows - 26 * pen.scale
    pen.text("From above", margin, 30 * pen.scale, PAPER, 1.05)
    across = f"{2 * half_width_m:.0f} m across"
    pen.text(across, columns - margin - pen.text_width(across, SMALL_TEXT), 31 * pen.scale, MUTED, SMALL_TEXT)
    pen.dot((margin + 3 * pen.scale, bottom), 2, RADAR)
    end = pen.text("radar", margin + 14 * pen.scale, bottom, MUTED, SMALL_TEXT) + 26 * pen.scale
    pen.line([(end, bottom - 8 * pen.scale), (end, bottom + 8 * pen.scale)], MUTED, 2)
    pen.text("2 sigma of range", end + 11 * pen.scale, bottom, MUTED, SMALL_TEXT)
