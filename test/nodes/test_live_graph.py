"""The nodes as they run on a vehicle: no lockstep, real processes, one graph for all these tests."""

import signal
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import pytest
from field_faults import with_images
from node_helpers import (
    GIVEN_BOXES,
    PATIENCE_S,
    await_diagnosis,
    call,
    flexing_frames,
    knocked_frames,
    needs,
    needs_ros,
    play_until,
    result_of,
)

from stereo_ranging.calibration.store import CalibrationFile
from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.calibration import RIG_UPDATE, read_offset_update, read_rig_update
from stereo_ranging.ros.messages.rclpy_types import message_class
from stereo_ranging.ros.replay.local_nodes import LocalNodes
from stereo_ranging.ros.replay.realtime import measure

pytestmark = needs_ros


@pytest.fixture(scope="module")
def player(tmp_path_factory):
    from stereo_ranging.ros.replay.player import Player

    path = tmp_path_factory.mktemp("live") / "calibration.json"
    parameters = GIVEN_BOXES.with_values({"calibration.file": str(path)})
    # Nothing publishes /clock, as with a paused bag; all must work regardless.
    with LocalNodes(parameters, ros_arguments=["-p", "use_sim_time:=true"]) as nodes:
        player = Player(nodes)
        player.send_rig(knocked_frames()[0])
        player.await_reports()
        play_until(player, lambda result: True)
        yield player


def calibrated(player):
    """The tracker applies motion's offset a frame before the refiner has it, so both are asked."""
    heard, subscription = listen(player, "stereo_ranging/msg/OffsetUpdate", topics.DISPARITY_OFFSET, True)
    try:
        for frame in islice(cycle(knocked_frames()), 10 * PATIENCE_S):
            result = result_of(player, frame)
            if is_calibrated(result) and heard and read_offset_update(heard[-1]).is_calibrated:
                return result
        raise AssertionError(f"never calibrated: {player.reports}")
    finally:
        player.nodes.node.destroy_subscription(subscription)


def settled(player):
    """A restarted `rectification_offset` overrules radar for a second, so its own offset must be sure too."""
    heard, subscription = listen(player, RIG_UPDATE, topics.RIG_UPDATE, True)

    def is_sure(_):
        by_images = heard and read_rig_update(heard[-1])
        return by_images and not by_images.jump_px and by_images.disparity_offset.sigma_px < 0.07

    try:
        play_until(player, is_sure)  # In real time, as motion learns nothing from pairs that lie far apart.
    finally:
        player.nodes.node.destroy_subscription(subscription)
    calibrated(player)


def is_calibrated(result):
    return result.vertical_offset.status == result.disparity_offset.status == "calibrated"


def listen(player, type_name, topic, latched=False):
    from stereo_ranging.ros.runtime import qos

    heard, quality = [], qos.LATCHED if latched else qos.LARGE
    return heard, qos.create_subscription(player.nodes.node, type_name, topic, quality, heard.append)


def test_a_looped_bag_resumes_on_the_next_frame_with_new_tracks_and_the_old_calibration(player):
    calibrated(player)
    frames = knocked_frames()
    before = [result_of(player, frame) for frame in frames[40:46]][-1]
    after = result_of(player, frames[0])
    assert before.scene.tracks and after.scene.objects and not after.scene.tracks
    assert after.disparity_offset.offset_px == pytest.approx(-0.6, abs=0.15)


@pytest.mark.parametrize(
    "name", ["detection", "template_match", "rectification_offset", "object_refiner", "tracker"]
)
def test_a_killed_node_resumes_with_the_calibration_that_was_learnt(player, name):
    settled(player)
    player.nodes.kill(name)
    Path(player.nodes.parameters.calibration.file).unlink(missing_ok=True)
    player.nodes.start(name)
    player.await_reports()
    # A report may come before the latched copy does. No frame is sent, so nothing is learnt anew.
    if topic := {"detection": topics.VERTICAL_OFFSET, "tracker": topics.DISPARITY_OFFSET}.get(name):
        held, subscription = listen(player, "stereo_ranging/msg/OffsetUpdate", topic + topics.HELD, True)
        player.nodes.spin_until(lambda: held and held[-1].frame_number, "latched copy", PATIENCE_S)
        player.nodes.node.destroy_subscription(subscription)
    if name in ("rectification_offset", "object_refiner"):
        player.nodes.spin_until(
            lambda: player.reports[name].figures["offset_px"] != "0.000", "latched copy", PATIENCE_S
        )
        assert player.reports[name].figures["calibration"] == "calibrated"
    first = play_until(player, lambda result: True)
    for result in (first, *(result_of(player, frame) for frame in knocked_frames()[:3])):
        assert result.vertical_offset.offset_px == pytest.approx(1.5, abs=0.15)
        assert result.disparity_offset.offset_px == pytest.approx(-0.6, abs=0.15)


