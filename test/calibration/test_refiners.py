"""Both refiners of the disparity offset, on measurements made up from known vehicles."""

from dataclasses import replace

import numpy as np
import pytest
from calibration_scenes import RIG, TRAFFIC, Vehicle, mapped, matched, scan_of

from stereo_ranging.calibration.estimates import OUT_OF_RANGE, SWITCHED_OFF, uncalibrated
from stereo_ranging.calibration.fusion import UNCHECKED
from stereo_ranging.calibration.object_refiner import ObjectRefiner
from stereo_ranging.calibration.radar.consensus import HoldReason
from stereo_ranging.calibration.radar_refiner import RadarRefiner
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate
from stereo_ranging.parameters import Parameters

UNSEEN_BY_RADAR = tuple(replace(vehicle, echo_behind_m=None) for vehicle in TRAFFIC)


class Drive:
    def __init__(self, refiner, measure):
        self.refiner, self.measure = refiner, measure
        self.random = np.random.default_rng(1)
        self.frame = 0

    def go(self, frames, error_px, vehicles=TRAFFIC, radar=scan_of, **options):
        """The estimate after each frame. `error_px` may be a function of the frame."""
        estimates = []
        for frame in range(self.frame, self.frame + frames):
            if scan := radar and radar(vehicles, frame, self.random, **options):
                self.refiner.add_radar(scan)
            error = error_px(frame) if callable(error_px) else error_px
            estimates.append(self.refiner.update(self.measure(vehicles, frame, error, self.random)))
        self.frame += frames
        return estimates


@pytest.fixture(params=["objects", "map"])
def drive(request):
    if request.param == "objects":
        return Drive(ObjectRefiner(Parameters()), matched)
    return Drive(RadarRefiner(Parameters()), mapped)


def said(reason):
    return f"radar: {reason.value}"


def offsets(estimates):
    return np.array([estimate.offset_px for estimate in estimates])


@pytest.mark.parametrize("error_px", [0.15, 0.6, -0.6, 2.5, -2.5])
def test_a_knock_is_learnt_and_sigma_covers_the_way_there(drive, error_px):
    estimates = drive.go(50, error_px)
    assert offsets(estimates[-10:]) == pytest.approx(-error_px, abs=0.05)
    assert (estimates[-1].status, estimates[-1].progress) == (CalibrationStatus.CALIBRATED, 1)
    assert estimates[-1].sigma_px < 0.06
    assert all(abs(one.offset_px + error_px) < 2 * one.sigma_px for one in estimates if one.offset_px)


def test_progress_grows_before_the_offset_moves(drive):
    early = drive.go(6, 0.6)
    assert not offsets(early).any()
    assert 0 < early[1].progress < early[-1].progress < 1
    assert early[-1].status is CalibrationStatus.UNCALIBRATED


def test_a_true_rig_stays_at_zero(drive):
    estimates = drive.go(100, 0.0)
    assert np.abs(offsets(estimates)).max() <= 0.03
    assert estimates[-1].status is CalibrationStatus.CALIBRATED


def test_slow_drift_is_followed(drive):
    estimates = drive.go(150, lambda frame: 0.003 * frame)
    assert offsets(estimates)[50:] == pytest.approx(-0.003 * np.arange(50, 150), abs=0.05)


def test_a_knock_mid_drive_is_named_and_healed(drive):
    drive.go(30, 0.4)
    after = drive.go(40, -0.5)
    assert CalibrationStatus.RECALIBRATING in {estimate.status for estimate in after}
    assert after[-1].status is CalibrationStatus.CALIBRATED
    assert after[-1].offset_px == pytest.approx(0.5, abs=0.05)


def test_a_knock_is_learnt_through_heavy_clutter(drive):
    assert drive.go(50, 0.6, clutter_count=80)[-1].offset_px == pytest.approx(-0.6, abs=0.05)


@pytest.mark.parametrize("clutter_count", [10, 150])
def test_clutter_alone_moves_nothing(drive, clutter_count):
    estimates = drive.go(60, 0.6, UNSEEN_BY_RADAR, clutter_count=clutter_count)
    assert not offsets(estimates).any()
    assert estimates[-1].status is CalibrationStatus.UNCALIBRATED
    assert said(HoldReason.UNCONFIRMED) in {estimate.detail for estimate in estimates}


def test_posts_by_the_road_move_nothing(drive):
    posts = [Vehicle(depth_m, left_m, -25) for depth_m in range(30, 450, 20) for left_m in (-5.5, 5)]
    estimates = drive.go(80, 0.0, TRAFFIC, lambda _, *when: scan_of(posts, *when))
    assert not offsets(estimates).any()


@pytest.mark.parametrize("behind_m", [-12, 4, 25])
@pytest.mark.parametrize("other_vehicles", [(), TRAFFIC[:1], TRAFFIC[:3]], ids=["alone", "one", "three"])
def test_one_wrong_target_moves_nothing(drive, behind_m, other_vehicles):
    estimates = drive.go(40, 0.0, (*other_vehicles, Vehicle(120, -3, 1, behind_m)))
    assert np.abs(offsets(estimates)).max() <= 0.03


