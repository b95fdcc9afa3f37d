"""The paintwork of vehicles, people and cargo. `look` chooses colours and markings."""

from collections.abc import Callable
from functools import cache, partial

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.simulator.models import Skin
from stereo_ranging.simulator.painting import Sheet, shade
from stereo_ranging.simulator.textures import Colour, Texture

PAINTS: tuple[Colour, ...] = (
    (196, 200, 206),
    (150, 28, 36),
    (36, 78, 150),
    (232, 232, 228),
    (58, 62, 70),
    (222, 160, 44),
    (44, 108, 100),
    (122, 136, 152),
)
COMPANY_NAMES = ("NORDFRACHT", "ALPINA", "CARGO 24", "VELOX", "MERIDIAN")
GLASS, SKY_IN_GLASS, SKY_IN_PAINT = (20, 26, 32), (92, 116, 138), (226, 236, 250)
RUBBER, TRIM, STEEL, WHITE = (20, 20, 22), (38, 39, 42), (160, 163, 168), (232, 232, 226)
RED_LAMP, AMBER_LAMP, HEADLAMP = (214, 26, 24), (240, 150, 40), (236, 240, 246)
DIRT = 0.035
AXLE_SHARES = (0.19, 0.81)
"""Where the axles of a car, van or bus lie along its length."""

Painter = Callable[[int], Sheet]


def _paint(look: int) -> Colour:
    return PAINTS[look % len(PAINTS)]


def _panel(columns: int, rows: int, colour: Colour) -> Sheet:
    """Paint that mirrors the sky near its top and the road near its bottom."""
    red, green, blue = np.multiply(colour, 0.72) + np.multiply(SKY_IN_PAINT, 0.28)
    sheet = Sheet(columns, rows).box(0, 0, 1, 0.3, (red, green, blue), shade(colour, 0.95))
    return sheet.box(0, 0.3, 1, 1, shade(colour, 0.95), shade(colour, 0.62))


def _plate(sheet: Sheet, look: int, top: float, bottom: float, half_width: float = 0.14) -> Sheet:
    left, right = 0.5 - half_width, 0.5 + half_width
    number = f"{'KMHBRS'[look % 6]} {(look + 3) * 7919 % 9000 + 1000}"
    sheet.box(left, top, right, bottom, WHITE).box(left, top, left + 0.025, bottom, (30, 60, 160))
    return sheet.text(number, left + 0.035, top, right - 0.01, bottom, RUBBER)


def _arches(sheet: Sheet, half_width: float, half_height: float) -> Sheet:
    for share in AXLE_SHARES:
        sheet.oval(share, 0.97, half_width, half_height, (12, 12, 14))
    return sheet


def _plain(look: int) -> Sheet:
    return _panel(32, 32, _paint(look))


def _car_rear(look: int) -> Sheet:
    paint = _paint(look)
    sheet = (
        _panel(288, 128, paint)
        .box(0, 0.53, 1, 0.62, shade(paint, 1.2), shade(paint, 0.82))
        .box(0, 0.51, 1, 0.53, shade(paint, 0.5))
    )
    sheet.box(0.17, 0, 0.174, 0.52, shade(paint, 0.45)).box(0, 0.82, 1, 1, TRIM, RUBBER)
    reach = 0.24 + 0.04 * (look % 3)
    sheet.polygon([(0, 0.1), (reach + 0.02, 0.14), (reach - 0.03, 0.33), (0, 0.36)], (44, 10, 12))
    sheet.polygon([(0.012, 0.14), (reach, 0.17), (reach - 0.015, 0.24), (0.012, 0.24)], RED_LAMP)
    sheet.box(0.03, 0.27, 0.11, 0.31, (226, 206, 196)).box(0.05, 0.69, 0.17, 0.73, (140, 22, 22))
    sheet.oval(0.17, 0.9, 0.034, 0.05, STEEL).oval(0.17, 0.9, 0.024, 0.03, RUBBER).mirrored()
    sheet.oval(0.5, 0.17, 0.022, 0.05, STEEL).box(0.34, 0.28, 0.66, 0.49, shade(paint, 0.55))
    return _plate(sheet, look, 0.32, 0.47)


def _car_front(look: int) -> Sheet:
    sheet = _panel(288, 128, _paint(look)).box(0.2, 0.74, 0.8, 0.92, RUBBER).box(0.3, 0.26, 0.7, 0.5, RUBBER)
    sheet.polygon([(0.02, 0.2), (0.24, 0.26), (0.27, 0.42), (0.03, 0.4)], HEADLAMP).oval(
        0.1, 0.8, 0.03, 0.05, STEEL
    )
    for top in (0.31, 0.38, 0.45):
        sheet.box(0.3, top, 0.7, top + 0.015, STEEL)
    return _plate(sheet.mirrored(), look, 0.56, 0.71)


