from dataclasses import astuple, replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stereo_ranging.core.geometry import BODY_FROM_OPTICAL, Transform, intersection_over_union
from stereo_ranging.core.planning import OwnPath
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S, Odometry
from stereo_ranging.core.time_buffer import TimeBuffer
from stereo_ranging.core.velocity import Velocity
from stereo_ranging.simulator import Scenario

triples = st.tuples(*[st.floats(-1.5, 1.5)] * 3)
transforms = st.builds(Transform.from_roll_pitch_yaw, triples, triples)


@given(transforms, transforms, triples)
def test_transforms_compose_invert_and_survive_a_quaternion(first, second, point):
    point = np.array(point)
    np.testing.assert_allclose((first @ second).apply(point), first.apply(second.apply(point)), atol=1e-9)
    np.testing.assert_allclose(first.inverse().apply(first.apply(point)), point, atol=1e-9)
    again = Transform.from_quaternion(first.quaternion_xyzw(), first.translation_m)
    np.testing.assert_allclose(again.rotation, first.rotation, atol=1e-9)


@given(transforms, st.floats(0, 1919), st.floats(0, 1199), st.floats(0.5, 400))
def test_a_pixel_at_a_depth_projects_back(mount, column, row, depth_m):
    rig = StereoRig(1920, 1200, 2000.0, 1990.0, 955.0, 610.0, 940.0, 0.3, mount)
    pixel, depth = rig.project(rig.vehicle_points(np.array([column, row]), depth_m))
    np.testing.assert_allclose([*pixel, depth], [column, row, depth_m], atol=1e-6)


def test_right_and_down_in_the_image_are_right_and_down_of_the_vehicle():
    rig = StereoRig(
        200, 100, 100.0, 100.0, 100.0, 50.0, 100.0, 0.3, Transform(BODY_FROM_OPTICAL, np.array([1, 0, 2]))
    )
    np.testing.assert_allclose(rig.vehicle_points(np.array([130, 60]), 10.0), [11, -3, 1])
    assert np.isnan(rig.project(np.array([-5.0, 0, 0]))[0]).all()


def test_overlap():
    others = np.array([[0, 0, 2, 2], [1, 0, 3, 2], [5, 5, 6, 6], [1, 1, 1, 1]])
    assert intersection_over_union(others[:1], others)[0] == pytest.approx([1, 1 / 3, 0, 0])


def test_a_time_buffer_finds_the_nearest_and_forgets_across_a_jump():
    buffer = TimeBuffer()
    for seconds in (10.0, 10.2, 10.1):
        buffer.add(SimpleNamespace(stamp_ns=round(seconds * NS_PER_S), seconds=seconds))
    assert [sample.seconds for sample in buffer.between(0, 99 * NS_PER_S)] == [10.0, 10.1, 10.2]
    buffer.add(SimpleNamespace(stamp_ns=NS_PER_S, seconds=1.0))
    assert [sample.seconds for sample in buffer.between(0, 99 * NS_PER_S)] == [1.0]


@given(st.floats(-30, 30), st.floats(-1, 1), st.floats(-0.5, 0.5), st.floats(-3, 3))
def test_the_cameras_velocity_is_that_of_its_place_on_the_vehicle(
    forward_m_s, left_m_s, yaw_rate_rad_s, yaw_rad
):
    stated, twist = Scenario().rig(), Odometry(7, forward_m_s, left_m_s, yaw_rate_rad_s)
    mount = Transform.from_roll_pitch_yaw((0, 0.1, yaw_rad), (2, 0.5, 0)) @ stated.vehicle_from_camera
    rig, step_s = replace(stated, vehicle_from_camera=mount), 1e-4
    moved = Transform.from_roll_pitch_yaw(
        (0, 0, yaw_rate_rad_s * step_s), (forward_m_s * step_s, left_m_s * step_s, 0)
    )
    velocity = Velocity.of_vehicle(twist, rig)
    assert velocity.travel_m_s == pytest.approx(
        (mount.inverse() @ moved @ mount).translation_m / step_s, abs=1e-3
    )
    assert astuple(Velocity.of(velocity.over(0.3), 0.3).odometry(7, rig)) == pytest.approx(
        astuple(twist), abs=1e-3
    )


@given(st.floats(-0.2, 0.2), st.floats(-3, 3), st.floats(-20, 300), st.floats(-5, 5))
def test_one_place_on_a_path_is_as_among_many(curvature_per_m, course_rad, along_m, left_m):
    path = OwnPath(round(curvature_per_m, 9), course_rad)
    assert path.place_m(along_m, left_m) == pytest.approx(path.places_m(np.array(along_m), left_m), abs=1e-6)