def test_one_vehicle_is_one_association_even_when_it_is_lost_and_found(drive):
    seen, unseen = [Vehicle(120, -3, 0, 10)], [Vehicle(120, -3, 0, None)]
    estimates = drive.go(20, 0.0, seen) + drive.go(20, 0.0, unseen) + drive.go(20, 0.0, seen)
    assert not offsets(estimates).any()
    assert estimates[-1].detail == said(HoldReason.ONE_VEHICLE)


def test_vehicles_met_one_after_the_other_back_an_offset(drive):
    drive.go(20, 0.6, [Vehicle(80, 3)])
    assert drive.go(30, 0.6, [Vehicle(120, -3)])[-1].offset_px == pytest.approx(-0.6, abs=0.05)


def test_a_radar_that_stops_moves_nothing_and_an_unchecked_offset_loses_its_certainty(drive):
    learnt = drive.go(30, 0.6)[-1]
    silent = drive.go(30, 1.5, radar=None)
    assert set(offsets(silent)) == {learnt.offset_px}
    assert (silent[-1].status, silent[-1].detail) == (CalibrationStatus.CALIBRATED, said(HoldReason.NO_RADAR))
    assert learnt.sigma_px < 0.05 and 0.1 < silent[-1].sigma_px < 0.2
    later = drive.go(100, 1.5, radar=None)[-1]
    assert (later.offset_px, later.sigma_px, later.status) == (
        learnt.offset_px,
        0.5,
        CalibrationStatus.UNCALIBRATED,
    )
    assert later.detail.startswith(UNCHECKED)


@pytest.mark.parametrize("behind_m", [1.0, -0.7])
@pytest.mark.parametrize("error_px", [0.0, 0.6])
def test_a_range_bias_of_the_radar_is_not_taken_for_an_offset(drive, behind_m, error_px):
    last = drive.go(50, error_px, [replace(vehicle, echo_behind_m=behind_m) for vehicle in TRAFFIC])[-1]
    assert (last.offset_px, last.status) == (pytest.approx(-error_px, abs=0.05), CalibrationStatus.CALIBRATED)


def test_a_range_bias_that_near_vehicles_cannot_show_is_within_sigma(drive):
    near = [Vehicle(38, 4, 0, 1.0), Vehicle(42, -4, 0, 1.0), Vehicle(46, 0, 0, 1.0)]
    assert all(abs(one.offset_px) < 2.5 * one.sigma_px for one in drive.go(50, 0.0, near))


def test_one_scan_is_used_once(drive):
    drive.refiner.parameters = Parameters().with_values({"calibration.radar_max_gap_s": 1.0})
    drive.frame = 10
    drive.refiner.add_radar(scan_of(TRAFFIC, 19, drive.random))
    estimates = drive.go(20, 0.6, radar=None)
    assert not offsets(estimates).any()
    assert len({estimate.progress for estimate in estimates}) == 1


def test_targets_are_moved_to_the_time_of_the_image(drive):
    oncoming = [Vehicle(190, 3, -30), Vehicle(150, -4, -25), Vehicle(175, 12, -28)]
    estimates = drive.go(35, 0.6, oncoming, lambda cars, frame, random: scan_of(cars, frame - 0.9, random))
    assert estimates[-1].offset_px == pytest.approx(-0.6, abs=0.05)


def test_a_slow_radar_without_doppler_serves(drive):
    def slow(vehicles, frame, random):
        scan = scan_of(vehicles, frame, random)
        return None if frame % 3 else replace(scan, velocities_m_s=scan.velocities_m_s * np.nan)

    estimates = drive.go(90, 0.6, radar=slow)
    assert estimates[-1].offset_px == pytest.approx(-0.6, abs=0.05)
    assert said(HoldReason.NO_RADAR) not in {estimate.detail for estimate in estimates}


def test_a_frame_every_two_seconds_serves(drive):
    for _ in range(25):
        last = drive.go(1, 0.6, [replace(vehicle, speed_m_s=0.1) for vehicle in TRAFFIC])[0]
        drive.frame += 19
    assert last.offset_px == pytest.approx(-0.6, abs=0.07)


def test_targets_behind_us_are_ignored(drive):
    def backward(*scene):
        scan = scan_of(*scene)
        return replace(scan, positions_m=scan.positions_m * (-1, -1, 1))

    assert {(one.offset_px, one.detail) for one in drive.go(15, 0.6, radar=backward)} == {
        (0, said(HoldReason.NO_TARGETS))
    }


