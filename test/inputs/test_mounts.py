"""Mounts on /tf, and a vehicle frame that lies above the ground."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inputs.bag_writing import drive, read_bag, write_bag
from inputs.samples import (
    CAMERA_MOUNT,
    RADAR_MOUNT,
    RIG,
    START_NS,
    image,
    mounts_message,
    new,
    stereo_input,
    transforms,
    views,
)

from stereo_ranging.conversions.mounts import StaticTransforms
from stereo_ranging.core.geometry import Transform
from stereo_ranging.ros.messages.sensors import tf_message


def at(x_m=0.0, z_m=0.0):
    return Transform(np.eye(3), np.array([x_m, 0.0, z_m]))


def link(parent, child, transform):
    return tf_message(new, START_NS, parent, {child: transform})


def camera_place_m(frame):
    return frame.pair.rig.vehicle_from_camera.translation_m


@pytest.mark.parametrize("storage", ["mcap", "ros1"])
def test_mounts_that_come_late_on_a_busy_tf_hold_from_the_first_frame(tmp_path, caplog, storage):
    messages = []
    for number, message in enumerate(drive()[1:]):
        messages += [message, ("/tf", link("odom", "base_link", at(number)))]
        messages += [("/tf", link("base_link", "wheel", at(number)))]
        messages += [("/tf", mounts_message())] * (number > 20)
    frames = read_bag(write_bag(tmp_path / "bag", messages, storage))
    assert camera_place_m(frames[0]) == pytest.approx(CAMERA_MOUNT.translation_m)
    assert frames[0].radar[0].positions_m[0] == pytest.approx(RADAR_MOUNT.apply(np.array([50.0, 0, 0])))
    assert all(frame.pair.rig is frames[0].pair.rig for frame in frames) and not caplog.text


def test_a_camera_that_moves_on_tf_is_named(tmp_path, caplog):
    moves = [("/tf", mounts_message(left_optical=at(x_m) @ CAMERA_MOUNT)) for x_m in (0.0, 0.3)]
    read_bag(write_bag(tmp_path / "bag", [*moves, *drive(extras=False)[1:]]))
    assert "only a fixed mount is supported" in caplog.text


def test_tf_neither_overrides_tf_static_nor_joins_two_poses_in_the_world():
    tree = StaticTransforms()
    tree.add(link("base_link", "radar", at(3)))
    for parent, child in ("base_link", "radar"), ("robot/odom", "base_link"), ("robot/odom", "camera"):
        tree.add(link(parent, child, at(7)), is_static=False)
    assert tree.lookup("base_link", "radar").translation_m[0] == 3 and not tree.needs_tf
    assert tree.lookup("base_link", "camera") is None and tree.needs_tf


@given(st.lists(st.tuples(*[st.floats(-3, 3)] * 6, st.booleans()), min_size=2, max_size=4))
def test_a_chain_is_the_product_of_its_links_on_whichever_topic(links):
    tree, product = StaticTransforms(), Transform.identity()
    for number, (*pose, is_static) in enumerate(links):
        step = Transform.from_roll_pitch_yaw(pose[:3], pose[3:])
        tree.add(link(f"f{number}", f"f{number + 1}", step), is_static)
        product = product @ step
        assert tree.lookup(f"f{number + 1}", "f0").apply(product.apply(np.ones(3))) == pytest.approx(
            1, abs=1e-5
        )


@pytest.mark.parametrize(
    ("topic", "message", "lift_m"),
    [
        ("/tf_static", link("base_link", "base_footprint", at(z_m=-0.3)), 0.3),
        ("/tf", link("base_footprint", "base_link", at(z_m=0.3)), 0.3),
        ("/tf_static", link("base_link", "base_footprint", at(1.0, -0.3)), 0.0),
    ],
    ids=["child", "parent", "not straight below"],
)
def test_the_stages_heights_count_from_base_footprint(tmp_path, topic, message, lift_m):
    (frame,) = read_bag(write_bag(tmp_path / "bag", [(topic, message), *drive([0])]))
    assert camera_place_m(frame) == pytest.approx((1.0, 0.2, 1.7 + lift_m))
    assert frame.radar[0].positions_m[0] == pytest.approx((53, 0, 0.5 + lift_m))
    assert frame.pair.rig.ground_z_m == pytest.approx(-lift_m)


def test_a_ready_rig_is_placed_in_the_vehicle_frame():
    camera = stereo_input(tree=transforms(base_footprint=at(z_m=-0.3)))
    camera.use_rig(RIG)
    rig, again = (camera.pair(*map(image, views())).rig for _ in range(2))
    assert rig is again and rig.ground_z_m == pytest.approx(-0.3)
    assert rig.vehicle_from_camera.translation_m - RIG.vehicle_from_camera.translation_m == pytest.approx(
        (0, 0, 0.3)
    )