def test_one_service_resets_both_offsets(player):
    from std_srvs.srv import Trigger

    calibrated(player)
    assert call(player.nodes, Trigger, topics.RESET_CALIBRATION_SERVICE, Trigger.Request()).success
    for name in ("rectification_offset", "object_refiner"):
        await_diagnosis(player, name, "uncalibrated")
    result = result_of(player, knocked_frames()[0])
    assert result.vertical_offset.offset_px == result.disparity_offset.offset_px == 0
    assert calibrated(player).vertical_offset.offset_px == pytest.approx(1.5, abs=0.15)


@pytest.mark.parametrize("slow", ["detection", "template_match", "tracker"])
def test_after_a_stall_the_newest_frame_wins_and_every_drop_is_counted(player, slow):
    def counts():
        player.await_reports()
        figures = {name: player.reports[name].figures for name in ("detection", "tracker")}
        return np.array(
            [int(figures["tracker"]["frames"]), sum(int(one["dropped"]) for one in figures.values())]
        )

    first, *burst, last = knocked_frames()[:32]
    result_of(player, first)
    before = counts()
    player.nodes.processes[slow].send_signal(signal.SIGSTOP)
    try:
        player.play(map(player.inputs, burst), rate_hz=30)
    finally:
        player.nodes.processes[slow].send_signal(signal.SIGCONT)
    result_of(player, last)
    done, dropped = counts() - before
    assert done + dropped == len(burst) + 1
    assert dropped >= 20


def test_excess_frames_are_dropped_and_the_real_time_figures_account_for_every_frame(player):
    frames = knocked_frames()
    result_of(player, frames[-1])
    figures = measure(player, [player.inputs(frame) for frame in frames], count=len(frames), rate_hz=1000)
    assert 0 < figures.dropped == figures.counted_drops < figures.sent == 50
    assert 0 < figures.latency_median_ms <= figures.latency_p99_ms <= figures.latency_max_ms
    assert figures.nodes.keys() == player.nodes.processes.keys()
    assert all(node.memory_mb > 20 for node in figures.nodes.values())
    assert figures.nodes["tracker"].latency_median_ms > 0


def test_odometry_on_another_clock_is_named(player):
    frames = cycle(knocked_frames())

    def send():
        frame = next(frames)
        player.send(
            player.inputs(replace(frame, odometry=tuple(replace(one, stamp_ns=1) for one in frame.odometry)))
        )

    await_diagnosis(player, "tracker", "stamps do not meet: odometry", send)
    play_until(player, lambda result: "stamps" not in player.reports["tracker"].message)


def test_a_parameter_changed_while_running_applies(player):
    from rcl_interfaces.srv import SetParameters
    from rclpy.parameter import Parameter

    def limit_depth(depth_m):
        request = SetParameters.Request(
            parameters=[Parameter("ranging.max_depth_m", value=depth_m).to_parameter_msg()]
        )
        assert call(player.nodes, SetParameters, "tracker/set_parameters", request).results[0].successful
        objects = result_of(player, knocked_frames()[0]).scene.objects
        return max(one.closest_point.depth_m for one in objects if one.closest_point)

    assert limit_depth(100) <= 100
    assert limit_depth(GIVEN_BOXES.ranging.max_depth_m) > 150


def test_ranging_goes_on_without_radar_and_odometry_and_says_so(player):
    bare = replace(knocked_frames()[0], radar=(), odometry=())
    assert "/radar" in await_diagnosis(player, "object_refiner", "from our motion alone").message
    assert "/odometry" in await_diagnosis(player, "tracker", "from the images alone").message
    assert any(one.source in ("stereo", "refined_stereo") for one in result_of(player, bare).scene.objects)
    assert 1 <= player.nodes.log("tracker").count("nothing on /stereo_ranging/odometry") <= 10