def _car_side(look: int) -> Sheet:
    paint = _paint(look)
    sheet = _panel(384, 80, paint).box(0, 0.3, 1, 0.33, shade(paint, 1.2)).box(0, 0.9, 1, 1, TRIM)
    for seam in (0.27, 0.48, 0.71):
        sheet.box(seam, 0, seam + 0.003, 0.9, shade(paint, 0.4))
    sheet.box(0.29, 0.2, 0.33, 0.25, STEEL).box(0.5, 0.2, 0.54, 0.25, STEEL)
    return _arches(sheet.box(0, 0.12, 0.06, 0.33, RED_LAMP).box(0.95, 0.24, 1, 0.4, HEADLAMP), 0.085, 0.58)


def _screen(look: int) -> Sheet:
    sheet = Sheet(224, 80, _paint(look)).box(0.055, 0.12, 0.945, 0.93, TRIM)
    sheet.box(0.07, 0.16, 0.93, 0.88, SKY_IN_GLASS, GLASS).oval(0.3, 0.76, 0.065, 0.11, GLASS).mirrored()
    return sheet.box(0.42, 0.12, 0.58, 0.17, (150, 24, 24)).box(0.5, 0.82, 0.74, 0.85, RUBBER)


def _side_windows(look: int) -> Sheet:
    sheet = Sheet(192, 48, _paint(look)).box(0.1, 0.12, 0.96, 0.96, shade(SKY_IN_GLASS, 0.75), GLASS)
    return sheet.box(0.26, 0.12, 0.28, 0.96, RUBBER).box(0.58, 0.12, 0.62, 0.96, RUBBER)


def _van_rear(look: int) -> Sheet:
    paint = _paint(look)
    sheet = (
        _panel(256, 256, paint)
        .box(0.11, 0.13, 0.47, 0.42, TRIM)
        .box(0.12, 0.14, 0.46, 0.41, SKY_IN_GLASS, GLASS)
    )
    sheet.box(0.075, 0.05, 0.08, 0.87, shade(paint, 0.5)).box(0.1, 0.5, 0.47, 0.506, shade(paint, 0.7))
    sheet.box(0.01, 0.5, 0.065, 0.74, RED_LAMP).box(0.01, 0.59, 0.065, 0.64, AMBER_LAMP).mirrored()
    sheet.box(0.496, 0.05, 0.504, 0.87, TRIM).box(0.53, 0.56, 0.62, 0.585, TRIM).box(
        0, 0.87, 1, 1, TRIM, RUBBER
    )
    return _plate(sheet.box(0.42, 0.025, 0.58, 0.045, RED_LAMP), look, 0.89, 0.95, 0.125)


def _cab_front(look: int) -> Sheet:
    sheet = (
        _panel(192, 224, _paint(look))
        .box(0.05, 0.1, 0.95, 0.48, SKY_IN_GLASS, GLASS)
        .box(0, 0.87, 1, 1, TRIM)
    )
    for top in (0.6, 0.66, 0.72, 0.78):
        sheet.box(0.26, top, 0.74, top + 0.04, RUBBER)
    return _plate(sheet.box(0.03, 0.72, 0.2, 0.81, HEADLAMP).mirrored(), look, 0.89, 0.95, 0.12)


def _van_side(look: int) -> Sheet:
    paint = _paint(look)
    sheet = (
        _panel(384, 160, paint).box(0.74, 0.14, 0.95, 0.46, SKY_IN_GLASS, GLASS).box(0, 0.76, 1, 0.81, TRIM)
    )
    for seam in (0.42, 0.71):
        sheet.box(seam, 0.06, seam + 0.003, 0.95, shade(paint, 0.45))
    return _arches(
        sheet.text(COMPANY_NAMES[look % len(COMPANY_NAMES)], 0.1, 0.24, 0.62, 0.42, _paint(look + 3)),
        0.075,
        0.22,
    )


def _cab_side(look: int) -> Sheet:
    sheet = _panel(96, 128, _paint(look)).box(0.35, 0.12, 0.93, 0.45, SKY_IN_GLASS, GLASS)
    return sheet.box(0.3, 0.08, 0.315, 0.85, TRIM).box(0, 0.88, 1, 1, TRIM)


