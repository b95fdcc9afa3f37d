"""Our path in the image: the column in which it has each disparity."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.planning import OwnPath
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.road.finder import straight_ahead

_REACH_M = 600.0
_MIN_DEPTH_M = 0.1


@dataclass(frozen=True, eq=False)
class Corridor:
    depths_m: Floats
    rights_m: Floats
    """Of the optical axis."""
    rig: StereoRig

    @classmethod
    def of(cls, path: OwnPath, rig: StereoRig) -> Corridor:
        """A camera that does not look along the path gets a straight one of its own."""
        rights_m, _, depths_m = rig.vehicle_from_camera.inverse().apply(path.points_m(_REACH_M)).T
        if depths_m[-1] < _MIN_DEPTH_M or (np.diff(depths_m) <= 0).any():
            depths_m = np.array([0, _REACH_M])
            return cls(depths_m, depths_m * (straight_ahead(rig)[0] - rig.cx_px) / rig.fx_px, rig)
        return cls(depths_m, rights_m, rig)

    def column_at(self, disparities_px: Floats) -> Floats:
        rig = self.rig
        depths_m = rig.focal_baseline_px_m / np.maximum(disparities_px, rig.focal_baseline_px_m / _REACH_M)
        return rig.cx_px + rig.fx_px * np.interp(depths_m, self.depths_m, self.rights_m) / depths_m
