"""The launch file under launch_testing: `launch_test test/shipping/launch_checks.py`. test_launch.py runs it.

It plays the sample bag under STEREO_RANGING_DATA into the nodes, on this host only.
"""

import os
import signal
import time
import unittest
import uuid
from pathlib import Path

import launch_testing
import rclpy
from launch.actions import IncludeLaunchDescription
from launch_testing.actions import ReadyToTest
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message
from rosbags.rosbag2 import Reader

from launch import LaunchDescription
from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.ros.messages.rclpy_types import message_class
from stereo_ranging.ros.runtime.transport import host_only_environment

LAUNCH_FILE = Path(__file__).parents[2] / "launch/stereo_ranging.launch.py"
BAG = Path(os.environ["STEREO_RANGING_DATA"]) / "sample_bag"
NAMESPACE = f"/test_{uuid.uuid4().hex[:8]}"
NODES = {"detection", "template_match", "rectification_offset", "object_refiner", "tracker"}
KILLED = "object_refiner"
PATIENCE_S = 240  # The first start compiles the kernels.
FRAME_PATIENCE_S = 2
ROUNDS = 60


def generate_test_description():
    confined = host_only_environment() | {"ROS_DOMAIN_ID": str(1 + os.getpid() % 100)}
    os.environ.clear()
    os.environ.update(confined)
    arguments = {
        "namespace": NAMESPACE,
        "boxes": "recorded",
        "camera": f"{NAMESPACE}/bag/stereo",
        "radar": f"{NAMESPACE}/bag/radar/scan",
        "detections": f"{NAMESPACE}/bag/detections",
    }
    suite = IncludeLaunchDescription(str(LAUNCH_FILE), launch_arguments=arguments.items())
    return LaunchDescription([suite, ReadyToTest()])


class Running(unittest.TestCase):
    """The tests run in the order of their names."""

    @classmethod
    def setUpClass(cls):
        rclpy.init()
        cls.addClassCleanup(rclpy.shutdown)
        cls.node = rclpy.create_node("player")
        cls.addClassCleanup(cls.node.destroy_node)

    def happens(self, condition, patience_s=PATIENCE_S):
        deadline = time.monotonic() + patience_s
        while not condition() and time.monotonic() < deadline:
            rclpy.spin_once(self.node, timeout_sec=0.05)
        return condition()

    def running_nodes(self):
        return {name for name, space in self.node.get_node_names_and_namespaces() if space == NAMESPACE}

    def test_1_only_the_methods_nodes_start(self, proc_info):
        self.assertTrue(self.happens(lambda: self.running_nodes() == NODES), self.running_nodes())
        self.assertEqual({name.rpartition("-")[0] for name in proc_info.process_names()}, NODES)

    def test_2_a_played_bag_gives_tracks_ranged_by_stereo(self):
        scenes = []
        kind = message_class("stereo_ranging/msg/TrackedScene")
        self.node.create_subscription(kind, f"{NAMESPACE}/tracks", scenes.append, 10)
        frames = self.frames_of_bag()
        for _ in range(ROUNDS):
            scenes.clear()
            for count, messages in enumerate(frames.values(), start=1):
                for publisher, message in messages:
                    publisher.publish(message)
                if not self.happens(lambda count=count: len(scenes) >= count, FRAME_PATIENCE_S):
                    break
            if [stamp_ns_of(scene) for scene in scenes] == list(frames):
                break
        self.assertEqual([stamp_ns_of(scene) for scene in scenes], list(frames))
        self.assertEqual(scenes[-1].header.frame_id, "base_link")
        self.assertTrue(scenes[-1].tracks)
        self.assertTrue(any("stereo" in ranged.source for ranged in scenes[-1].objects))

    def test_3_a_killed_node_is_respawned(self, proc_info):
        offsets = f"{NAMESPACE}/disparity_offset"

        def publishers():
            return {tuple(info.endpoint_gid) for info in self.node.get_publishers_info_by_topic(offsets)}

        before, killed = publishers(), process_id(proc_info)
        os.kill(killed, signal.SIGKILL)
        self.assertTrue(self.happens(lambda: publishers() - before))
        self.assertNotEqual(process_id(proc_info), killed)

    def frames_of_bag(self):
        """Each frame's messages with their publishers, by its stamp. The mounts are sent at once."""
        frames, publishers = {}, {}
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        with Reader(BAG) as reader:
            for connection, _, data in reader.messages():
                kind = message_class(connection.msgtype)
                message = deserialize_message(bytes(data), kind)
                if connection.topic == "/tf_static":
                    self.node.create_publisher(kind, connection.topic, latched).publish(message)
                    continue
                topic = f"{NAMESPACE}/bag{connection.topic}"
                if topic not in publishers:
                    publishers[topic] = self.node.create_publisher(kind, topic, 10)
                frames.setdefault(stamp_ns_of(message), []).append((publishers[topic], message))
        self.assertTrue(self.happens(lambda: all(p.get_subscription_count() for p in publishers.values())))
        return frames


@launch_testing.post_shutdown_test()
class Stopped(unittest.TestCase):
    def test_each_node_exits_cleanly(self, proc_info, proc_output):
        launch_testing.asserts.assertExitCodes(proc_info, [0])
        self.assertNotIn(b"Traceback", b"".join(output.text for output in proc_output))


def process_id(proc_info):
    (process,) = (action for action in proc_info.processes() if action.name.startswith(KILLED))
    return process.process_details["pid"]