def test_near_vehicles_do_not_set_the_offset(drive):
    bumpers = [Vehicle(24, 2.7, 0, -0.4), Vehicle(26, -3, 0, -0.4), Vehicle(33, 0.8, 0, -0.4)]
    far = [Vehicle(110, -2), Vehicle(160, -7)]
    unweighted_px = np.mean(
        [600 / (one.depth_m + one.echo_behind_m) - 600 / one.depth_m for one in bumpers + far]
    )
    assert abs(drive.go(40, 0.6, bumpers + far)[-1].offset_px + 0.6) < unweighted_px / 2


def test_near_vehicles_alone_are_too_vague(drive):
    estimates = drive.go(50, 1.5, [Vehicle(18, 1.4), Vehicle(18, -1.7)])
    assert (estimates[-1].offset_px, estimates[-1].detail) == (0, said(HoldReason.TOO_UNCERTAIN))


def test_an_offset_beyond_the_clamp_is_invalid(drive):
    last = drive.go(50, 3.6)[-1]
    assert (last.offset_px, last.status, last.detail) == (
        -3,
        CalibrationStatus.INVALID,
        f"radar: {OUT_OF_RANGE}",
    )
    assert last.sigma_px > 0.5


def test_a_looped_recording_keeps_the_offset_and_goes_on_learning(drive):
    learnt = drive.go(30, 0.6)[-1]
    drive.frame = 0
    again = drive.go(40, 1.0)
    assert (again[0].offset_px, again[0].status) == (learnt.offset_px, CalibrationStatus.CALIBRATED)
    assert again[-1].offset_px == pytest.approx(-1.0, abs=0.05)


def test_a_restored_offset_holds_until_the_evidence_differs(drive):
    drive.refiner.restore(OffsetEstimate(-1.0, 0.03, CalibrationStatus.CALIBRATED, progress=1.0))
    estimates = drive.go(40, 0.6)
    assert estimates[0].offset_px == -1.0
    assert estimates[-1].offset_px == pytest.approx(-0.6, abs=0.05)


def test_reset_and_another_rig_start_afresh(drive):
    drive.go(20, 0.6)
    other = replace(drive.measure(TRAFFIC, 20, 0.6, drive.random), rig=replace(RIG, baseline_m=0.5))
    assert drive.refiner.update(other).offset_px == 0
    assert drive.go(20, 0.6)[-1].offset_px < -0.3
    drive.refiner.reset()
    assert drive.refiner.estimate == uncalibrated(Parameters()).disparity


def test_switched_off_it_holds(drive):
    off = {"object_refiner.enabled": False, "radar_refiner.enabled": False}
    drive.refiner.parameters = Parameters().with_values(off)
    assert {(one.offset_px, one.detail) for one in drive.go(15, 0.6)} == {(0, SWITCHED_OFF)}


def test_a_faulty_pair_teaches_nothing():
    drive = Drive(ObjectRefiner(Parameters()), lambda *scene: replace(matched(*scene), pair_fault="swapped"))
    assert {(one.offset_px, one.detail) for one in drive.go(15, 0.6)} == {(0, said(HoldReason.FAULTY_PAIR))}


def test_the_object_refiner_keeps_to_its_rate_limit():
    estimates = Drive(ObjectRefiner(Parameters()), matched).go(30, 2.0)
    assert np.abs(np.diff(offsets(estimates))).max() == pytest.approx(Parameters().object_refiner.max_step_px)


def test_an_even_vote_is_disputed():
    split = [Vehicle(70, -7), Vehicle(100, 3.6, 0, 20), Vehicle(140, -4), Vehicle(200, 0.5, 0, 100)]
    last = Drive(RadarRefiner(Parameters()), mapped).go(30, 0.3, split)[-1]
    assert (last.offset_px, last.detail) == (0, said(HoldReason.INCONSISTENT_TARGETS))


def test_a_knock_behind_one_vehicle_widens_sigma_until_others_settle_it(drive):
    learnt = drive.go(30, 0.4)[-1]
    doubted = drive.go(30, 1.4, [Vehicle(120, -3)])[-1]
    assert doubted.offset_px == pytest.approx(learnt.offset_px, abs=0.01)
    assert doubted.sigma_px == pytest.approx(1.0, abs=0.1)
    settled = drive.go(40, 1.4)[-1]
    assert settled.offset_px == pytest.approx(-1.4, abs=0.05) and settled.sigma_px < 0.06


def test_doubt_ends_when_it_is_contradicted_and_fades_when_its_association_has_gone(drive):
    drive.refiner.restore(OffsetEstimate(0.0, 0.03, CalibrationStatus.CALIBRATED, progress=1.0))
    wrong = Vehicle(120, -3, 0, 25)
    assert drive.go(20, 0.0, [wrong])[-1].sigma_px > 0.7
    assert drive.go(20, 0.0, [wrong, Vehicle(80, 3)])[-1].sigma_px < 0.06
    assert drive.go(20, 0.0, [wrong])[-1].sigma_px > 0.7
    drive.frame += 600
    assert drive.go(1, 0.0, radar=None)[-1].sigma_px == Parameters().calibration.factory_sigma_px