def _trailer_rear(look: int) -> Sheet:
    sheet = Sheet(288, 320, STEEL).box(0.025, 0.025, 0.975, 0.95, WHITE, shade(WHITE, 0.8))
    sheet.box(0.025, 0.56, 0.975, 0.64, _paint(look + 1))
    for bar in (0.2, 0.41):
        sheet.box(bar, 0.02, bar + 0.012, 0.96, shade(STEEL, 0.7)).box(
            bar - 0.08, 0.8, bar + 0.02, 0.815, TRIM
        )
    for hinge in (0.1, 0.36, 0.66, 0.87):
        sheet.box(0.01, hinge, 0.08, hinge + 0.018, shade(STEEL, 0.55))
    sheet.mirrored().box(0.496, 0.02, 0.504, 0.96, TRIM).box(0, 0.955, 1, 0.975, (200, 50, 36))
    sheet.oval(0.69, 0.72, 0.04, 0.036, RED_LAMP).oval(0.69, 0.72, 0.028, 0.025, WHITE)
    return sheet.text(COMPANY_NAMES[look % len(COMPANY_NAMES)], 0.1, 0.2, 0.9, 0.32, _paint(look + 1))


def _trailer_side(look: int) -> Sheet:
    sheet = Sheet(512, 160, STEEL).box(0.006, 0.03, 0.994, 0.95, WHITE, shade(WHITE, 0.84))
    for rib in np.linspace(0, 1, 9)[1:-1]:
        sheet.box(rib, 0.03, rib + 0.002, 0.95, shade(WHITE, 0.7))
    sheet.polygon(
        [(0.006, 0.56), (0.5, 0.56), (0.994, 0.2), (0.994, 0.5), (0.55, 0.64), (0.006, 0.64)],
        _paint(look + 1),
    )
    return sheet


def _chassis_rear(look: int) -> Sheet:
    sheet = Sheet(288, 72).box(0, 0, 1, 0.5, TRIM, RUBBER).box(0.24, 0.5, 0.28, 0.85, RUBBER)
    sheet.box(0.03, 0.12, 0.13, 0.36, RED_LAMP).box(0.14, 0.12, 0.19, 0.36, AMBER_LAMP).box(
        0.02, 0.78, 1, 1, WHITE
    )
    for stripe in (0.02, 0.16, 0.3, 0.44):
        sheet.box(stripe, 0.78, stripe + 0.07, 1, (196, 40, 34))
    return _plate(sheet.mirrored(), look + len(PAINTS), 0.12, 0.36, 0.11)


def _chassis_side(look: int) -> Sheet:
    return Sheet(256, 32).box(0, 0, 1, 0.4, RUBBER).box(0.36, 0.4, 0.72, 1, shade(STEEL, 0.6), TRIM)


def _bus_rear(look: int) -> Sheet:
    sheet = (
        _panel(256, 288, _paint(look))
        .box(0.07, 0.09, 0.93, 0.42, SKY_IN_GLASS, GLASS)
        .box(0, 0.9, 1, 1, TRIM)
    )
    for top in np.linspace(0.6, 0.74, 6):
        sheet.box(0.22, top, 0.78, top + 0.012, TRIM)
    sheet.box(0.03, 0.6, 0.1, 0.8, RED_LAMP).box(0.03, 0.66, 0.1, 0.71, AMBER_LAMP).mirrored()
    return _plate(sheet.text("EXPRESS", 0.2, 0.46, 0.8, 0.55, WHITE), look, 0.82, 0.87, 0.1)


def _bus_side(look: int) -> Sheet:
    sheet = _panel(512, 144, _paint(look)).box(0.03, 0.12, 0.985, 0.48, SKY_IN_GLASS, GLASS)
    for pillar in np.linspace(0.03, 0.9, 8):
        sheet.box(pillar, 0.12, pillar + 0.008, 0.48, RUBBER)
    return _arches(sheet.box(0, 0.56, 1, 0.61, WHITE).box(0, 0.93, 1, 1, TRIM), 0.05, 0.25)


def _tread(_: int) -> Sheet:
    sheet = Sheet(32, 64).box(0, 0, 1, 0.92, RUBBER).oval(0.5, 0.9, 0.5, 0.1, RUBBER)
    return sheet.box(0.3, 0, 0.36, 1, (10, 10, 10)).mirrored()


def _wheel(_: int) -> Sheet:
    sheet = Sheet(64, 64).oval(0.5, 0.5, 0.5, 0.5, RUBBER).oval(0.5, 0.5, 0.32, 0.32, STEEL)
    for angle in np.linspace(0, 2 * np.pi, 5, endpoint=False):
        sheet.oval(0.5 + 0.19 * np.cos(angle), 0.5 + 0.19 * np.sin(angle), 0.07, 0.07, TRIM)
    return sheet


