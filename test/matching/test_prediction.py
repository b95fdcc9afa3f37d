"""A known object's match starts from its predicted disparity, and the census search backs that up."""

from dataclasses import replace

import numpy as np
import pytest
from flat_scenes import Panel, flat_pair

from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import Detection, Detections
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.kernels.cpu import CpuKernels
from stereo_ranging.matching.template import TemplateMatcher
from stereo_ranging.parameters import Parameters

BOX, RATE_HZ = Box(200, 40, 300, 130), 30
PERIOD_FRAMES = Parameters().template.search_period_s * RATE_HZ


class CountingKernels(CpuKernels):
    searches = 0

    def match_blocks(self, *given):
        self.searches += 1
        return super().match_blocks(*given)


def played(scenes, period_s=None, step_s=1 / RATE_HZ):
    """Each frame's disparity in BOX, and whether it took a census search."""
    parameters = Parameters().with_values({} if period_s is None else {"template.search_period_s": period_s})
    kernels, results = CountingKernels(), []
    matcher = TemplateMatcher(parameters, kernels)
    for frame, panels in enumerate(scenes):
        pair = replace(
            flat_pair(panels, (400, 160), seed=frame), stamp_ns=round((100 + frame * step_s) * NS_PER_S)
        )
        kernels.searches = 0
        (found,) = matcher.match(
            pair, Detections(0, (Detection(BOX, "car", 1.0),)), OffsetEstimate(0, 0.05)
        ).objects
        results.append((found.best()[0], kernels.searches))
    return np.array(results).T


@pytest.mark.parametrize("step_px", [0.0, 0.3, -1.5])
def test_a_steady_approach_needs_few_searches_and_loses_no_accuracy(step_px):
    scenes = [[Panel(BOX, 50.2 + step_px * frame)] for frame in range(17)]
    (predicted_px, searches), (searched_px, always) = played(scenes), played(scenes, period_s=0)
    assert predicted_px == pytest.approx(searched_px, rel=0.002)
    assert always.all()
    assert searches.mean() < 1 / 3
    predicted_in_a_row = np.diff(np.flatnonzero([*searches, 1])) - 1
    assert predicted_in_a_row.max() <= PERIOD_FRAMES


@pytest.mark.parametrize("jump_px", [0.8, 3.0, 25.0, -12.0])
def test_another_object_in_the_same_box_is_searched_at_once(jump_px):
    disparities_px, searches = played([[Panel(BOX, 20.0)]] * 3 + [[Panel(BOX, 20.0 + jump_px)]])
    assert searches.tolist() == [1, 0, 0, 1]
    assert disparities_px[-1] == pytest.approx(20 + jump_px, abs=0.06)


def test_a_wrong_lock_ends_with_the_next_search():
    """The nearer thing covers all but the band in which the face is sought, so alignment cannot see it."""
    hidden = [Panel(BOX, 20.0), Panel(BOX._replace(bottom=98), 45.0)]
    scenes = [[Panel(BOX, 20.0)]] * 2 + [hidden] * 8
    assert played(scenes)[0][2 + int(PERIOD_FRAMES) :] == pytest.approx(played(scenes, 0)[0][-1], abs=0.1)


@pytest.mark.parametrize("step_s", [0.0, -0.03, 0.1])
def test_nothing_is_predicted_across_a_jump_in_time_or_for_a_slow_camera(step_s):
    assert played([[Panel(BOX, 20.0)]] * 3, step_s=step_s)[1].all()
