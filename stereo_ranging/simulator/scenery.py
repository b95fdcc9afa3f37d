"""What stands beside the road and behind it. Each stretch of road is laid out from its number alone."""

from cmath import exp
from functools import cache, lru_cache, partial
from math import floor, pi, tan
from typing import NamedTuple

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.simulator.bend import bent_place
from stereo_ranging.simulator.models import Face, Finish, Model, Skin, block, board, decal
from stereo_ranging.simulator.moment import Moment
from stereo_ranging.simulator.painting import Sheet, mottle
from stereo_ranging.simulator.road_surface import paved_half_width_m
from stereo_ranging.simulator.textures import Colour, Texture

STRETCH_M = 24.0
STRETCHES_AHEAD = 20
DETAILED_STRETCHES = 8
BACKDROP_RADIUS_M = 2400.0
BACKDROP_PANELS = 8
CLOUDS = ((0.3, 400, 520), (0.06, 230, 330), (-0.13, 490, 460), (-0.3, 290, 380))
"""Bearing in radians, then height and width in metres at the backdrop."""
TREE_SHADE = np.array([2, 4, 9, 104], np.float32)
VARIANTS = 5
LEAVES: tuple[Colour, ...] = ((78, 106, 52), (96, 118, 56), (60, 90, 54), (112, 124, 60), (72, 100, 60))
WALLS: tuple[Colour, ...] = (
    (206, 190, 164),
    (168, 106, 84),
    (214, 210, 200),
    (150, 156, 160),
    (200, 170, 120),
)


class Prop(NamedTuple):
    model: Model
    place_m: complex
    heading_rad: float = 0.0


def props(moment: Moment) -> list[Prop]:
    scenario = moment.scenario
    found = [_backdrop_panel(moment.ego.place_m, panel) for panel in range(BACKDROP_PANELS)]
    found += [_cloud_prop(moment.ego.place_m, number) for number in range(len(CLOUDS))]
    if scenario.roadside != "bare":
        first = floor(moment.ego_on_road.place_m.real / STRETCH_M)
        for ahead in range(STRETCHES_AHEAD):
            detailed = ahead < DETAILED_STRETCHES
            straight = _stretch(
                first + ahead, scenario.roadside, paved_half_width_m(scenario.lane_count), detailed
            )
            found += [_bent(prop, first + ahead, scenario.curvature_per_m) for prop in straight]
    return found


def _bent(prop: Prop, stretch: int, curvature_per_m: float) -> Prop:
    """It turns as the middle of its stretch does, so that guard rails meet."""
    return Prop(
        prop.model, bent_place(prop.place_m, curvature_per_m), curvature_per_m * (stretch + 0.5) * STRETCH_M
    )


@lru_cache(maxsize=4 * STRETCHES_AHEAD)
def _stretch(number: int, roadside: str, edge_m: float, detailed: bool) -> list[Prop]:
    random = np.random.default_rng(number % 2**32)
    start_m = number * STRETCH_M
    found = []
    for side in (-1, 1):
        variant, other = random.integers(VARIANTS, size=2).tolist()
        near_m, far_m = start_m + random.uniform(0, STRETCH_M, 2)
        if roadside == "houses":
            found.append(Prop(_house(variant), complex(start_m, side * (edge_m + 9))))
        else:
            found.append(Prop(_tree(variant), complex(near_m, side * (edge_m + random.uniform(9, 18)))))
            found.append(Prop(_tree(other), complex(far_m, side * (edge_m + random.uniform(22, 70)))))
            found.append(Prop(_guard_rail(detailed), complex(start_m, side * (edge_m + 0.4))))
    if detailed:
        place_m = complex(start_m + random.uniform(0, STRETCH_M), edge_m * random.uniform(-0.8, 0.3))
        found.append(Prop(_road_mark(int(random.integers(VARIANTS))), place_m))
    return found


def _backdrop_panel(centre_m: complex, panel: int) -> Prop:
    heading_rad = 2 * pi * panel / BACKDROP_PANELS
    return Prop(_hills(panel % 2), centre_m + BACKDROP_RADIUS_M * exp(1j * heading_rad), heading_rad)


def _cloud_prop(centre_m: complex, number: int) -> Prop:
    bearing_rad = CLOUDS[number][0]
    return Prop(_cloud(number), centre_m + 1.02 * BACKDROP_RADIUS_M * exp(1j * bearing_rad), bearing_rad)


@cache
def _cloud(number: int) -> Model:
    _, above_m, width_m = CLOUDS[number]
    return Model([board((0, 0, above_m), width_m, width_m / 3.5, Texture(partial(_paint_cloud, number)))])


def _paint_cloud(number: int) -> Floats:
    down, across = np.meshgrid(np.linspace(-1.5, 0.5, 96), np.linspace(-1, 1, 288), indexing="ij")
    cloud_noise = mottle(96, 288, number + 20, 8, 0.58)
    inside = 1 - np.hypot(across, np.where(down > 0, 2 * down, down / 1.5))
    opacity = np.clip(3.2 * inside * (0.8 + 0.3 * cloud_noise) - 0.55, 0, 1)
    white = 248 - 26 * np.clip(down + 0.5 + 0.25 * cloud_noise, 0, 1)
    return (opacity[..., None] * np.dstack([white, white, white + 6, np.full_like(white, 255)])).astype(
        np.float32
    )


