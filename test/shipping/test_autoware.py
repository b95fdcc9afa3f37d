"""Autoware's conventions. With its package installed, the messages are its own and pass through rclpy."""

from dataclasses import replace
from math import pi
from types import SimpleNamespace

import numpy as np
import pytest
from node_helpers import needs
from scipy.spatial.transform import Rotation
from shipping.examples import TRACK

from stereo_ranging.core.objects import RangedObject, TrackedScene
from stereo_ranging.ros.messages.autoware import (
    TRACKED_OBJECTS,
    detected_objects_message,
    tracked_objects_message,
)
from stereo_ranging.ros.messages.parts import read_xyz
from stereo_ranging.ros.messages.rclpy_types import message_class, new_message

CROSSING = replace(
    TRACK,
    covariance=np.diag([4.0, 0.25, 1.0, 0.04]),
    absolute_velocity_m_s=np.array([0.5, 6.0]),
    heading_rad=pi / 2,
    heading_sigma_rad=0.1,
    heading_is_directed=True,
)


@pytest.fixture(params=["fields", pytest.param("rclpy", marks=needs(TRACKED_OBJECTS))])
def objects_of(request):
    def convert(write, *tracks):
        boxed = tuple(
            RangedObject(None, 1.0, None, None, None, None, one.id) for one in tracks if not one.unseen_s
        )
        scene = TrackedScene(5_000_000_123, boxed, tracks)
        if request.param == "fields":
            return write(lambda _, /, **fields: SimpleNamespace(**fields), scene, "base_link").objects
        from rclpy.serialization import deserialize_message, serialize_message

        message = write(new_message, scene, "base_link")
        return deserialize_message(serialize_message(message), type(message)).objects

    return convert


@pytest.mark.parametrize("write", [tracked_objects_message, detected_objects_message])
def test_the_pose_is_in_our_frame_and_the_twist_is_over_the_ground_in_the_objects(objects_of, write):
    (found,) = objects_of(write, CROSSING)
    pose, twist = found.kinematics.pose_with_covariance, found.kinematics.twist_with_covariance
    turn = pose.pose.orientation
    assert read_xyz(pose.pose.position).tolist() == [42, 9, 0.7]
    assert Rotation.from_quat([turn.x, turn.y, turn.z, turn.w]).as_rotvec() == pytest.approx([0, 0, pi / 2])
    assert np.take(pose.covariance, [0, 7, 35]) == pytest.approx([4 + 0.18**2, 0.25 + 0.4**2, 0.01])
    assert read_xyz(twist.twist.linear) == pytest.approx([6, -0.5, 0])
    assert np.take(twist.covariance, [0, 7]) == pytest.approx([0.04, 1])
    assert read_xyz(found.shape.dimensions).tolist() == [4, 1.8, 1.4]


def test_the_flags_say_what_is_known(objects_of):
    parked = replace(
        CROSSING, heading_is_directed=False, absolute_velocity_m_s=np.zeros(2), covariance=np.eye(4) / 25
    )
    vague = replace(TRACK, heading_rad=pi / 2, heading_sigma_rad=0.9)
    tracked = [one.kinematics for one in objects_of(tracked_objects_message, CROSSING, parked, vague)]
    assert [(one.orientation_availability, one.is_stationary) for one in tracked] == [
        (2, False),
        (1, True),
        (0, False),
    ]
    assert tracked[2].twist_with_covariance.covariance[0] > 1000
    (detected,) = objects_of(detected_objects_message, vague, replace(CROSSING, id=99, unseen_s=0.1))
    assert (
        not detected.kinematics.has_twist and detected.kinematics.pose_with_covariance.pose.orientation.w == 1
    )
    assert read_xyz(detected.shape.dimensions) == pytest.approx([1.8, 4, 1.4])


@pytest.mark.parametrize("heading_rad", np.linspace(-pi, pi, 13))
def test_a_car_without_a_heading_keeps_its_footprint(objects_of, heading_rad):
    (found,) = objects_of(
        detected_objects_message, replace(TRACK, heading_rad=heading_rad, heading_sigma_rad=0.9)
    )
    assert sorted(read_xyz(found.shape.dimensions)[:2]) == pytest.approx([1.8, 4])


def test_a_van_that_is_too_large_for_autowares_car_is_a_truck(objects_of):
    vans = [replace(TRACK, label="van", size_m=np.array([length_m, 2.0, 2.4])) for length_m in (5.5, 6.9)]
    assert [one.classification[0].label for one in objects_of(detected_objects_message, *vans)] == [1, 2]


def test_each_track_keeps_a_uuid_of_its_own(objects_of):
    found = objects_of(tracked_objects_message, TRACK, replace(TRACK, id=2**40), TRACK)
    first, other, again = (bytes(one.object_id.uuid) for one in found)
    assert len(first) == 16 and first == again != other


@needs(TRACKED_OBJECTS)
def test_our_numbers_are_autowares_constants():
    def constant(kind, name):
        return getattr(message_class(f"autoware_perception_msgs/msg/{kind}"), name)

    names = {
        "person": "PEDESTRIAN",
        "van": "CAR",
        "obstacle": "UNKNOWN",
        "cow": "UNKNOWN",
        "train": "UNKNOWN",
    }
    for label in (*names, "car", "truck", "bus", "bicycle", "motorcycle"):
        scene = TrackedScene(1, (), (replace(CROSSING, label=label),))
        (found,) = tracked_objects_message(new_message, scene, "base_link").objects
        assert found.classification[0].label == constant(
            "ObjectClassification", names.get(label, label.upper())
        )
        assert found.shape.type == constant("Shape", "CYLINDER" if label == "person" else "BOUNDING_BOX")
        assert found.kinematics.orientation_availability == constant("TrackedObjectKinematics", "AVAILABLE")
