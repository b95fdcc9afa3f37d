"""Replay through real node processes gives what one process gives."""

from dataclasses import replace
from itertools import islice

import pytest
from field_faults import FAULTS, SETTINGS, parameters_for
from node_helpers import GIVEN_BOXES, assert_same, flexing_frames, knocked_frames, needs_ros

from benchmarks.moving_rigs import lane_change
from stereo_ranging.calibration.store import Calibration, CalibrationFile
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate
from stereo_ranging.errors import InputError
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.recordings.simulated_radar import WithSimulatedRadar
from stereo_ranging.ros.replay.graph import Graph
from stereo_ranging.simulator import Simulation

pytestmark = needs_ros
# Kernels that are compiled anew and those read from the cache order their sums differently, by 1e-8 px.
ROUNDING = 1e-5


@pytest.fixture(scope="module")
def both():
    with Graph(GIVEN_BOXES) as graph:
        yield graph, Pipeline(GIVEN_BOXES)


def agreed_results(graph, pipeline, frames):
    results = []
    for frame in frames:
        actual, expected = graph.step(frame), pipeline.step(frame)
        for name in (
            "scene",
            "vertical_offset",
            "disparity_offset",
            "pair_fault",
            "misalignment",
            "own_motion",
            "mount_error",
            "dynamics",
        ):
            assert_same(
                getattr(actual, name), getattr(expected, name), f"frame {frame.index}: {name}", ROUNDING
            )
        results.append(actual)
    return results


def afresh(frames):
    first, *rest = frames
    return [replace(first, unrelated=True), *rest]


def test_a_knocked_rig_heals_alike_and_a_loop_keeps_the_calibration(both):
    frames = knocked_frames()
    results = agreed_results(*both, [*afresh(frames), *frames[:5]])
    assert results[0].vertical_offset.offset_px == results[0].disparity_offset.offset_px == 0
    looped = results[len(frames)]
    assert looped.vertical_offset.offset_px == pytest.approx(1.5, abs=0.15)
    assert looped.disparity_offset.offset_px == pytest.approx(-0.6, abs=0.15)
    assert results[len(frames) - 1].scene.tracks and not looped.scene.tracks


@pytest.mark.parametrize("name", [name for name in FAULTS if name not in SETTINGS])
def test_each_field_fault_has_the_result_that_one_process_gives(both, name):
    assert agreed_results(*both, afresh(FAULTS[name]()))


@pytest.mark.parametrize("name", SETTINGS)
def test_so_has_each_that_needs_stereos_own_boxes(name):
    with Graph(parameters_for(name)) as graph:
        results = agreed_results(graph, Pipeline(parameters_for(name)), FAULTS[name]())
    assert results[-1].scene.lead.status == "following"


def test_sample_bag(both, data):
    frames = open_recording(str(data / "sample_bag"), GIVEN_BOXES).frames()
    results = agreed_results(*both, afresh(frames))
    assert len(results) == 6 and results[-1].scene.tracks


def test_unrelated_frames_each_bring_their_own_rig(both, data):
    frames = list(open_recording(str(data / "kitti_object/training"), GIVEN_BOXES).frames())
    assert len({frame.pair.rig.width_px for frame in frames}) > 1
    results = agreed_results(*both, frames)
    assert all(result.vertical_offset.offset_px == 0 for result in results)


def test_more_odometry_than_a_queue_holds_a_repeated_stamp_and_a_frame_without_boxes(both):
    first, second, third, fourth = knocked_frames()[:4]
    reading = second.odometry[-1]
    flood = tuple(replace(reading, stamp_ns=reading.stamp_ns + tick) for tick in range(150))
    frames = [first, replace(second, odometry=flood), second, replace(third, boxes=None), fourth]
    assert any(one.is_by_stereo for one in agreed_results(*both, afresh(frames))[3].scene.objects)


