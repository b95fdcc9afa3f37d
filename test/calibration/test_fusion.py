"""One disparity offset from radar's and motion's."""

import numpy as np
import pytest
from calibration_scenes import TRAFFIC, matched, scan_of, stamp_ns

from stereo_ranging.calibration.fusion import DISAGREEMENT, Source, fused
from stereo_ranging.calibration.object_refiner import ObjectRefiner
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate, RigEstimate
from stereo_ranging.parameters import Parameters

FACTORY = OffsetEstimate(0.0, 0.5, detail="nothing yet")


def learnt(offset_px, sigma_px):
    return OffsetEstimate(offset_px, sigma_px, CalibrationStatus.CALIBRATED, progress=1.0)


def fuse(radar, motion, radar_unchecked_s=0.0, jump_px=0.0):
    return fused(Source("radar", radar, radar_unchecked_s), Source("motion", motion, 0.0), jump_px, 0.5)


def test_the_two_weigh_by_their_variances():
    both = fuse(learnt(0.5, 0.03), learnt(0.4, 0.06))
    assert (both.offset_px, both.sigma_px) == pytest.approx((0.48, 0.0268), abs=1e-4)
    assert (both.status, both.detail) == (CalibrationStatus.CALIBRATED, "")


def test_a_source_that_has_learnt_nothing_does_not_pull_toward_zero():
    assert fuse(FACTORY, learnt(0.6, 0.2)) == fuse(learnt(0.6, 0.2), FACTORY) == learnt(0.6, 0.2)
    neither = fuse(FACTORY, FACTORY)
    assert (neither.offset_px, neither.sigma_px) == (0, 0.5)
    assert neither.detail == "radar: nothing yet; motion: nothing yet"


def test_where_they_disagree_sigma_covers_both_and_the_detail_says_so():
    both = fuse(learnt(-0.4, 0.02), learnt(0.3, 0.05))
    assert both.detail == f"{DISAGREEMENT}: -0.40 and +0.30 px"
    assert max(abs(both.offset_px - one) for one in (-0.4, 0.3)) < 2 * both.sigma_px


def test_a_source_that_has_not_seen_the_rig_lately_gives_way():
    assert fuse(learnt(-0.4, 0.02), learnt(0.3, 0.05), radar_unchecked_s=5.0) == learnt(0.3, 0.05)


def test_while_the_rig_moves_sigma_is_wider_and_radar_gives_way_to_motion():
    assert fuse(learnt(0.0, 0.02), FACTORY, jump_px=1.5).sigma_px == pytest.approx(1.5, abs=0.01)
    moving = fuse(learnt(0.0, 0.02), learnt(1.0, 0.3), jump_px=0.4)
    assert (moving.offset_px, moving.sigma_px, moving.detail) == (1.0, pytest.approx(0.5), "")


def test_a_knock_that_the_rows_show_voids_the_offset_of_a_radar_that_has_stopped():
    refiner, random = ObjectRefiner(Parameters()), np.random.default_rng(0)
    for frame in range(40):
        if frame < 30:
            refiner.add_radar(scan_of(TRAFFIC, frame, random))
        is_knocked = frame >= 33
        by_images = RigEstimate(FACTORY, knock_count=int(is_knocked))
        estimate = refiner.update(matched(TRAFFIC, frame, 0.6 * is_knocked, random), by_images)
        if frame >= 29:
            assert (
                (estimate.status is CalibrationStatus.CALIBRATED)
                == (estimate.sigma_px < 0.1)
                == (not is_knocked)
            )
    assert estimate.sigma_px >= 0.5


def test_a_saved_offset_holds_while_the_images_show_no_change_and_gives_way_to_motion():
    refiner, random = ObjectRefiner(Parameters()), np.random.default_rng(0)
    refiner.restore(learnt(-0.6, 0.03))
    for frame in range(300):
        standing = refiner.update(
            matched(TRAFFIC, frame, 0, random), RigEstimate(FACTORY, checked_ns=stamp_ns(frame))
        )
    assert (standing.offset_px, standing.status) == (
        -0.6,
        CalibrationStatus.CALIBRATED,
    ) and standing.sigma_px < 0.07
    moving = refiner.update(
        matched(TRAFFIC, 300, 0, random), RigEstimate(learnt(0.2, 0.04), checked_ns=stamp_ns(300))
    )
    assert (moving.offset_px, moving.sigma_px) == pytest.approx((0.2, 0.04), abs=0.01)
