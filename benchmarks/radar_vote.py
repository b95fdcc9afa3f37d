"""The paper's radar vote, the offset closest to zero in a target's extent, beside the target's own surface.

python -m benchmarks.radar_vote
"""

from dataclasses import replace

import numpy as np

from benchmarks.calibration_loop import FROM_25_M
from stereo_ranging.calibration.radar.target_surfaces import target_boxes, upright_surface
from stereo_ranging.calibration.radar.targets import targets_in_view
from stereo_ranging.core.geometry import Box
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.matching.dense import DenseMatcher
from stereo_ranging.matching.dense_surface import sample_grid
from stereo_ranging.simulator import SCENARIOS, RadarModel, Simulation, knock

FRAME_COUNT = 8


def median_votes_px(error_px: float) -> tuple[float, float]:
    """Of both kinds, on BM maps. The radar has no clutter, so that every vote is a vehicle's."""
    scenario = replace(
        SCENARIOS["traffic"]().small(),
        frame_count=FRAME_COUNT,
        disparity_error_px=knock(error_px),
        radar=RadarModel(clutter_count=0),
    )
    matcher = DenseMatcher(FROM_25_M, choose_kernels("cpu"))
    closest_px, surface_px = [], []
    for frame in Simulation(scenario).frames():
        found = matcher.submit(frame.pair, 0.0).result()
        targets = targets_in_view(frame.radar[-1], found.stamp_ns, found.rig, FROM_25_M.calibration)
        for extent, radar_px in zip(target_boxes(targets, found.rig), targets.disparities_px, strict=True):
            samples = found.disparities_px[sample_grid(Box(*extent), found.rig)]
            if surface := upright_surface(found, Box(*extent), FROM_25_M):
                closest_px.append(min(radar_px - samples[samples >= found.min_disparity_px], key=abs))
                surface_px.append(radar_px - surface.disparity_px)
    return float(np.median(closest_px)), float(np.median(surface_px))


def main() -> None:
    print("| Right offset, px | Closest to zero | Own surface |\n|---|---|---|")
    for offset_px in (-1.5, -0.6, -0.3, 0.3, 0.6, 1.5):
        closest_px, surface_px = median_votes_px(-offset_px)
        print(f"| {offset_px:+.2f} | {closest_px:+.2f} | {surface_px:+.2f} |")


if __name__ == "__main__":
    main()
