"""The rig's filter alone, on made-up measurements of the offset."""

import numpy as np
import pytest

from stereo_ranging.calibration.movement import FLEXES, KNOCKED, MovementWatch
from stereo_ranging.calibration.rig_filter import (
    AHEAD,
    BOW,
    DISPARITY,
    GAP,
    OFFSET,
    SHAPE,
    TERM,
    Measurement,
    RigFilter,
    seen_terms,
)
from stereo_ranging.core.findings import Findings
from stereo_ranging.core.velocity import Velocity
from stereo_ranging.simulator import Scenario

RIG = Scenario().rig()
PERIOD_S, STEP_SIGMA_PX, SPAN_SIGMA_PX = 0.1, 0.03, 0.1
TIMES_S = np.arange(150) * PERIOD_S
SEEDS = range(4)


class Followed:
    """A step in each frame, and a span in every third. `effect` is that of a pixel of offset on the terms."""

    def __init__(self, true_px, seed, effect=TERM[OFFSET], wrong_span_px=0.0):
        random, rig_filter, self.findings = np.random.default_rng(seed), RigFilter(RIG), Findings()
        self.watch, self.named, rows = MovementWatch(self.findings), set(), []
        units = np.append(1 / rig_filter.reaches_px[DISPARITY], 1.0)

        def measured(values, sigmas):
            return Measurement(values + random.normal(0, sigmas), np.diag(sigmas**2))

        for frame, (offset_px, step_px) in enumerate(
            zip(true_px, np.diff(true_px, prepend=true_px[0]), strict=True)
        ):
            rig_filter.predict(PERIOD_S)
            rig_filter.add_step(measured(step_px * effect[DISPARITY], STEP_SIGMA_PX * units[:4]))
            if frame % 3 == 0:
                seen = (offset_px * effect + wrong_span_px * (frame == 60) * TERM[OFFSET])[OFFSET : AHEAD + 1]
                rig_filter.add_span(TERM[OFFSET : AHEAD + 1], measured(seen, SPAN_SIGMA_PX * units))
            self.watch.time_s += PERIOD_S
            self.watch.add(rig_filter, 0.0)
            self.named |= self.findings.standing.keys()
            terms, covariance = rig_filter.applied()
            rows.append([*terms, covariance[OFFSET, OFFSET] ** 0.5, rig_filter.drift_px2_s])
        self.terms, (self.sigmas_px, self.drifts_px2_s) = np.array(rows)[:, :-2], np.array(rows).T[-2:]
        self.errors_px = abs(self.terms[:, OFFSET] - true_px)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_stiff_rig_is_averaged_gets_no_warp_and_raises_no_finding(seed):
    run = Followed(np.full(len(TIMES_S), 0.5), seed)
    assert run.errors_px[60:].max() < 0.08 and run.sigmas_px[-1] < SPAN_SIGMA_PX / 2
    assert abs(np.diff(run.terms[30:, OFFSET])).max() < 0.05
    assert not run.terms[:, [*SHAPE, GAP]].any() and not run.named


@pytest.mark.parametrize("seed", SEEDS)
def test_one_wrong_span_moves_nothing(seed):
    run = Followed(np.full(len(TIMES_S), 0.5), seed, wrong_span_px=2.0)
    assert run.errors_px[60:].max() < 0.08 and not run.named


@pytest.mark.parametrize("seed", SEEDS)
def test_a_knock_is_taken_in_at_once_and_then_the_filter_calms_down(seed):
    run = Followed(1.5 * (TIMES_S >= 4), seed)
    assert run.errors_px[40:].max() < 0.3 and run.errors_px[-1] < 0.1
    assert run.drifts_px2_s[41] > 100 * run.drifts_px2_s[-1]
    assert run.named == {KNOCKED} and not run.watch.flex_px


@pytest.mark.parametrize("seed", SEEDS)
def test_a_swinging_yaw_is_followed_with_its_bow_and_is_no_knock(seed):
    true_px = 1.5 * np.cos(2 * np.pi * TIMES_S / 0.8)
    run = Followed(true_px, seed, effect=TERM[OFFSET] + TERM[BOW])
    assert np.median(run.errors_px) < 0.1 and np.mean(run.errors_px < 3 * run.sigmas_px) > 0.95
    assert np.median(abs(run.terms[30:, BOW] - true_px[30:])) < 0.4
    assert run.named == {FLEXES} and run.watch.flex_px == pytest.approx(3.0, abs=0.3)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_slow_creep_adds_up_while_no_span_comes(seed):
    random, rig_filter = np.random.default_rng(seed), RigFilter(RIG)
    rig_filter.add_known(OFFSET, 0.0, 0.03)
    # The same corners are matched again and again, so the errors of the steps do not add up.
    for step_px in np.diff(0.1 * TIMES_S + random.normal(0, STEP_SIGMA_PX, len(TIMES_S))):
        rig_filter.predict(PERIOD_S)
        rig_filter.add_step(Measurement(np.array([step_px, 0, 0, 0]), np.eye(4) * 2 * STEP_SIGMA_PX**2), True)
    assert rig_filter.terms[OFFSET] == pytest.approx(0.1 * TIMES_S[-1], abs=0.2)


def test_a_late_camera_sees_our_turn_and_our_travel_and_stamps_count_as_a_gap():
    velocity = Velocity(np.array([0.0, 0.1, 0.0]), np.array([0.0, 0.0, 15.0]))
    seen = seen_terms(velocity, 0, RIG) @ (0.01 * TERM[GAP])
    assert abs(seen[OFFSET]) == abs(seen[BOW]) == pytest.approx(0.001 * RIG.fx_px)
    assert seen[AHEAD] == pytest.approx(0.15 / RIG.baseline_m)
    assert (seen_terms(velocity, 10_000_000, RIG) @ RigFilter(RIG).terms)[:GAP] == pytest.approx(seen[:GAP])
