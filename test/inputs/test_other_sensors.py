"""Radar, odometry and another detector's boxes."""

from dataclasses import replace
from math import inf, nan, pi

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inputs import samples
from inputs.samples import RADAR_MOUNT, RIG, START_NS, cloud, new, parameters_with, radar_scan, radar_tracks
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from stereo_ranging.conversions.boxes import boxes_from_message
from stereo_ranging.conversions.mounts import StaticTransforms
from stereo_ranging.conversions.odometry import OdometryReader
from stereo_ranging.conversions.radar import radar_from_message
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.limits import MAX_BOXES, MAX_RADAR_TARGETS
from stereo_ranging.core.sensors import Odometry, RadarScan
from stereo_ranging.errors import InputError
from stereo_ranging.recordings.bags.decoding import standard_types
from stereo_ranging.ros.messages.sensors import odometry_message, radar_message, tf_message

BEARING_RAD = np.arctan2(30, 40)


def radar(message, tree=None, rig=None, **values):
    return radar_from_message(message, tree or samples.transforms(), parameters_with(**values), rig)


def over_the_wire(message):
    store = standard_types()
    return store.deserialize_cdr(store.serialize_cdr(message, message.__msgtype__), message.__msgtype__)


@pytest.mark.parametrize(
    "message",
    [
        radar_scan([(50.0, BEARING_RAD, 0.0, -5.0)]),
        radar_scan(
            [(50.0, BEARING_RAD, nan, -5.0), (nan, 0, 0, 0), (inf, 0, 0, 0), (9, nan, 0, 0), (0, 0, 0, 0)]
        ),
        radar_tracks([((40, 30, 0), (-4, -3, 0), (0, 0, 0))]),
        radar_tracks([((42, 30, nan), (-4, -3, nan), (4, 2, 0)), ((nan, 0, 0), (0, 0, 0), (0, 0, 0))]),
        cloud(("x", "y", "z", "doppler"), [(40, 30, 0, -5), (nan, nan, nan, 0)]),
        cloud(("RCS", "x", "y", "Speed_Radial"), [(7, 40, 30, -5)], ">f8", padding=3),
        cloud(("x", "y", "vx", "vy"), [(40, 30, -4, -3)]),
    ],
)
def test_every_form_of_radar_gives_the_same_target(message):
    scan = radar(over_the_wire(message))
    assert scan.stamp_ns == START_NS
    assert scan.positions_m == pytest.approx(np.array([[43, 30, 0.5]]), abs=1e-4)
    assert scan.velocities_m_s == pytest.approx(np.array([[-4, -3, 0]]), abs=1e-4)


@pytest.mark.parametrize("message", [radar_scan([]), radar_tracks([]), cloud(("x", "y"), [])])
def test_an_empty_scan(message):
    scan = radar(message)
    assert scan.positions_m.shape == scan.velocities_m_s.shape == scan.sizes_m.shape == (0, 3)


def test_tracks_may_mark_the_near_face_already():
    scan = radar(radar_tracks([((40, 0, 0), (0, 0, 0), (4, 2, 0))]), radar__track_position="face")
    assert scan.positions_m[0, 0] == 43
    np.testing.assert_equal(scan.sizes_m, [[4, 2, nan]])


def test_a_radar_that_faces_backward():
    tree = samples.transforms(radar=Transform.from_roll_pitch_yaw((0, 0, pi), (-1, 0, 0.5)))
    scan = radar(radar_scan([(20.0, 0.0, 0.0, -3.0)]), tree)
    assert scan.positions_m[0] == pytest.approx([-21, 0, 0.5])
    assert scan.velocities_m_s[0] == pytest.approx([3, 0, 0])


def test_a_radar_is_placed_by_parameters_or_by_the_camera_but_never_by_a_guess():
    message, nothing = radar_scan([(20.0, 0.0, 0.0, 0.0)]), StaticTransforms()
    with pytest.raises(InputError, match=r"does not place the radar's frame 'radar'.*radar.mount"):
        radar(message, nothing)
    assert radar(message, nothing, radar__x_m=2).positions_m[0, 0] == 22
    assert radar(message, radar__x_m=2).positions_m[0, 0] == 23
    assert radar(message, radar__x_m=2, radar__mount="parameters").positions_m[0, 0] == 22
    beside_camera = StaticTransforms()
    beside_camera.add(
        tf_message(new, 1, "left_optical", {"radar": RIG.vehicle_from_camera.inverse() @ RADAR_MOUNT})
    )
    assert radar(message, beside_camera, RIG).positions_m[0] == pytest.approx([23, 0, 0.5])


