"""The nodes in a user's own process, under rclpy's stock executors."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from threading import Thread

import numpy as np
import pytest
from node_helpers import (
    GIVEN_BOXES,
    PATIENCE_S,
    REPEATABLE,
    assert_as_in_one_process,
    await_diagnosis,
    frames_without_odometry,
    knocked_frames,
    needs_ros,
    play_until,
    result_of,
)

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.core.geometry import Transform
from stereo_ranging.errors import InputError
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.bag_types import new_for_bag
from stereo_ranging.ros.messages.sensors import tf_message
from stereo_ranging.ros.node_table import NODES, needed_nodes
from stereo_ranging.ros.replay.local_nodes import LocalNodes

pytestmark = needs_ros
PARTS = {
    topics.OBJECT_DISPARITIES: "stereo_ranging/msg/ObjectDisparities",
    topics.OBJECT_PROFILES: "stereo_ranging/msg/ObjectProfiles",
    topics.FRAME_EVIDENCE: "stereo_ranging/msg/FrameEvidence",
}


@pytest.fixture
def host():
    with LocalNodes(REPEATABLE, names=[]) as nodes:
        yield nodes


def make(host, name, parameters=REPEATABLE, **options):
    from rclpy.parameter import Parameter

    (entry,) = (one for one in NODES if one.name == name)
    changed = parameters.values().items() - type(parameters)().values().items()
    return getattr(import_module(entry.module), entry.class_name)(
        context=host.node.context,
        namespace=topics.NAMESPACE,
        parameter_overrides=[Parameter(key, value=value) for key, value in changed],
        **options,
    )


@contextmanager
def spinning(host, nodes, executor_name="SingleThreadedExecutor"):
    from rclpy import executors

    executor, is_on = getattr(executors, executor_name)(context=host.node.context), [True]
    for node in nodes:
        executor.add_node(node)

    def spin():
        while is_on:
            executor.spin_once(0.1)

    thread = Thread(target=spin)
    thread.start()
    try:
        yield
    finally:
        is_on.clear()
        thread.join()
        executor.shutdown()
        for node in nodes:
            node.destroy_node()


def player_of(host):
    from stereo_ranging.ros.replay.player import Player

    player = Player(host)
    player.send_rig(knocked_frames()[0])
    return player


@pytest.mark.parametrize("executor", ["SingleThreadedExecutor", "MultiThreadedExecutor"])
def test_the_whole_graph_gives_the_pipelines_results(host, executor):
    with spinning(host, [make(host, one.name) for one in needed_nodes(REPEATABLE)], executor):
        assert_as_in_one_process(player_of(host))


def test_so_do_the_dense_nodes_work(host):
    parameters = GIVEN_BOXES.with_values({"stereo.method": "bm"})
    with spinning(host, [make(host, one.name, parameters) for one in needed_nodes(parameters)]):
        player = player_of(host)
        play_until(
            player, lambda result: result.scene.tracks and "radar_refiner" in player.reports, rate_hz=5
        )
        play_until(player, lambda _: int(player.reports["radar_refiner"].figures["frames"]), rate_hz=5)


def test_the_tracker_publishes_in_a_vehicle_frame_that_lies_above_the_ground(host):
    nodes = {name: make(host, name) for name in ("detection", "template_match", "tracker")}
    # Handed over, since the wheels of ROS have no tf2_msgs.
    footprint = Transform(np.eye(3), np.array([0.0, 0.0, -0.4]))
    nodes["tracker"]._transforms.add(tf_message(new_for_bag, 0, "base_link", {"base_footprint": footprint}))
    first, second = frames_without_odometry()[:2]
    with spinning(host, nodes.values()):
        play_until(player := player_of(host), lambda result: True, frames=[second])
        scenes = result_of(player, first).scene, Pipeline(REPEATABLE).step(first).scene
        assert player.results[-1].header.frame_id == "base_link"
    published_m, from_ground_m = ([one.closest_point.position_m for one in scene.objects] for scene in scenes)
    assert np.subtract(published_m, from_ground_m).mean(axis=0) == pytest.approx((0, 0, -0.4), abs=1e-4)


def test_a_programs_own_parameters_are_left_alone_but_a_typing_error_in_ours_is_refused(host):
    node = make(host, "object_refiner", cli_args=["--ros-args", "-p", "planner_speed:=3.0"])
    with spinning(host, [node]):
        assert node.declare_parameter("my_gain", 1.0).value == 1
    with pytest.raises(InputError, match=r"nearest known one is input\.queue_size"):
        make(host, "object_refiner", cli_args=["--ros-args", "-p", "input.que_size:=3"])


def test_a_backlog_gives_its_newest_frame_and_the_rest_are_counted(host, recorded_parts):
    from stereo_ranging.ros.runtime import qos

    tracker, topic = make(host, "tracker"), topics.OBJECT_DISPARITIES
    publisher = qos.create_publisher(tracker, PARTS[topic], topic, qos.SMALL)
    for parts in recorded_parts[:4]:
        publisher.publish(parts[topic])
    with spinning(host, [tracker]):
        player = player_of(host)
        host.spin_until(lambda: "tracker" in player.reports, "diagnostics", PATIENCE_S)
    figures = player.reports["tracker"].figures
    assert int(figures["frames"]) + int(figures["dropped"]) == 4 and int(figures["dropped"])


def test_the_list_of_our_topics_is_whole(host):
    nodes = [make(host, one.name, GIVEN_BOXES.with_values({"stereo.method": "bm"})) for one in NODES]
    published = {publisher.topic_name for node in nodes for publisher in node.publishers}
    with spinning(host, nodes):
        assert published - {host.node.resolve_topic_name(one) for one in topics.OURS} == {"/parameter_events"}


@pytest.fixture(scope="module")
def recorded_parts():
    """Each frame's messages for the tracker, by topic."""
    from stereo_ranging.calibration.estimates import uncalibrated
    from stereo_ranging.core.planning import NO_PATH
    from stereo_ranging.detection.scheduling import Answer
    from stereo_ranging.kernels import choose_kernels
    from stereo_ranging.matching.matcher import Matcher
    from stereo_ranging.ros.messages.objects import disparities_message, profiles_message
    from stereo_ranging.ros.messages.planning import evidence_message
    from stereo_ranging.ros.messages.rclpy_types import new_message as new
    from stereo_ranging.wiring.images import ImagePipeline

    kernels, known, parts = choose_kernels("cpu"), uncalibrated(REPEATABLE), []
    images, matcher = ImagePipeline(REPEATABLE, kernels), Matcher(REPEATABLE, kernels, True, dense=False)
    for number, frame in enumerate(knocked_frames()[:30], start=1):
        boxes = Answer(frame.pair.stamp_ns, frame.boxes)
        found, evidence, _ = images.look(images.correct(frame.pair, known), boxes, NO_PATH)
        matched = matcher.submit(frame.pair, known.vertical).result(found)
        main = disparities_message(new, matched, number, known.vertical, 0.0, 0.0)
        shown = evidence_message(new, evidence, found.objects, main.header, number)
        parts.append(dict(zip(PARTS, (main, profiles_message(new, matched, number), shown), strict=True)))
    return parts


