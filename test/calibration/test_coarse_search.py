import numpy as np
import pytest
from calibration_scenes import RIG, TRAFFIC, Vehicle, scan_of, stamp_ns

from stereo_ranging.calibration.radar.coarse_search import StereoObjects, coarse_search
from stereo_ranging.calibration.radar.targets import targets_in_view
from stereo_ranging.core.geometry import box_array
from stereo_ranging.parameters import Parameters


def search(seen, echoing, error_px, present_px=0.0):
    parameters = Parameters()
    disparities_px = np.array([RIG.focal_baseline_px_m / one.depth_m for one in seen]) + error_px
    objects = StereoObjects(
        box_array([one.box() for one in seen]), disparities_px, np.full(len(seen), 0.05**2)
    )
    scan = scan_of(echoing, 0, np.random.default_rng(0), clutter_count=0)
    targets = targets_in_view(scan, stamp_ns(0), RIG, parameters.calibration)
    return coarse_search(objects, targets, RIG, present_px, parameters.object_refiner)


@pytest.mark.parametrize("error_px", [-3.0, 0.0, 0.7, 3.5])
def test_each_object_finds_its_own_target(error_px):
    pairing = search(TRAFFIC, TRAFFIC[::-1], error_px)
    assert pairing.offset_px == pytest.approx(-error_px, abs=0.051)
    assert sorted(zip(pairing.objects, pairing.targets, strict=True)) == [(n, 4 - n) for n in range(5)]


def test_pairs_are_one_to_one():
    one, twins = [Vehicle(100, 0)], [Vehicle(100, 0), Vehicle(100.5, 0.2)]
    assert len(search(one, twins, 0.0).objects) == len(search(twins, one, 0.0).objects) == 1


@pytest.mark.parametrize("present_px", [0.0, -1.0])
def test_the_temporal_bonus_settles_a_tie(present_px):
    assert (
        search([Vehicle(100, 0)], [Vehicle(100, 0), Vehicle(120, 0)], 0.0, present_px).offset_px == present_px
    )