def _spoked_wheel(_: int) -> Sheet:
    sheet = Sheet(96, 96).oval(0.5, 0.5, 0.5, 0.5, RUBBER).oval(0.5, 0.5, 0.44, 0.44, STEEL)
    sheet.rgba[np.hypot(*np.mgrid[-0.5:0.5:96j, -0.5:0.5:96j]) < 0.41] = 0
    return sheet.box(0.49, 0.05, 0.51, 0.95, STEEL).box(0.05, 0.49, 0.95, 0.51, STEEL)


def _person(look: int) -> Sheet:
    coat, trousers, face = _paint(look + 1), (44, 52, 74), (206, 160, 132)
    sheet = Sheet(64, 192).polygon([(0.2, 0.5), (0.5, 0.5), (0.44, 0.97), (0.24, 0.97)], trousers)
    sheet.polygon(
        [(0.5, 0.14), (0.1, 0.19), (0, 0.5), (0.13, 0.5), (0.2, 0.3), (0.18, 0.55), (0.5, 0.55)], coat
    )
    sheet.box(0.19, 0.96, 0.45, 1, RUBBER).oval(0.07, 0.52, 0.06, 0.025, face).mirrored()
    sheet.box(0.485, 0.15, 0.515, 0.55, shade(coat, 0.5)).oval(0.5, 0.06, 0.17, 0.06, (60, 42, 30))
    return sheet.oval(0.5, 0.088, 0.145, 0.054, face)


def _crate(_: int) -> Sheet:
    wood = (190, 146, 88)
    sheet = Sheet(128, 128, shade(wood, 0.82))
    for gap in (0.27, 0.42, 0.58, 0.73):
        sheet.box(gap, 0, gap + 0.015, 1, shade(wood, 0.4))
    sheet.polygon([(0.1, 0.78), (0.78, 0.1), (0.9, 0.22), (0.22, 0.9)], shade(wood, 1.05))
    sheet.box(0, 0, 0.12, 1, wood).box(0.88, 0, 1, 1, wood).box(0, 0, 1, 0.12, wood).box(0, 0.88, 1, 1, wood)
    return sheet.box(0.12, 0.12, 0.88, 0.14, shade(wood, 0.45)).box(0.58, 0.6, 0.82, 0.78, WHITE)


_PAINTERS: dict[str, tuple[Painter, Painter, Painter, Painter | None]] = {
    "car": (_car_rear, _car_front, _car_side, _plain),
    "cabin": (_screen, _screen, _side_windows, _plain),
    "van": (_van_rear, _cab_front, _van_side, _plain),
    "cab": (_plain, _cab_front, _cab_side, _plain),
    "trailer": (_trailer_rear, _trailer_side, _trailer_side, lambda _: Sheet(32, 32, WHITE)),
    "chassis": (_chassis_rear, _chassis_side, _chassis_side, None),
    "bus": (_bus_rear, _cab_front, _bus_side, _plain),
    "wheel": (_tread, _tread, _wheel, None),
    "spoked wheel": (_tread, _tread, _spoked_wheel, None),
    "person": (_person, _person, _person, None),
    "crate": (_crate, _crate, _crate, _crate),
}


@cache
def _texture(painter: Painter, look: int) -> Texture:
    return Texture(lambda: painter(look).weathered(DIRT, look))


def skin(part: str, look: int = 0) -> Skin:
    rear, front, side, top = _PAINTERS[part]
    return Skin(
        _texture(rear, look), _texture(front, look), _texture(side, look), top and _texture(top, look)
    )


def _shadow() -> Floats:
    rgba = Sheet(64, 64).box(0.05, 0.07, 0.95, 0.93, (4, 6, 12)).rgba
    return cv2.GaussianBlur(rgba, (0, 0), 1.6, borderType=cv2.BORDER_CONSTANT) * 0.78


def _glow(colour: Colour) -> Floats:
    """Light with no opacity: a bright core in a halo."""
    radii = np.hypot(*np.mgrid[-1:1:96j, -1:1:96j])
    strength = 0.87 * np.exp(-((radii / 0.14) ** 2)) + 0.13 * np.clip(1 - radii, 0, 1) ** 3
    return (strength[..., None] * (*colour, 0)).astype(np.float32)


SHADOW = Texture(_shadow)
TAIL_GLOW = Texture(partial(_glow, (255, 50, 36)))
HEAD_GLOW = Texture(partial(_glow, (255, 246, 224)))