def headings_by_tracker(host, frames, order):
    """Sends each frame's parts in this order, and lets the tracker take each before the next is sent."""
    from rclpy.executors import SingleThreadedExecutor

    from stereo_ranging.ros.runtime import qos

    tracker, executor, heard = make(host, "tracker"), SingleThreadedExecutor(context=host.node.context), []
    executor.add_node(tracker)
    publishers = [qos.create_publisher(tracker, PARTS[topic], topic, qos.SMALL) for topic in order]
    qos.create_subscription(
        tracker, "stereo_ranging/msg/TrackStates", topics.TRACK_STATES, qos.SMALL, heard.append
    )
    for count, parts in enumerate(frames, start=1):
        for publisher, topic in zip(publishers, order, strict=True):
            publisher.publish(parts[topic])
            for _ in range(5):
                executor.spin_once(0)
        while len(heard) < count:
            executor.spin_once(PATIENCE_S)
    executor.shutdown()
    tracker.destroy_node()
    assert list(map(stamp_ns_of, heard)) == [stamp_ns_of(parts[order[0]]) for parts in frames]
    return [track.heading_sigma_rad for states in heard for track in states.tracks]


def test_a_frames_parts_are_joined_in_any_order_and_with_cyclones_message_info(
    host, recorded_parts, monkeypatch
):
    monkeypatch.setattr("stereo_ranging.ros.nodes.tracker._PARTS_PATIENCE_S", PATIENCE_S)
    as_sent = headings_by_tracker(host, recorded_parts, list(PARTS)[::-1])
    # No wheel has Cyclone DDS. On Humble it gives no time of receipt, and nor is there a sequence number.
    monkeypatch.setattr("stereo_ranging.ros.runtime.link.HAS_MESSAGE_INFO", False)
    assert headings_by_tracker(host, recorded_parts, list(PARTS)) == as_sent
    # Another program's matcher sends disparities alone. Each frame is tracked, with other headings.
    assert headings_by_tracker(host, recorded_parts, [topics.OBJECT_DISPARITIES]) != as_sent


def test_a_message_that_cannot_be_read_is_refused_and_the_next_is_heard(host):
    with spinning(host, [make(host, "detection")]):
        player = player_of(host)
        cut_short = b"\0\1\0\0\0\0\0\0"
        await_diagnosis(
            player,
            "detection",
            "cannot be converted",
            lambda: player.publishers[topics.BOXES].publish(cut_short),
        )
        while not int(player.reports["detection"].figures["frames"]):
            player.play([player.inputs(knocked_frames()[0])], rate_hz=10)


def test_a_second_publisher_of_our_topic_is_named_until_it_has_gone(host):
    from stereo_ranging.ros.runtime import qos

    with spinning(host, [make(host, "tracker")]):
        player = player_of(host)
        second = qos.create_publisher(host.node, "stereo_ranging/msg/TrackedScene", topics.TRACKS, qos.SMALL)
        named = "second publisher: /stereo_ranging/replay also publishes /stereo_ranging/tracks"
        assert await_diagnosis(player, "tracker", named).level == 2
        host.node.destroy_publisher(second)
        host.spin_until(lambda: named not in player.reports["tracker"].message, "end to it", PATIENCE_S)


def test_the_program_in_the_manual_prints_the_lead(host, tmp_path):
    page = (Path(__file__).parents[2] / "docs/nodes.md").read_text()
    (program,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    (tmp_path / "program.py").write_text(program)
    arguments = ["--ros-args", "-r", f"__ns:={topics.NAMESPACE}"]
    log, player = tmp_path / "log", player_of(host)
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-u", tmp_path / "program.py", *arguments],
            env=host.environment | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    try:
        play_until(player, lambda _: re.search(r"following, \d+\.\d m", log.read_text()))
    finally:
        process.send_signal(signal.SIGTERM)
        process.wait(PATIENCE_S)
    assert process.returncode == 0 and "Traceback" not in log.read_text(), log.read_text()