def test_with_neither_radar_nor_odometry_the_images_calibrate_alike(both):
    frames = [replace(one, radar=(), odometry=()) for one in knocked_frames()[:25]]
    last = agreed_results(*both, afresh(frames))[-1]
    assert last.disparity_offset.offset_px == pytest.approx(-0.6, abs=0.1)
    assert last.own_motion.forward_m_s == pytest.approx(25, rel=0.03)


def test_a_flexing_rig_and_a_late_camera_are_followed_alike(both):
    assert agreed_results(*both, afresh(flexing_frames()))[-1].dynamics.flex_px > 2.5
    late = Simulation(replace(lane_change(0.015, is_stamped=True), frame_count=30)).frames()
    assert agreed_results(*both, afresh(late))[-1].dynamics.exposure_gap_s(15_000_000) == pytest.approx(
        0.015, abs=0.002
    )


def test_a_detector_at_half_the_rate_is_tracked_alike(both):
    frames = [replace(one, boxes=None) if one.index % 2 else one for one in knocked_frames()[:9]]
    assert agreed_results(*both, afresh(frames))[-1].scene.tracks


def test_a_faulty_pair_loses_its_road_and_obstacles_alike(both):
    frame = knocked_frames()[0]
    swapped = replace(frame.pair, left=frame.pair.right, right=frame.pair.left)
    boxes = (replace(frame.boxes[0], label="obstacle"), *frame.boxes[1:])
    frames = [
        replace(frame, pair=replace(swapped, stamp_ns=one.pair.stamp_ns), boxes=boxes)
        for one in knocked_frames()[:4]
    ]
    last = agreed_results(*both, afresh(frames))[-1]
    assert last.pair_fault and len(last.scene.objects) == len(boxes) - 1


def test_a_refusal_names_its_cause_and_spoils_only_its_frame(both):
    frame = knocked_frames()[0]
    cropped = replace(frame, pair=replace(frame.pair, right=frame.pair.right[:100]))
    with pytest.raises(InputError, match="detection node: the right image is 640x100"):
        both[0].step(cropped)
    assert agreed_results(*both, afresh([frame]))[0].scene.objects


def test_drive_13_with_the_cnn_and_radar(drive_13, model):
    parameters = GIVEN_BOXES.with_values({"detection.boxes": "model", "detection.model": str(model)})
    frames = islice(WithSimulatedRadar(open_recording(str(drive_13), parameters)).frames(), 30)
    with Graph(parameters) as graph:
        results = agreed_results(graph, Pipeline(parameters), frames)
    assert results[-1].misalignment.bow > 0
    assert results[-1].scene.tracks and results[-1].scene.objects[0].detection.appearance is not None


def test_block_matching_from_a_saved_calibration_until_a_node_dies(tmp_path):
    frames, path = knocked_frames()[:30], tmp_path / "calibration é.json"
    saved = (OffsetEstimate(offset_px, 0.05, CalibrationStatus.CALIBRATED) for offset_px in (1.4, -0.3))
    CalibrationFile(path, "bm").save(frames[0].pair.rig, Calibration(*saved))
    before = path.read_bytes()
    parameters = GIVEN_BOXES.with_values({"stereo.method": "bm", "calibration.file": str(path)})
    with Graph(parameters) as graph:
        results = agreed_results(graph, Pipeline(parameters), [*frames, *afresh(frames[:2])])
        graph.nodes.processes["tracker"].kill()
        with pytest.raises(InputError, match="the tracker node stopped: it was ended by SIGKILL"):
            graph.step(frames[2])
    for first in (results[0], results[-2]):
        assert (first.vertical_offset.offset_px, first.disparity_offset.offset_px) == (1.4, -0.3)
    assert results[-3].disparity_offset.offset_px < -0.4
    assert path.read_bytes() == before


def test_a_vehicle_frame_above_the_ground(both):
    first, *later = knocked_frames()[:4]
    rig = replace(first.pair.rig, ground_z_m=-0.4)
    frames = [
        replace(one, pair=replace(one.pair, rig=rig)) for one in (replace(first, unrelated=True), *later)
    ]
    scene = agreed_results(*both, frames)[-1].scene
    assert scene.tracks and scene.ground_z_m == -0.4