@given(st.integers(0, 20), st.integers(0, 1000))
def test_a_scan_survives_its_message_exactly(count, seed):
    rng = np.random.default_rng(seed)
    positions, velocities, sizes = rng.uniform(0.1, 300, (3, count, 3))
    velocities[rng.random((count, 3)) < 0.3] = nan
    sizes[rng.random((count, 3)) < 0.3] = nan
    sent = RadarScan(START_NS + seed, positions, -velocities, sizes)
    message = over_the_wire(radar_message(new, sent, "base_link"))
    np.testing.assert_equal(vars(radar(message, radar__mount="parameters", radar__x_m=2)), vars(sent))


def test_broken_and_huge_clouds_are_refused():
    message = cloud(("x", "y", "z"), [(1, 2, 3)] * 4)
    with pytest.raises(InputError, match=r"20 bytes do not hold"):
        radar(replace(message, data=message.data[:20]))
    with pytest.raises(InputError, match="no x and y"):
        radar(cloud(("range", "azimuth"), [(1, 2)]))
    with pytest.raises(InputError, match=f"the limit is {MAX_RADAR_TARGETS}"):
        radar(replace(message, width=MAX_RADAR_TARGETS + 1))


def test_odometry_survives_its_message_exactly():
    sent = Odometry(START_NS, 27.123456789, -0.1, 0.03)
    message = over_the_wire(odometry_message(new, sent, "base_link"))
    assert OdometryReader(StaticTransforms()).read(message, parameters_with()) == sent


def test_odometry_of_a_sensor_is_moved_to_the_vehicle():
    tree = samples.transforms(imu=Transform.from_roll_pitch_yaw((pi, 0, 0), (2, 0, 1)))
    message = odometry_message(new, Odometry(START_NS, 10.0, -1.0, -0.5), "imu")
    moved = OdometryReader(tree).read(message, parameters_with())
    assert (moved.forward_m_s, moved.left_m_s, moved.yaw_rate_rad_s) == pytest.approx((10, 0, 0.5))


@pytest.mark.parametrize(
    ("speed", "frame", "cause"), [(nan, "base_link", "not finite"), (1.0, "cam_optical", "not place")]
)
def test_invalid_odometry_is_refused(speed, frame, cause):
    message = odometry_message(new, Odometry(START_NS, speed, 0.0, 0.0), frame)
    with pytest.raises(InputError, match=cause):
        OdometryReader(StaticTransforms()).read(message, parameters_with())


def labels_of(class_ids, **values):
    message = samples.boxes([(5.0, 5.0, 2.0, 2.0, [(class_id, 0.5)]) for class_id in class_ids])
    return [box.label for box in boxes_from_message(message, parameters_with(**values))]


def test_classes_become_our_labels():
    assert labels_of(["2", "7.0", "CAR", " Pedestrian ", "Moose"]) == [
        "car",
        "truck",
        "car",
        "person",
        "moose",
    ]
    assert labels_of(["0", "1", "2", "bus"], input__class_names="Truck, car") == [
        "truck",
        "car",
        "class 2",
        "bus",
    ]


def test_the_likeliest_class_wins_and_a_box_needs_none():
    message = samples.boxes(
        [(20.0, 30.0, 10.0, 4.0, [("bus", 0.2), ("car", 0.7)]), (20.0, 30.0, 10.0, 4.0, [])]
    )
    message.detections[1].bbox.center.theta = pi / 2
    first, turned = boxes_from_message(message, parameters_with())
    assert (first.box, first.label, first.score) == ((15, 28, 25, 32), "car", 0.7)
    assert turned.box == pytest.approx((18, 25, 22, 35)) and turned.label == "unknown"


def test_boxes_in_the_layout_of_ros_1():
    store = get_typestore(Stores.EMPTY)
    for name, text in (
        ("Pose2D", "float64 x\nfloat64 y\nfloat64 theta"),
        ("ObjectHypothesisWithPose", "int64 id\nfloat64 score"),
    ):
        store.register(get_types_from_msg(text, f"old/msg/{name}"))
    message = samples.boxes([(0.0, 0.0, 10.0, 4.0, [])])
    message.detections[0].bbox.center = store.types["old/msg/Pose2D"](20.0, 30.0, 0.0)
    message.detections[0].results = [store.types["old/msg/ObjectHypothesisWithPose"](5, 0.6)]
    (box,) = boxes_from_message(message, parameters_with())
    assert (box.box, box.label, box.score) == ((15, 28, 25, 32), "bus", 0.6)


def test_a_thousand_boxes_pass_and_too_many_are_refused():
    message = samples.boxes([(nan, 5.0, -2.0, 0.0, [("car", 0.5)])])
    assert (
        len(boxes_from_message(replace(message, detections=message.detections * 1000), parameters_with()))
        == 1000
    )
    with pytest.raises(InputError, match=f"the limit is {MAX_BOXES}"):
        boxes_from_message(
            replace(message, detections=message.detections * (MAX_BOXES + 1)), parameters_with()
        )
