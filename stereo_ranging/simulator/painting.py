"""A small paint box for textures. Places are shares of the sheet: x from the left, y from the top."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.simulator.textures import Colour


def shade(colour: Colour, factor: float) -> Colour:
    red, green, blue = (min(255.0, part * factor) for part in colour)
    return red, green, blue


def mottle(rows: int, columns: int, seed: int, coarsest: int = 4, roughness: float = 0.7) -> Floats:
    """Noise of unit spread, with detail at every scale from `coarsest` cells a side down to a texel."""
    random = np.random.default_rng(seed)
    noise: Floats = np.zeros((1, 1), np.float32)
    cells, weight = coarsest, 1.0
    while cells < 2 * max(rows, columns):
        size = (min(cells, columns), min(cells, rows))
        noise = cv2.resize(noise, size, interpolation=cv2.INTER_CUBIC)
        noise = noise + weight * random.standard_normal(noise.shape, np.float32)
        cells, weight = cells * 2, weight * roughness
    return (noise - noise.mean()) / noise.std()


class Sheet:
    """Opaque when given a colour, else clear. Each stroke returns the sheet, so strokes chain."""

    def __init__(self, columns: int, rows: int, colour: Colour | None = None) -> None:
        self.rgba = np.zeros((rows, columns, 4), np.float32)
        self._size = np.array([columns, rows])
        if colour is not None:
            self.box(0, 0, 1, 1, colour)

    def box(
        self,
        left: float,
        top: float,
        right: float,
        bottom: float,
        colour: Colour,
        lower: Colour | None = None,
    ) -> Sheet:
        """`lower` makes it a gradient from top to bottom."""
        (x0, y0), (x1, y1) = self._texels([(left, top), (right, bottom)])
        area = self.rgba[y0 : max(y1, y0 + 1), x0 : max(x1, x0 + 1)]
        area[:, :1] = (
            np.linspace((*colour, 255), (*lower, 255), len(area))[:, None] if lower else (*colour, 255)
        )
        area[:] = area[:, :1]
        return self

    def polygon(self, points: Sequence[tuple[float, float]], colour: Colour) -> Sheet:
        cv2.fillPoly(self.rgba, [self._texels(points)], (*colour, 255))
        return self

    def oval(self, x: float, y: float, half_width: float, half_height: float, colour: Colour) -> Sheet:
        centre, axes = self._texels([(x, y), (half_width, half_height)]).tolist()
        cv2.ellipse(self.rgba, centre, axes, 0, 0, 360, (*colour, 255), cv2.FILLED)
        return self

    def dots(self, points: Floats, colours: Floats) -> Sheet:
        """A spot of about three texels at each point, away from the sheet's edge."""
        columns, rows = self._texels(points).clip(2, self._size - 3).T
        down, across = np.nonzero(cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (4, 4)))
        opaque = np.column_stack([colours, np.full(len(colours), 255)])
        self.rgba[rows[:, None] + down - 2, columns[:, None] + across - 2] = opaque[:, None]
        return self

    def text(self, words: str, left: float, top: float, right: float, bottom: float, colour: Colour) -> Sheet:
        font = cv2.FONT_HERSHEY_DUPLEX
        (width, height), _ = cv2.getTextSize(words, font, 1.5, 3)
        ink = np.zeros((height + 6, width), np.uint8)
        cv2.putText(ink, words, (0, height + 2), font, 1.5, (255,), 3, cv2.LINE_AA)
        (x0, y0), (x1, y1) = self._texels([(left, top), (right, bottom)])
        cover = cv2.resize(ink, (x1 - x0, y1 - y0), interpolation=cv2.INTER_AREA)[..., None] / 255
        area = self.rgba[y0:y1, x0:x1]
        area += cover * ((*colour, 255) - area)
        return self

    def mirrored(self) -> Sheet:
        """Copies the left half onto the right."""
        half = self._size[0] // 2
        self.rgba[:, -half:] = self.rgba[:, half - 1 :: -1]
        return self

    def weathered(self, strength: float, seed: int, coarsest: int = 4, roughness: float = 0.7) -> Floats:
        """The finished texture, under dirt and reflections."""
        rows, columns = self.rgba.shape[:2]
        self.rgba[..., :3] *= 1 + strength * mottle(rows, columns, seed, coarsest, roughness)[..., None]
        return self.rgba

    def _texels(self, points: Sequence[tuple[float, float]] | Floats) -> Floats:
        return np.rint(np.array(points) * self._size).astype(np.int32)
