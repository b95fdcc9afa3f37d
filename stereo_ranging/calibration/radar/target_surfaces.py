"""What a dense map shows where a radar target stands."""

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.radar.targets import Targets
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.disparity_map import DisparityMap
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.matching.dense_surface import Surface, near_surface, sample_grid
from stereo_ranging.parameters import Parameters


def target_boxes(targets: Targets, rig: StereoRig) -> Floats:
    """(N, 4): each target's extent in the image, clear of the road; a car's where the radar gives none."""
    sizes_m = targets.sizes_m[:, 1:]
    is_given = np.isfinite(sizes_m) & (sizes_m > tuning.SURFACE_ECHO_HEIGHT_M)
    widths_m, heights_m = np.where(is_given, sizes_m, tuning.SURFACE_CAR_WIDTH_AND_HEIGHT_M).T
    highest_m = tuning.SURFACE_ECHO_HEIGHT_M - np.minimum(heights_m, tuning.SURFACE_CAR_WIDTH_AND_HEIGHT_M[1])
    lowest_m = np.full(len(targets), tuning.SURFACE_ECHO_HEIGHT_M - tuning.SURFACE_CLEARANCE_M)
    extents_m = np.column_stack([-widths_m / 2, highest_m, widths_m / 2, lowest_m])
    px_per_m = np.tile((rig.fx_px, rig.fy_px), 2) / targets.depths_m[:, None]
    return np.tile(targets.pixels, 2) + extents_m * px_per_m


def upright_surface(disparity_map: DisparityMap, box: Box, parameters: Parameters) -> Surface | None:
    """The near surface in a target's extent, if something stands there."""
    samples = disparity_map.disparities_px[sample_grid(box, disparity_map.rig)]
    valid = samples[samples >= disparity_map.min_disparity_px]
    needed = max(tuning.SURFACE_MIN_SAMPLES, tuning.SURFACE_MIN_COVER * samples.size)
    if len(valid) < needed:
        return None
    surface = near_surface(valid, box, disparity_map.rig, parameters)
    return surface if surface.sample_count >= needed else None
