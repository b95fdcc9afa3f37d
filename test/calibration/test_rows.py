from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from calibration_scenes import RIG, exposed, moved, stamp_ns, wall_pair

from benchmarks.self_calibration import Knock
from stereo_ranging.calibration.correction import corrected
from stereo_ranging.calibration.estimates import NO_TEXTURE, SWITCHED_OFF
from stereo_ranging.calibration.rectification import ROWS_OUT_OF_RANGE
from stereo_ranging.calibration.rig_calibrator import RigCalibrator
from stereo_ranging.calibration.row_search import UNCONFIRMED
from stereo_ranging.calibration.sampler import PairSampler
from stereo_ranging.core.objects import Detections
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.opening import open_recording

LEARNT = OffsetEstimate(1.5, 0.03, CalibrationStatus.CALIBRATED, progress=1.0)


def estimator(**settings):
    values = {"motion.enabled": False, "stereo.disparity_range": 32}
    values |= {f"rectification.{key}": value for key, value in settings.items()}
    return RigCalibrator(Parameters().with_values(values), choose_kernels("cpu"))


def feed(search, pairs):
    """Each pair a keyframe later than the last that the estimator saw."""
    estimates = []
    for pair in pairs:
        search.submit(replace(pair, stamp_ns=search.estimates.vertical.stamp_ns + 300_000_000))(
            Detections(0, ())
        )
        estimates.append(search.estimates.vertical)
    return estimates


@pytest.mark.parametrize("rows_px", [0.0, 0.25, -0.4, 1.5, -2.7, 3.8])
def test_the_offset_is_found_to_a_fraction_of_a_pixel(rows_px):
    last = feed(estimator(), [wall_pair(7.3, rows_px, gain=0.8)] * 5)[-1]
    assert last.offset_px == pytest.approx(rows_px, abs=0.03)
    assert (last.status, last.progress, last.detail) == (CalibrationStatus.CALIBRATED, 1, "")
    assert abs(last.offset_px - rows_px) < 2 * last.sigma_px < 0.1


def test_steps_are_rate_limited_and_sigma_tells_what_is_left():
    estimates = feed(estimator(max_step_px=0.5), [wall_pair(7, 2)] * 3)
    assert [one.offset_px for one in estimates] == [0.5, 1.0, 1.5]
    assert [one.sigma_px for one in estimates] == pytest.approx([1.5, 1.0, 0.5], abs=0.03)
    assert estimates[-1].status is CalibrationStatus.UNCALIBRATED


def test_the_median_passes_over_a_jolt_and_follows_a_knock():
    search, steady, knocked = estimator(), wall_pair(7, 0), wall_pair(7, -3, frame=1)
    assert all(abs(one.offset_px) < 0.03 for one in feed(search, [steady] * 4 + [knocked] + [steady] * 4))
    after = feed(search, [knocked] * 6)
    assert after[0].status is CalibrationStatus.RECALIBRATING
    assert (after[-1].offset_px, after[-1].status) == (
        pytest.approx(-3, abs=0.03),
        CalibrationStatus.CALIBRATED,
    )


def test_pairs_are_sampled_by_their_stamps_and_at_once_after_a_loop():
    sampler, frames = PairSampler(), [0, 1, 2, 3, 4, 9, 10, 0, 0]
    assert [frame for frame in frames if sampler.takes(stamp_ns(frame), Parameters())] == [0, 1, 3, 9, 0, 0]


def test_the_estimate_changes_only_when_the_boxes_are_in():
    search = estimator()
    finish = search.submit(wall_pair(7, 0.5))
    assert search.estimates.vertical.offset_px == 0
    finish(Detections(0, ()))
    assert search.estimates.vertical.offset_px == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(("roll_deg", "scale"), [(0.2, 0.0), (0.0, 0.005), (-0.45, -0.008)])
