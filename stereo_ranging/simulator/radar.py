"""A model of a radar: noisy echoes of the true objects, misses and clutter."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import RadarScan
from stereo_ranging.core.truth import TrueObject

MAX_HIDDEN_SHARE = 0.7
NEAREST_CLUTTER_M = 5.0
CLUTTER_BEARING_RAD = 0.5


@dataclass(frozen=True)
class RadarModel:
    """A long-range radar at the vehicle frame's origin that measures neither height nor size."""

    range_sigma_m: float = 0.15
    bearing_sigma_rad: float = 0.003
    doppler_sigma_m_s: float = 0.1
    miss_share: float = 0.1
    clutter_count: float = 8.0
    """The mean number of false targets in a scan. They stand still on the ground."""
    max_range_m: float = 250.0
    height_m: float = 0.5

    def scan(
        self,
        stamp_ns: int,
        objects: Sequence[TrueObject],
        rig: StereoRig,
        own_speed_m_s: float,
        random: np.random.Generator,
    ) -> RadarScan:
        """An object answers from the middle of its box, at the depth of its nearest corner."""
        echoes = _echoes([item for item in objects if _reflects(item)], rig)
        true_ranges_m, _, _ = echoes.T
        is_detected = (true_ranges_m <= self.max_range_m) & (random.random(len(echoes)) >= self.miss_share)
        targets = np.concatenate([echoes[is_detected], self._clutter(own_speed_m_s, random)])
        targets += random.normal(
            0, (self.range_sigma_m, self.bearing_sigma_rad, self.doppler_sigma_m_s), targets.shape
        )
        ranges_m, bearings_rad, dopplers_m_s = random.permutation(targets).T
        rays = np.column_stack([np.cos(bearings_rad), np.sin(bearings_rad), np.zeros(len(targets))])
        positions_m = rays * ranges_m[:, None] + (0, 0, self.height_m)
        return RadarScan(stamp_ns, positions_m, rays * dopplers_m_s[:, None], np.full(rays.shape, nan))

    def _clutter(self, own_speed_m_s: float, random: np.random.Generator) -> Floats:
        count = random.poisson(self.clutter_count)
        # Even in the logarithm of range, as a radar hears more of what is near.
        ranges_m = np.exp(random.uniform(np.log(NEAREST_CLUTTER_M), np.log(self.max_range_m), count))
        bearings_rad = random.triangular(-CLUTTER_BEARING_RAD, 0, CLUTTER_BEARING_RAD, count)
        return np.column_stack([ranges_m, bearings_rad, -own_speed_m_s * np.cos(bearings_rad)])


def _reflects(item: TrueObject) -> bool:
    hidden_share = max(item.occlusion, item.truncation)
    return item.label != "dontcare" and item.depth_m > 0 and hidden_share <= MAX_HIDDEN_SHARE


def _echoes(objects: Sequence[TrueObject], rig: StereoRig) -> Floats:
    """(N, 3) range, bearing and speed along the ray."""
    centres_px = np.reshape([item.box.centre for item in objects], (-1, 2))
    places_m = rig.vehicle_points(centres_px, np.array([item.depth_m for item in objects]))[:, :2]
    velocities_m_s = np.reshape([item.velocity_m_s for item in objects], (-1, 2))
    ranges_m = np.linalg.norm(places_m, axis=1)
    bearings_rad = np.arctan2(places_m[:, 1], places_m[:, 0])
    return np.column_stack([ranges_m, bearings_rad, np.sum(velocities_m_s * places_m, axis=1) / ranges_m])