def test_swapped_cameras_are_named_and_give_no_stereo_range(player):
    frames = [
        replace(one, pair=replace(one.pair, left=one.pair.right, right=one.pair.left))
        for one in knocked_frames()[:10]
    ]
    result = [result_of(player, frame) for frame in frames][-1]
    assert "swapped" in await_diagnosis(player, "template_match", "stereo not trusted").message
    assert result.scene.objects and not any(one.clp_by_stereo for one in result.scene.objects)
    play_until(player, lambda result: not result.pair_fault)


def test_a_wrong_baseline_reaches_the_diagnostics_and_the_tracks(player):
    frame = knocked_frames()[0]
    player.send_rig(replace(frame, pair=replace(frame.pair, rig=replace(frame.pair.rig, baseline_m=0.6))))
    result = play_until(player, lambda result: result.pair_fault)
    assert not any(one.clp_by_stereo for one in result.scene.objects)
    assert await_diagnosis(player, "tracker", "wrong calibration: stereo's scale").level == 2
    player.send_rig(frame)
    play_until(player, lambda result: not result.pair_fault)


def test_every_node_survives_messages_that_make_no_sense(player):
    from stereo_ranging.ros.runtime import qos

    node, frame = player.nodes.node, knocked_frames()[0]
    internal = {
        topics.PAIR: "StereoPair",
        topics.SAMPLED_PAIR: "StereoPair",
        topics.OBJECT_DISPARITIES: "ObjectDisparities",
        topics.DETECTIONS: "Detections",
        topics.FRAME_EVIDENCE: "FrameEvidence",
    }
    types = {topic: f"stereo_ranging/msg/{name}" for topic, name in internal.items()}
    publishers = {topic: qos.create_publisher(node, kind, topic, qos.SMALL) for topic, kind in types.items()}
    radar = dict(player.inputs(knocked_frames()[1]))[topics.RADAR]
    radar.width *= 50

    def send_nonsense():
        player.send([(topics.RADAR, radar)])
        for topic, publisher in publishers.items():
            publisher.publish(message_class(types[topic])())

    for name in ("template_match", "rectification_offset", "object_refiner"):
        await_diagnosis(player, name, "input refused", send_nonsense)
    for publisher in publishers.values():
        node.destroy_publisher(publisher)
    assert result_of(player, frame).scene.objects


def test_pictures_and_markers_come_only_while_someone_listens(player):
    def readers_of_tracks():
        return player.nodes.node.count_subscribers(f"/stereo_ranging/{topics.TRACKS}")

    assert readers_of_tracks() == 1
    pictures, subscription = listen(player, "sensor_msgs/msg/Image", topics.ANNOTATED_IMAGE)
    markers, _ = listen(player, "visualization_msgs/msg/MarkerArray", topics.MARKERS)
    radar, _ = listen(player, "visualization_msgs/msg/MarkerArray", topics.RADAR_MARKERS)
    play_until(player, lambda result: pictures and radar and markers and len(markers[-1].markers) > 1)
    assert (pictures[-1].encoding, pictures[-1].width) == ("bgr8", 640)
    blue, _, red = np.frombuffer(pictures[-1].data, "u1").reshape(-1, 3).T
    assert (blue != red).any()
    player.nodes.node.destroy_subscription(subscription)
    player.nodes.spin_until(lambda: readers_of_tracks() == 1, "end to drawing", PATIENCE_S)


@needs("vision_msgs/msg/Detection3DArray")
def test_tracks_come_as_vision_msgs_too(player):
    heard, _ = listen(player, "vision_msgs/msg/Detection3DArray", topics.DETECTIONS_3D)
    play_until(player, lambda result: heard and heard[-1].detections)
    expected = {
        str(track.id): track
        for track in [result_of(player, frame) for frame in knocked_frames()[:6]][-1].scene.tracks
    }
    player.nodes.spin_until(
        lambda: stamp_ns_of(heard[-1]) == knocked_frames()[5].pair.stamp_ns, "boxes", PATIENCE_S
    )
    assert {one.id: one.bbox.center.position.x for one in heard[-1].detections} == {
        name: track.centre_m[0] for name, track in expected.items()
    }