@cache
def _hills(mirrored: int) -> Model:
    """Every other panel is mirrored, so that neighbours meet."""
    width_m = 2.002 * BACKDROP_RADIUS_M * tan(pi / BACKDROP_PANELS)
    (face,) = board((0, 0, -3), width_m, 190, _HILLS)
    return Model([[face._replace(window=(mirrored, 0, 1 - mirrored, 1))]])


def _paint_hills() -> Floats:
    columns, rows = 1280, 128
    sheet = Sheet(columns, rows)
    shares = np.linspace(0, 1, columns)
    ridges = ((0.42, 0.17, (104, 128, 150)), (0.68, 0.1, (66, 96, 96)), (0.88, 0.035, (36, 62, 36)))
    for seed, (level, swing, colour) in enumerate(ridges):
        crest = level + swing * mottle(1, columns, seed + 11, 8, 0.48 + 0.08 * seed)[0]
        sheet.polygon([(0, 1), *zip(shares, crest.clip(0.02, 0.97), strict=True), (1, 1)], colour)
    return sheet.weathered(0.09, 1, coarsest=32, roughness=0.85)


@cache
def _tree(variant: int) -> Model:
    height_m = 7.0 + 1.1 * variant
    return Model([board((0, 0, 0), 0.9 * height_m, height_m, Texture(partial(_paint_tree, variant)))])


def _paint_tree(variant: int) -> Floats:
    random = np.random.default_rng(variant)
    sheet = Sheet(320, 352).polygon([(0.475, 1), (0.49, 0.4), (0.51, 0.4), (0.525, 1)], (62, 50, 40))
    boughs = (0.5, 0.47) + random.uniform(0, 1, (56, 1)) ** 0.5 * _directions(random, 56) * (0.35, 0.36)
    for x, y in boughs[np.argsort(-np.hypot(*(boughs - 0.5).T))]:
        leaves = _directions(random, 220) * random.uniform(0, 1, (220, 1)) ** 0.6
        sunlight = 0.9 - leaves @ (0.14, 0.32) - 0.7 * (y - 0.45) + random.normal(0, 0.1, len(leaves))
        sheet.dots((x, y) + leaves * (0.13, 0.1), sunlight[:, None] * LEAVES[variant])
    return sheet.weathered(0.1, variant, coarsest=32, roughness=1.0)


def _directions(random: np.random.Generator, count: int) -> Floats:
    angles_rad = random.uniform(0, 2 * pi, count)
    return np.column_stack([np.cos(angles_rad), np.sin(angles_rad)])


@cache
def _house(variant: int) -> Model:
    wall = Texture(partial(_paint_wall, variant))
    return Model([block(0, 18 + variant, 12, 0, 9 + 1.5 * variant, Skin(wall, wall, wall))])


def _paint_wall(variant: int) -> Floats:
    sheet = (
        Sheet(384, 256, WALLS[variant]).box(0, 0, 1, 0.04, (84, 70, 66)).box(0, 0.94, 1, 1, (104, 102, 100))
    )
    for top in (0.12, 0.4, 0.68):
        for left in np.linspace(0.06, 0.85, 5 + variant % 2):
            sheet.box(left - 0.006, top - 0.01, left + 0.086, top + 0.175, (228, 226, 220))
            sheet.box(left, top, left + 0.08, top + 0.16, (92, 114, 134), (30, 38, 48))
    return sheet.weathered(0.06, variant, roughness=0.9)


@cache
def _guard_rail(detailed: bool) -> Model:
    """Seen from either side. Afar, one face does for a whole stretch."""
    count = 3 if detailed else 1
    texture = Texture(partial(_paint_guard_rail, 6 // count))
    corners_m = np.array([(0, 0, 0.75), (1, 0, 0.75), (1, 0, 0), (0, 0, 0)])
    panels = [(corners_m + np.array([index, 0, 0])) * (STRETCH_M / count, 1, 1) for index in range(count)]
    sides = [corners for panel in panels for corners in (panel, panel[[1, 0, 3, 2]])]
    return Model([[Face(corners, texture, finish=Finish.FLAT) for corners in sides]])


def _paint_guard_rail(post_count: int) -> Floats:
    sheet = Sheet(256, 48)
    for post in (np.arange(post_count) + 0.5) / post_count:
        sheet.box(post, 0.1, post + 0.07 / post_count, 1, (88, 90, 92))
    sheet.box(0, 0, 1, 0.22, (206, 210, 214), (104, 108, 114)).box(
        0, 0.22, 1, 0.44, (190, 194, 198), (92, 96, 102)
    )
    return sheet.weathered(0.04, 0)


@cache
def _road_mark(variant: int) -> Model:
    """A patch of newer asphalt, or the dappled shadow of a tree."""
    if variant == 0:
        return Model([decal(0, 0, 6.0, 2.2, Texture(lambda: Sheet(16, 16, (20, 20, 22)).rgba * 0.2))])
    return Model([decal(0, 0, 6.0, 4.0 + variant, Texture(partial(_paint_tree_shadow, variant)))])


def _paint_tree_shadow(variant: int) -> Floats:
    radii = np.hypot(*np.mgrid[-1:1:192j, -1:1:96j])
    leaves = (0.25 * mottle(192, 96, variant, 8, 0.8) + 1.5 * (0.62 - radii) > 0) & (radii < 0.95)
    return cv2.GaussianBlur(leaves.astype(np.float32), (0, 0), 1.2)[..., None] * TREE_SHADE


_HILLS = Texture(_paint_hills)
