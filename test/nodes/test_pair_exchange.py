"""How pairs reach their readers: by a handle, as images, or within one process."""

import os
from pathlib import Path

import numpy as np
import pytest
from node_helpers import (
    PATIENCE_S,
    REPEATABLE,
    assert_as_in_one_process,
    knocked_frames,
    needs_ros,
    play_until,
)

from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.images import read_pair
from stereo_ranging.ros.replay.local_nodes import LocalNodes
from stereo_ranging.ros.runtime.shared_images import SLOTS, SharedImages

SHAPE = (40, 64)


def test_a_reader_sees_each_pair_until_it_is_written_over_and_no_file_is_made():
    files = set(Path("/dev/shm").glob("*stereo*"))
    owner = SharedImages.create(SHAPE)
    reader = SharedImages.open(owner.place, SHAPE)
    pairs = np.random.default_rng(0).integers(0, 256, (SLOTS + 1, 2, *SHAPE), np.uint8)
    serials = [owner.write(*pair) for pair in pairs]
    assert [reader.holds(serial) for serial in serials] == [False, *[True] * SLOTS]
    assert np.array_equal([reader.read(serial) for serial in serials[1:]], pairs[1:])
    assert set(Path("/dev/shm").glob("*stereo*")) == files
    del owner
    assert SharedImages.open(reader.place, SHAPE) is None


def test_a_handle_from_another_host_or_of_another_size_opens_nothing():
    owner = SharedImages.create(SHAPE)
    for wrong in ({"token": 1}, {"descriptor": 0}, {"process_id": os.getppid()}):
        assert SharedImages.open(owner.place._replace(**wrong), SHAPE) is None
    assert SharedImages.open(owner.place, (400, 640)) is None


@needs_ros
@pytest.mark.parametrize("names", [None, ["composed"]], ids=["separate", "composed"])
def test_results_are_those_of_the_pipeline_and_images_are_sent_only_to_a_listener(names):
    from stereo_ranging.ros.replay.player import Player
    from stereo_ranging.ros.runtime import qos

    frames = knocked_frames()
    with LocalNodes(REPEATABLE, names) as nodes:
        player = Player(nodes)
        player.send_rig(frames[0])
        player.await_reports()
        assert_as_in_one_process(player)

        topic = nodes.node.resolve_topic_name(topics.PAIR)
        nodes.spin_until(lambda: not nodes.node.count_subscribers(topic), "end to images", PATIENCE_S)
        heard = []
        qos.create_subscription(nodes.node, "stereo_ranging/msg/StereoPair", topic, qos.LARGE, heard.append)
        play_until(player, lambda result: heard, frames=frames[:1])
        assert np.array_equal(read_pair(heard[0]).left, frames[0].pair.left)