@needs("autoware_perception_msgs/msg/TrackedObjects")
def test_tracks_come_as_autowares_messages_too(player):
    tracked, _ = listen(player, "autoware_perception_msgs/msg/TrackedObjects", topics.AUTOWARE_TRACKS)
    detected, _ = listen(player, "autoware_perception_msgs/msg/DetectedObjects", topics.AUTOWARE_DETECTIONS)
    play_until(
        player,
        lambda _: tracked and detected and any(one.kinematics.has_twist for one in detected[-1].objects),
    )
    speeds_m_s = [one.kinematics.twist_with_covariance.twist.linear.x for one in tracked[-1].objects]
    assert max(speeds_m_s) == pytest.approx(25, abs=5)


def test_the_lead_has_a_topic_of_its_own(player):
    heard, _ = listen(player, "stereo_ranging/msg/LeadObject", topics.LEAD)
    play_until(player, lambda result: heard and heard[-1].status == "following" and heard[-1].time_gap_s > 0)
    assert heard[-1].header.frame_id == "base_link"


def test_the_free_distance_has_a_topic_of_its_own_and_says_why_the_dark_is_untrusted(player):
    heard, _ = listen(player, "stereo_ranging/msg/FreeDistance", topics.FREE_DISTANCE)
    # Odometry may come after its frame, so our speed can be unknown at first.
    play_until(player, lambda result: heard and heard[-1].needed_m == pytest.approx(50, rel=0.05))
    play_until(player, lambda result: heard[-1].distance_m > 50 and not heard[-1].lead_reason)
    assert heard[-1].header.frame_id == "base_link"
    black = np.zeros_like(knocked_frames()[0].pair.left)
    dark = [replace(with_images(one, black, black), boxes=()) for one in knocked_frames()[:12]]
    play_until(player, lambda result: heard[-1].lead_reason and heard[-1].distance_m == 0, frames=dark)
    play_until(player, lambda result: not heard[-1].lead_reason)


def test_a_flexing_rig_is_named_and_its_frames_go_on_while_calibration_stalls(player):
    from std_srvs.srv import Trigger

    frames, calibration = cycle(flexing_frames()), player.nodes.processes["rectification_offset"]
    assert "rig flexes" not in (log := player.nodes.log("rectification_offset")), log
    await_diagnosis(player, "rectification_offset", "rig flexes", lambda: result_of(player, next(frames)))
    calibration.send_signal(signal.SIGSTOP)
    try:
        results = [result_of(player, next(frames)) for _ in range(3)]
    finally:
        calibration.send_signal(signal.SIGCONT)
    assert all(result.scene.objects for result in results)
    assert min(result.disparity_offset.sigma_px for result in results) > 0.5
    assert call(player.nodes, Trigger, topics.RESET_CALIBRATION_SERVICE, Trigger.Request()).success
    await_diagnosis(player, "object_refiner", "uncalibrated")


def test_the_calibration_is_saved_as_a_node_stops_and_ranging_goes_on_without_it(player):
    path, nodes = Path(player.nodes.parameters.calibration.file), player.nodes
    calibrated(player)
    path.unlink(missing_ok=True)
    for name in ("rectification_offset", "object_refiner"):
        with nodes.processes.pop(name) as process:
            process.terminate()
            assert process.wait(PATIENCE_S) == 0
    saved = CalibrationFile(path, "template").load(knocked_frames()[0].pair.rig)
    assert saved.vertical.offset_px == pytest.approx(1.5, abs=0.15)
    assert saved.disparity.offset_px == pytest.approx(-0.6, abs=0.15)
    assert result_of(player, knocked_frames()[0]).scene.objects
    for name in ("rectification_offset", "object_refiner"):
        nodes.start(name)


def test_no_pair_waits_for_boxes_that_come_late(player):
    frames = knocked_frames()[:8]
    boxes = [dict(player.inputs(frame))[topics.BOXES] for frame in frames]
    for index, frame in enumerate(frames):
        player.send([(topics.BOXES, boxes[index - 2])] if index >= 2 else [])
        scene = result_of(player, replace(frame, boxes=None)).scene
    assert scene.tracks
    assert sum(one.is_by_stereo for one in scene.objects) >= len(frames[-1].boxes) - 1


def test_boxes_under_stamps_of_their_own_are_named(player):
    frames = cycle(knocked_frames())

    def send_frame():
        inputs = dict(player.inputs(next(frames)))
        inputs[topics.BOXES].header.stamp.sec += 1000
        player.send(inputs.items())

    assert (
        "boxes are stamped" in await_diagnosis(player, "detection", "stamps do not meet", send_frame).message
    )
