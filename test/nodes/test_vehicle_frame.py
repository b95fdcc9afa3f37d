"""Results are in the vehicle frame, also where that lies above the ground. The scene is simulated."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from node_helpers import REPEATABLE
from rosbags.highlevel import AnyReader

from stereo_ranging.pipeline import Pipeline
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.scenes import read_result
from stereo_ranging.ros.replay.result_bag import ResultBag
from stereo_ranging.simulator import SCENARIOS, Simulation, actor

GROUND_Z_M = -0.4


@cache
def frames(ground_z_m):
    scenario = replace(
        SCENARIOS["traffic"]().small(), actors=(actor("car", 20, speed_m_s=25),), frame_count=5
    )
    if not ground_z_m:
        return tuple(Simulation(scenario).frames())
    rig = replace(frames(0)[0].pair.rig, ground_z_m=ground_z_m)
    return tuple(replace(frame, pair=replace(frame.pair, rig=rig)) for frame in frames(0))


@cache
def result_in_one_process(ground_z_m):
    pipeline = Pipeline(REPEATABLE)
    return [pipeline.step(frame) for frame in frames(ground_z_m)][-1]


def positions_m(scene):
    (one,), (track,) = scene.objects, scene.tracks
    points = one.clp_by_stereo, one.clp_by_gpt, one.clp_by_size, track
    return np.array([*(point.position_m for point in points if point), track.centre_m])


def assert_in_vehicle_frame(scene):
    expected_m = positions_m(result_in_one_process(0).scene) + np.array([0, 0, GROUND_Z_M])
    assert positions_m(scene) == pytest.approx(expected_m, abs=1e-4)


def test_only_z_differs_and_the_car_stands_on_the_ground():
    scene = result_in_one_process(GROUND_Z_M).scene
    assert_in_vehicle_frame(scene)
    (car,) = scene.tracks
    assert car.centre_m[2] - car.size_m[2] / 2 == pytest.approx(GROUND_Z_M, abs=0.15)


def test_a_scene_is_not_copied_where_the_vehicle_frame_is_on_the_ground():
    scene = result_in_one_process(0).scene
    assert scene.with_ground_at(0.0) is scene


def test_a_bag_of_results_has_its_tracks_markers_and_mount_in_the_vehicle_frame(tmp_path):
    def recorded(ground_z_m):
        bag = ResultBag(path := tmp_path / str(ground_z_m))
        bag.add(frames(ground_z_m)[-1], result_in_one_process(ground_z_m))
        bag.close()
        with AnyReader([path]) as reader:
            return {
                one.topic.removeprefix(f"{topics.NAMESPACE}/"): reader.deserialize(data, one.msgtype)
                for one, _, data in reader.messages()
            }

    def heights_m(messages):
        markers = [*messages[topics.MARKERS].markers[1:], *messages[topics.RADAR_MARKERS].markers[1:]]
        assert {"boxes", "path", "free_distance", "radar"} <= {one.ns for one in markers}
        points = [point for one in markers for point in one.points or [one.pose.position]]
        (mount,) = messages[topics.TF_STATIC].transforms
        return np.array([point.z for point in (*points, mount.transform.translation)])

    above, level = recorded(GROUND_Z_M), recorded(0)
    assert_in_vehicle_frame(read_result(above[topics.TRACKS]).scene)
    assert heights_m(above) - heights_m(level) == pytest.approx(GROUND_Z_M, abs=1e-4)
    pictures = (one[topics.ANNOTATED_IMAGE + topics.COMPRESSED].data for one in (above, level))
    assert np.array_equal(*pictures)
