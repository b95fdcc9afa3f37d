"""The surface that obstacles stand on: the road as seen, carried on beyond where it was seen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.road import Road
from stereo_ranging.road.finder import straight_ahead
from stereo_ranging.road.plane import Plane
from stereo_ranging.road.tuning import PLANE_MIN_HEIGHT_M

_REACH_PX = 10_000.0


@dataclass(frozen=True, eq=False)
class Ground:
    """The row in which the ground has each disparity. Unlike the reverse, that stays defined over a crest."""

    disparities_px: Floats
    rows_px: Floats
    column_px: float
    rows_per_column: float
    rows_per_disparity: float
    """Near us."""

    @classmethod
    def of(cls, road: Road | None, rig: StereoRig) -> Ground | None:
        """Without a road the mount must serve, as what hides the road may be the very thing to find."""
        return cls.of_road(road) if road else cls.of_mount(rig, straight_ahead(rig)[0])

    @classmethod
    def of_road(cls, road: Road) -> Ground:
        disparities, rows = road.disparities_px.tolist(), road.rows_px.tolist()
        far_slope = (rows[1] - rows[0]) / (disparities[1] - disparities[0])
        near_slope = (rows[-1] - rows[-2]) / (disparities[-1] - disparities[-2])
        return cls(
            np.array([disparities[0] - _REACH_PX, *disparities, disparities[-1] + _REACH_PX]),
            np.array([rows[0] - _REACH_PX * far_slope, *rows, rows[-1] + _REACH_PX * near_slope]),
            road.column_px,
            -road.disparity_per_column * near_slope,
            near_slope,
        )

    @classmethod
    def of_mount(cls, rig: StereoRig, column_px: float) -> Ground | None:
        """The vehicle frame's own floor; None where the mount does not put the camera above it."""
        height_m = max(rig.vehicle_from_camera.translation_m[2], PLANE_MIN_HEIGHT_M / 2)
        plane = Plane.of_normal(
            -rig.vehicle_from_camera.rotation[2] * rig.focal_baseline_px_m / height_m, rig
        )
        if plane is None:
            return None
        ends_px = np.array([-_REACH_PX, _REACH_PX])
        return cls(
            ends_px,
            plane.row_at(column_px, ends_px),
            column_px,
            -plane.per_column / plane.per_row,
            1 / plane.per_row,
        )

    def row_at(self, columns_px: Floats | float, disparities_px: Floats | float) -> Floats:
        rows_px = np.interp(disparities_px, self.disparities_px, self.rows_px)
        return np.asarray(rows_px + (columns_px - self.column_px) * self.rows_per_column)

    def disparity_at(self, columns_px: Floats | float, rows_px: Floats | float) -> Floats:
        level_rows_px = rows_px - (columns_px - self.column_px) * self.rows_per_column
        return np.asarray(np.interp(level_rows_px, self.rows_px, self.disparities_px))
