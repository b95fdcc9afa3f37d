"""What is taken out of each object's disparity, or added to its sigma, after matching."""

from dataclasses import replace

import numpy as np
import pytest
from calibration_scenes import RIG, Vehicle, matched

from stereo_ranging.core.findings import Findings
from stereo_ranging.core.objects import Flow, MatchStatus
from stereo_ranging.core.offsets import ALIGNED, BentPatch
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.matching.lens_watch import LensWatch
from stereo_ranging.ranging.frame_errors import FrameErrors

SEEN = matched([Vehicle(40, 0)], 0, 0.0, np.random.default_rng(0))
(CAR,) = SEEN.objects
NONE = FrameErrors(ALIGNED, 0.0, 0.0, None)


def corrected(car=CAR, **errors):
    return NONE._replace(**errors).removed_from(replace(SEEN, objects=(car,))).objects[0]


def test_a_sound_rigs_disparities_are_left_as_they_are():
    assert NONE.removed_from(SEEN) is SEEN


def test_a_late_camera_saw_a_crossing_car_further_on():
    flow = Flow(
        duration_s=0.1, column_px=RIG.cx_px, shift_px=20.0, shift_sigma_px=0.1, scale=1.0, scale_sigma=0.001
    )
    car = corrected(CAR._replace(detection=replace(CAR.detection, flow=flow)), gap_s=0.01)
    assert car.disparity_px == pytest.approx(CAR.disparity_px + 2.0)
    assert CAR.variance_px2 < car.variance_px2 < 0.3**2


def test_at_first_sight_our_turn_is_taken_out_and_sigma_allows_for_crossing():
    car = corrected(gap_s=0.01, own_motion=Odometry(0, 0.0, 0.0, 0.1))
    assert car.disparity_px == pytest.approx(CAR.disparity_px + 0.001 * RIG.fx_px, abs=0.01)
    assert car.variance_px2 > 0.5**2


def test_what_the_warp_has_taken_out_is_not_taken_out_twice():
    car = corrected(gap_s=0.01, own_motion=Odometry(0, 0.0, 0.0, 0.1), warped_px=0.001 * RIG.fx_px)
    assert car.disparity_px == pytest.approx(CAR.disparity_px, abs=0.01)


def test_a_bend_widens_sigma_nearby_and_a_strong_one_takes_the_disparity_away():
    column_px, row_px = RIG.cx_px, CAR.detection.box.bottom
    assert corrected(bent_patches=(BentPatch(column_px, row_px, 0.7),)).variance_px2 > 0.4**2
    assert corrected(bent_patches=(BentPatch(column_px, row_px, 3.0),)).status is MatchStatus.INCONSISTENT
    far = corrected(bent_patches=(BentPatch(column_px + RIG.fx_px / 2, row_px, 3.0),))
    assert far.variance_px2 == pytest.approx(CAR.variance_px2, rel=0.01)


def test_false_matches_are_no_water_but_errors_that_stay_in_one_place_are():
    random, findings = np.random.default_rng(0), Findings()
    watch = LensWatch(findings)

    def add_pairs(count, bend_px):
        for _ in range(count):
            points_px = random.uniform((0, 0), (RIG.width_px, RIG.height_px), (200, 2))
            errors_px = random.normal(0, 0.1, 200) + 3.0 * (random.random(200) < 0.02)
            errors_px += bend_px * (np.hypot(*(points_px - (200, 120)).T) < 70)
            watch.add(points_px, errors_px, np.full(200, 0.1), RIG)

    add_pairs(20, 0.0)
    assert not watch.patches and not findings.standing
    add_pairs(5, 2.0)
    assert np.median(watch.patches, axis=0) == pytest.approx((200, 120, 2.0), rel=0.2)
    assert list(findings.standing) == ["lens wet or dirty"]
    add_pairs(15, 0.0)
    assert not watch.patches and not findings.standing
