from cmath import rect
from dataclasses import replace
from math import inf, nan

import numpy as np
import pytest
from drawn_results import car, grey_frame, result_of

from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.objects import ClosestPoint
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.evaluation.hindsight import Hindsight
from stereo_ranging.evaluation.range_scores import answers_of

SPEED_M_S, FRAME_COUNT, PARKED_M = 10.0, 72, 80 + 4j
FRAME = grey_frame(0, 64, 32)
LEVEL = FRAME.pair.rig.vehicle_from_camera
PITCHED = Transform.from_roll_pitch_yaw((0, 0.1, 0), (0, 0, 0)) @ LEVEL


def drive(far_error=0.0, its_speed_m_s=0.0, yaw_rate_rad_s=1e-9, mount=LEVEL, label="car"):
    """KITTI's optics, toward one car. Beyond 14 m its ranges are off by `far_error`, with a sigma of 1%."""
    rig = replace(FRAME.pair.rig, fx_px=721.5, baseline_m=0.537, vehicle_from_camera=mount)
    for index in range(FRAME_COUNT):
        time_s, stamp_ns = index / 10, index * 10**8
        turn = rect(1, yaw_rate_rad_s * time_s)
        place_m = (PARKED_M + its_speed_m_s * time_s - SPEED_M_S * (turn - 1) / (1j * yaw_rate_rad_s)) / turn
        seen_m = mount.inverse().apply(np.array([place_m.real, place_m.imag, 0.5]))
        seen_m *= 1 + far_error * (seen_m[2] > 13.92)
        point = ClosestPoint(seen_m[2], 0.01 * seen_m[2], mount.apply(seen_m), np.eye(3))
        ranged, track = car(1, 20, label=label)
        result = result_of((replace(ranged, clp_by_stereo=point), track))
        yield (
            replace(FRAME, index=index, pair=replace(FRAME.pair, stamp_ns=stamp_ns, rig=rig)),
            replace(result, own_motion=Odometry(stamp_ns, SPEED_M_S, 0.0, yaw_rate_rad_s)),
        )


def scored(steps, first_scored_frame=0, peer_depth_m=lambda depth_m: depth_m):
    hindsight = Hindsight(first_scored_frame)
    for frame, result in steps:
        peer = [
            one._replace(depth_m=peer_depth_m(one.depth_m), depth_sigma_m=nan) for one in answers_of(result)
        ]
        hindsight.add(frame, result, {"peer": peer})
    return hindsight


def sighting_count(hindsight):
    return sum(band.sightings for band in hindsight.figures())


@pytest.mark.parametrize(
    "options", [{}, {"yaw_rate_rad_s": 0.02}, {"mount": PITCHED}, {"label": "obstacle"}], ids=str
)
@pytest.mark.parametrize(("error", "within_2", "beyond_4"), [(0.01, 1, 0), (0.03, 0, 0), (0.06, 0, 1)])
def test_a_known_error_is_found(options, error, within_2, beyond_4):
    hindsight = scored(drive(error, **options))
    assert hindsight.near_m == pytest.approx((6, 14), abs=0.3)
    assert [(band.farthest_m, band.vehicles) for band in hindsight.figures()] == [(40, 1), (60, 1), (130, 1)]
    for band in hindsight.figures():
        assert (band.median_error, band.median_signed_error) == pytest.approx((error, error), abs=1e-4)
        assert (band.within_2_sigma_share, band.beyond_4_sigma_share) == (within_2, beyond_4)


def test_a_peer_that_ranges_another_part_of_the_car_has_no_error():
    hindsight = scored(drive(), peer_depth_m=lambda depth_m: depth_m + 0.8)
    assert [band.median_error for band in hindsight.figures("peer")] == pytest.approx([0] * 3, abs=1e-6)


def test_a_peer_without_a_range_misses_the_same_sightings():
    hindsight = scored(drive(), peer_depth_m=lambda depth_m: depth_m if depth_m < 45 else nan)
    ours, peer = hindsight.figures(), hindsight.figures("peer")
    assert [band.sightings for band in peer] == [band.sightings for band in ours]
    assert [band.median_error for band in peer] == pytest.approx([0, inf, inf], abs=1e-6)


@pytest.mark.parametrize("options", [{"its_speed_m_s": -3.0}, {"label": "person"}], ids=str)
def test_what_moves_or_may_move_gives_no_truth(options):
    hindsight = scored(drive(**options))
    assert (hindsight.parked_count, hindsight.figures()) == (0, [])


def test_early_frames_can_be_left_out():
    assert sighting_count(scored(drive(), 25)) == sighting_count(scored(drive())) - 25


@pytest.mark.parametrize("jump_s", [-100, -0.1, 1, 1e9])
def test_no_truth_is_carried_over_a_jump_in_the_stamps(jump_s):
    steps = list(drive())
    for index, (frame, result) in enumerate(steps[30:], 30):
        pair = replace(frame.pair, stamp_ns=frame.pair.stamp_ns + round(jump_s * 1e9))
        steps[index] = replace(frame, pair=pair), result
    hindsight = scored(steps)
    assert sighting_count(hindsight) == sighting_count(scored(drive())) - 30
    assert max(band.median_error for band in hindsight.figures()) < 1e-6


@pytest.mark.parametrize(("unknown", "lost"), [(range(20, 23), 3), (range(20, 30), 30)])
def test_only_a_short_gap_in_our_motion_is_bridged(unknown, lost):
    hindsight = scored(
        (frame, replace(result, own_motion=None) if frame.index in unknown else result)
        for frame, result in drive()
    )
    assert sighting_count(hindsight) == sighting_count(scored(drive())) - lost
    assert max(band.median_error for band in hindsight.figures()) < 1e-6
