from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from calibration_scenes import RIG, exposed, moved, stamp_ns, wall_pair

from stereo_ranging.calibration.estimates import SWITCHED_OFF
from stereo_ranging.calibration.rectification import (
    NO_TEXTURE,
    OUT_OF_RANGE,
    UNCONFIRMED,
    RectificationEstimator,
)
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.opening import open_recording

LEARNT = OffsetEstimate(1.5, 0.03, CalibrationStatus.CALIBRATED, progress=1.0)


def estimator(**settings):
    values = {"rectification.period_s": 0, "stereo.disparity_range": 32}
    values |= {f"rectification.{key}": value for key, value in settings.items()}
    return RectificationEstimator(Parameters().with_values(values), choose_kernels("cpu"))


def feed(search, pairs):
    """Each pair a frame later than the last that the estimator saw."""
    first_ns = search.estimate.stamp_ns + 100_000_000
    return [
        search.submit(replace(pair, stamp_ns=first_ns + index * 100_000_000)).result()
        for index, pair in enumerate(pairs)
    ]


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


def test_it_paces_itself_by_stamps_and_changes_only_when_collected():
    search, pair = estimator(period_s=0.4, max_step_px=0.1), wall_pair(7, 2)
    pending = search.submit(pair)
    assert search.estimate.offset_px == 0
    assert pending.result() is search.estimate
    assert [round(one.offset_px * 10) for one in feed(search, [pair] * 8)] == [1, 1, 1, 2, 2, 2, 2, 3]
    looped = search.submit(replace(pair, stamp_ns=stamp_ns(0))).result()
    assert looped.offset_px == pytest.approx(0.4)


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
    search.restore(LEARNT)
    estimates = feed(search, map(make, range(3)))
    assert {one.offset_px for one in estimates} == {LEARNT.offset_px}
    assert reason in estimates[-1].detail


def test_a_region_that_the_rest_of_the_image_belies_is_not_followed():
    pair = wall_pair(7, 0)
    pair.right[80:160, 100:] = wall_pair(7, 3).right[80:160, 100:]
    assert [(one.offset_px, one.detail) for one in feed(estimator(), [pair])] == [(0, UNCONFIRMED)]


def test_an_offset_beyond_the_search_is_invalid():
    last = feed(estimator(max_offset_px=2), [wall_pair(7, 2.8)] * 3)[-1]
    assert (last.offset_px, last.status, last.detail) == (2, CalibrationStatus.INVALID, OUT_OF_RANGE)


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
