"""Smooth lines, shapes and text on a BGR picture, in one look."""

from collections.abc import Sequence

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.core.geometry import Box

Colour = tuple[int, int, int]
Point = tuple[float, float]

INK, PAPER, MUTED, GRID = (30, 23, 17), (248, 244, 240), (176, 160, 146), (66, 55, 44)
ALERT, UNTRACKED, PATH = (60, 132, 255), (236, 226, 216), (220, 160, 70)
FREE = (120, 220, 90)
TRACK_COLOURS: tuple[Colour, ...] = (
    (250, 214, 76),
    (140, 232, 112),
    (92, 220, 255),
    (212, 150, 255),
    (255, 176, 150),
    (208, 236, 80),
    (96, 240, 204),
    (255, 160, 204),
)
FONT = cv2.FONT_HERSHEY_SIMPLEX
TEXT_HEIGHT_PX = 13
FRACTION_BITS = 4


def faded(colour: Colour) -> Colour:
    blue, green, red = ((part + 2 * ink) // 3 for part, ink in zip(colour, INK, strict=True))
    return blue, green, red


class Pen:
    """Places are in the picture's pixels. Widths and sizes are multiplied by `scale`."""

    def __init__(self, picture: Image, scale: float) -> None:
        self.picture = picture
        self.scale = scale

    def line(
        self, points: Sequence[Point] | Floats, colour: Colour, width: float = 1, closed: bool = False
    ) -> None:
        thickness, lines = max(1, round(width * self.scale)), [_fixed(points)] if len(points) else []
        cv2.polylines(self.picture, lines, closed, colour, thickness, cv2.LINE_AA, FRACTION_BITS)

    def outline(self, box: Box, colour: Colour, width: float = 1) -> None:
        self.line(_corners(box), colour, width, closed=True)

    def polygon(self, points: Sequence[Point] | Floats, colour: Colour) -> None:
        cv2.fillPoly(self.picture, [_fixed(points)], colour, cv2.LINE_AA, FRACTION_BITS)

    def dot(self, centre: Point, radius: float, colour: Colour) -> None:
        reach_px = radius * self.scale
        self.plate(Box(*np.subtract(centre, reach_px), *np.add(centre, reach_px)), colour, radius)

    def plate(self, box: Box, colour: Colour, radius: float = 5, turn_rad: float = 0.0) -> None:
        """A filled box with round corners, turned anticlockwise."""
        radius_px = min(radius * self.scale, box.width / 2, box.height / 2)
        centres = _corners(Box(*np.add(box, (radius_px, radius_px, -radius_px, -radius_px))))
        outline = (centres[:, None] + radius_px * _CORNER_ARCS).reshape(-1, 2) - box.centre
        along, aside = np.cos(turn_rad), np.sin(turn_rad)
        self.polygon(outline @ [[along, -aside], [aside, along]] + box.centre, colour)

    def text(self, words: str, left: float, middle: float, colour: Colour, size: float = 1) -> float:
        """Returns where it ends."""
        origin = (round(left), round(middle + size * self.scale * TEXT_HEIGHT_PX / 2))
        font_scale, thickness = self._font(size)
        cv2.putText(self.picture, _printable(words), origin, FONT, font_scale, colour, thickness, cv2.LINE_AA)
        return left + self.text_width(words, size)

    def text_width(self, words: str, size: float = 1) -> float:
        return cv2.getTextSize(_printable(words), FONT, *self._font(size))[0][0]

    def _font(self, size: float) -> tuple[float, int]:
        font_scale = 0.62 * size * self.scale
        return font_scale, max(1, round(2 * font_scale))


def _printable(words: str) -> str:
    """OpenCV 4's fonts have ASCII only."""
    return "".join(letter if " " <= letter <= "~" else "?" for letter in words)


def _corners(box: Box) -> Floats:
    return np.array(
        [(box.left, box.top), (box.right, box.top), (box.right, box.bottom), (box.left, box.bottom)]
    )


def _fixed(points: Sequence[Point] | Floats) -> Floats:
    return np.rint(np.clip(points, -30_000, 30_000) * (1 << FRACTION_BITS)).astype(np.int32)


_ANGLES_RAD = (np.arange(2, 6)[:, None] + np.linspace(0, 1, 5)) * np.pi / 2
_CORNER_ARCS = np.stack([np.cos(_ANGLES_RAD), np.sin(_ANGLES_RAD)], axis=-1)
