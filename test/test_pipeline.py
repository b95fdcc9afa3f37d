"""What the pipeline does between its stages."""

from dataclasses import replace

import pytest
from node_helpers import GIVEN_BOXES, assert_same

from stereo_ranging.core.objects import OBSTACLE_LABEL
from stereo_ranging.matching.dense import DenseMatcher
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.simulator import SCENARIOS, Simulation


@pytest.fixture(scope="module")
def frames():
    return list(Simulation(replace(SCENARIOS["traffic"]().small(), frame_count=10)).frames())


@pytest.mark.parametrize("method", ["template", "bm"])
def test_a_faulty_pair_gives_no_road_and_no_obstacles(frames, method):
    parameters = GIVEN_BOXES.with_values({"stereo.method": method})
    pipeline, roadless = Pipeline(parameters), Pipeline(parameters.with_values({"road.enabled": False}))
    for frame in frames[:6]:
        frozen = replace(frame, pair=replace(frame.pair, right=frames[0].pair.right))
        obstacle = replace(frame.boxes[0], label=OBSTACLE_LABEL)
        result = pipeline.step(replace(frozen, boxes=(obstacle, *frame.boxes[1:])))
        expected = roadless.step(replace(frozen, boxes=frame.boxes[1:]))
    assert "frozen" in result.pair_fault
    assert len(result.scene.objects) == len(frame.boxes) - 1
    by_ground = [
        tuple(one.clp_by_gpt and one.clp_by_gpt.depth_m for one in each.scene.objects)
        for each in (result, expected)
    ]
    assert any(by_ground[0])
    assert_same(*by_ground)


@pytest.mark.parametrize("stride", [2, 3])
def test_a_detector_slower_than_the_camera_is_tracked(frames, stride):
    pipeline = Pipeline(GIVEN_BOXES)
    results = [pipeline.step(replace(one, boxes=None) if one.index % stride else one) for one in frames]
    assert [result.scene.stamp_ns for result in results] == [frame.pair.stamp_ns for frame in frames]
    assert all(any(one.is_by_stereo for one in result.scene.objects) for result in results)
    assert all(track.unseen_s == 0 for track in results[-2].scene.boxed_tracks[:1])
    nearest = min(results[-1].scene.tracks, key=lambda track: track.position_m[0])
    assert nearest.position_m[0] == pytest.approx(32, abs=1)


@pytest.mark.parametrize(("method", "match_ms"), [("template", 0), ("bm", 1000)])
def test_the_dense_map_is_timed_as_matching_only_where_objects_are_read_from_it(
    frames, monkeypatch, method, match_ms
):
    pipeline = Pipeline(GIVEN_BOXES.with_values({"stereo.method": method, "dense.enabled": True}))
    submit, maps = DenseMatcher.submit, []
    monkeypatch.setattr(DenseMatcher, "submit", lambda *given: maps.append(1) or submit(*given))
    monkeypatch.setattr("stereo_ranging.core.stopwatch.perf_counter", lambda: len(maps))
    result = pipeline.step(frames[0])
    assert (result.match_ms, result.total_ms) == (match_ms, 1000)