def test_roll_and_scale_are_learnt_and_taken_out(roll_deg, scale):
    search, pair = estimator(), Knock(down_px=1, roll_deg=roll_deg, scale=scale).applied(wall_pair(7))
    assert feed(search, [pair] * 3)[-1].status is CalibrationStatus.CALIBRATED
    learnt = search.estimate.misalignment
    assert (np.degrees(-learnt.roll_rad), learnt.scale) == (
        pytest.approx(roll_deg, abs=0.01),
        pytest.approx(scale, abs=2e-4),
    )
    again = estimator()
    assert feed(again, [corrected(pair, learnt)] * 3)[-1].offset_px == pytest.approx(1, abs=0.05)
    assert not any(again.estimate.misalignment)


def test_more_roll_than_can_be_learnt_is_named_with_its_size():
    (last,) = feed(estimator(), [Knock(roll_deg=0.7).applied(wall_pair(7))])
    assert (last.offset_px, last.status) == (0, CalibrationStatus.UNCALIBRATED)
    assert "not rectified" in last.detail and "rolled by -0.70 degrees" in last.detail


def test_a_jump_of_the_rows_is_taken_in_at_once_and_counts_as_a_move():
    search, knocked = estimator(), Knock(roll_deg=0.2).applied(wall_pair(7, frame=1))
    feed(search, [wall_pair(7)] * 4)
    assert search.estimate.jump_px < 0.02 and search.estimate.knock_count == 0
    feed(search, [knocked])
    assert np.degrees(-search.estimate.misalignment.roll_rad) == pytest.approx(0.2, abs=0.02)
    assert search.estimate.jump_px > 0.2 and search.estimate.knock_count == 1


def blank(seed, noise):
    level = np.full((RIG.height_px, RIG.width_px), 90.0)
    return replace(wall_pair(0), left=exposed(level, seed, noise), right=exposed(level, seed + 100, noise))


def swapped(frame):
    pair = wall_pair(12, -2, frame)
    return replace(pair, left=pair.right, right=pair.left)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda frame: blank(frame, 0), NO_TEXTURE),
        (lambda frame: blank(frame, 12), NO_TEXTURE),
        (swapped, "swapped"),
        (lambda frame: wall_pair(7, 9, frame), "not rectified"),
        (lambda frame: replace(wall_pair(7, 0, frame + 1), right=wall_pair(7).right), "frozen"),
    ],
    ids=["blank", "noise", "swapped", "unrectified", "frozen"],
)
def test_it_holds_its_value(make, reason):
    search = estimator()
    search.restore(search.estimates._replace(vertical=LEARNT))
    estimates = feed(search, map(make, range(3)))
    assert {one.offset_px for one in estimates} == {LEARNT.offset_px}
    assert reason in estimates[-1].detail


def test_a_region_that_the_rest_of_the_image_contradicts_is_not_followed():
    pair = wall_pair(7, 0)
    pair.right[80:160, 100:] = wall_pair(7, 3).right[80:160, 100:]
    assert [(one.offset_px, one.detail) for one in feed(estimator(), [pair])] == [(0, UNCONFIRMED)]


def test_an_offset_beyond_the_search_is_invalid():
    last = feed(estimator(max_offset_px=2), [wall_pair(7, 2.8)] * 3)[-1]
    assert (last.offset_px, last.status, last.detail) == (2, CalibrationStatus.INVALID, ROWS_OUT_OF_RANGE)


def test_switched_off_it_holds():
    assert [(one.offset_px, one.detail) for one in feed(estimator(enabled=False), [wall_pair(7, 2)])] == [
        (0, SWITCHED_OFF)
    ]


@pytest.mark.parametrize("size", [(32, 32), (161, 75)])
def test_an_image_smaller_than_the_region_does_no_harm(size):
    rig = replace(RIG, width_px=size[0], height_px=size[1], cx_px=size[0] / 2, cx_right_px=size[0] / 2)
    assert abs(feed(estimator(), [wall_pair(3, 0, rig=rig)])[0].offset_px) < 0.05


def test_a_knock_of_real_cameras_is_measured(drive_13):
    pairs = [frame.pair for frame in islice(open_recording(str(drive_13), Parameters()).frames(), 4)]
    knocked = [replace(pair, right=exposed(moved(pair.right, 0, -1.3), noise=0)) for pair in pairs]
    before, after = (feed(estimator(), some)[-1].offset_px for some in (pairs, knocked))
    assert after - before == pytest.approx(-1.3, abs=0.1)
