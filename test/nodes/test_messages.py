"""Messages carry the data types without loss, through rclpy's serialiser and through rosbags'."""

import re
from dataclasses import replace
from math import inf, nan
from operator import attrgetter

import numpy as np
import pytest
from node_helpers import assert_same, needs_ros
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from stereo_ranging.core.disparity_map import DisparityMap
from stereo_ranging.core.evidence import FrameEvidence, StampStep
from stereo_ranging.core.geometry import Box, Transform
from stereo_ranging.core.objects import (
    ClosestPoint,
    DepthSource,
    Detection,
    Detections,
    Flow,
    Keypoint,
    MatchStatus,
    ObjectDisparities,
    ObjectDisparity,
    PublishedTrack,
    RangedObject,
    SpeedStatus,
    TrackedScene,
)
from stereo_ranging.core.offsets import (
    STEADY,
    BentPatch,
    CalibrationStatus,
    Misalignment,
    MountError,
    OffsetEstimate,
    RigDynamics,
)
from stereo_ranging.core.paths import MESSAGE_FOLDER
from stereo_ranging.core.planning import FreeDistance, Lead, LeadStatus, OwnPath, RoadView, ViewEnd
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.road import Road
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.errors import InputError
from stereo_ranging.ros.messages import images as image_messages
from stereo_ranging.ros.messages import objects as object_messages
from stereo_ranging.ros.messages import scenes as scene_messages
from stereo_ranging.ros.messages.bag_types import new_for_bag, typestore
from stereo_ranging.ros.messages.calibration import (
    dynamics_message,
    mount_update_message,
    read_dynamics,
    read_mount_update,
)
from stereo_ranging.ros.messages.parts import header_message
from stereo_ranging.ros.messages.planning import (
    PLANNING_TYPES,
    evidence_message,
    planning_message,
    read_evidence,
    with_planning,
)
from stereo_ranging.ros.messages.rclpy_types import new_message
from stereo_ranging.ros.messages.wire import for_rclpy, from_bytes, new_wire

random = np.random.default_rng(1).random
STAMP_NS = 1_700_000_000_123_456_789
RIG = StereoRig(33, 35, *(100 * random(5)).tolist(), 0.3, Transform(random((3, 3)), random(3)), "caméra")
ESTIMATE = OffsetEstimate(1 / 3, 1 / 7, CalibrationStatus.RECALIBRATING, STAMP_NS - 1, 0.1, "no radar")
ROAD = Road(random(4), random(4), *random(5))
FULL = Detection(Box(*random(4)), "car", 0.1, (Keypoint("face_left", *random(3)),), random(64).astype("f4"))
BARE = Detection(Box(1, 2, 3, 4), "obstacle", 1)
POINT = ClosestPoint(*random(2), random(3), random((3, 3)))
TRACK = PublishedTrack(
    2**40, "bus", 0.3, FULL.box, random(3), random(2), random((4, 4)), np.full(2, nan),
    SpeedStatus.RELIABLE, random(3), random(3), 0.7, 0.0, inf,
)  # fmt: skip
DISPARITIES_PX = np.full((35, 33), 7.3, "f4")
DISPARITIES_PX[0, :3] = -5, -1, 0
MAP = DisparityMap(STAMP_NS, RIG, DISPARITIES_PX, -4.0, 123.0)


ROUTES = ("rclpy", "rclpy to a node", "a node to rclpy")


@pytest.fixture(params=["rosbags", *(pytest.param(route, marks=needs_ros) for route in ROUTES)])
def sent(request):
    """Calls a writer, and returns its message as a reader would receive it."""
    if request.param in ROUTES:
        from rclpy.serialization import deserialize_message, serialize_message

        def through_ros(write, *arguments):
            message = write(new_message, *arguments)
            kind = type(message)
            if request.param == "rclpy to a node":
                package = kind.__module__.partition(".")[0]
                return from_bytes(serialize_message(message), f"{package}/msg/{kind.__name__}")
            if request.param == "a node to rclpy":
                return deserialize_message(for_rclpy(write(new_wire, *arguments)), kind)
            return deserialize_message(serialize_message(message), kind)

        return through_ros

    store = get_typestore(Stores.ROS2_JAZZY)
    for path in MESSAGE_FOLDER.glob("*.msg"):
        store.register(get_types_from_msg(path.read_text(), f"stereo_ranging/msg/{path.stem}"))

    def through_rosbags(write, *arguments):
        message = write(lambda name, /, **fields: store.types[name](**fields), *arguments)
        return store.deserialize_cdr(store.serialize_cdr(message, message.__msgtype__), message.__msgtype__)

    return through_rosbags


def test_detections(sent):
    for detections in (Detections(STAMP_NS, (FULL, BARE), ROAD), Detections(0, ())):
        message = sent(object_messages.detections_message, detections, "left")
        assert_same(object_messages.read_detections(message), detections)


def test_disparities(sent):
    objects = (
        ObjectDisparity(FULL, MatchStatus.MATCHED, *random(6), random((3, 8))),
        ObjectDisparity(BARE, MatchStatus.AMBIGUOUS),
    )
    disparities = ObjectDisparities(STAMP_NS, RIG, objects, ROAD, "swapped")
    message = sent(object_messages.disparities_message, disparities, 7, ESTIMATE, 1.0, 2.0)
    profiles = sent(object_messages.profiles_message, disparities, 7)
    assert_same(object_messages.read_disparities(message, profiles), disparities)
    assert np.isnan(object_messages.read_disparities(message).objects[0].profile).all()


def test_tracklets_join_their_boxes_whatever_the_matcher_has_dropped(sent):
    boxes = (
        replace(BARE, box=Box(1.0, 2.0, 3.0, 4.0), tracklet=5),
        replace(FULL, tracklet=STAMP_NS, flow=Flow(*random(6)), is_followed=True),
        replace(BARE, box=Box(1.0, 2.0, 3.0, 9.0), tracklet=0),
    )
    disparities = ObjectDisparities(
        STAMP_NS, RIG, tuple(ObjectDisparity(one, MatchStatus.AMBIGUOUS) for one in boxes[1:])
    )
    message = sent(object_messages.disparities_message, disparities, 7, ESTIMATE, 1.0, 2.0)
    evidence = sent(
        lambda new: evidence_message(new, FrameEvidence(), boxes, header_message(new, 1, "left"), 7)
    )
    read = [one.detection for one in object_messages.read_disparities(message, None, evidence).objects]
    following = attrgetter("tracklet", "flow", "is_followed")
    assert list(map(following, read)) == list(map(following, boxes[1:]))


def test_a_result(sent):
    objects = (
        RangedObject(FULL, 1 / 3, POINT, None, POINT, DepthSource.REFINED_STEREO, track_id=0),
        RangedObject(BARE, nan, None, None, None, None),
    )
    scene = TrackedScene(STAMP_NS, objects, (TRACK,))
    result = FrameResult(scene, ESTIMATE, OffsetEstimate(0.0, 0.5), 1.0, 2.0, 3.0, "frozen")
    message = sent(scene_messages.result_message, result, "base_link", 7)
    assert_same(scene_messages.read_result(message), result)
    assert message.header.frame_id == "base_link" and not message.objects[0].clp_by_gpt.valid


def test_what_goes_beside_a_result(sent):
    track = replace(
        TRACK, heading_rad=1 / 3, heading_sigma_rad=0.1, heading_is_directed=True, acceleration_m_s2=-2.0
    )
    free = FreeDistance(1 / 3, ViewEnd.REACH, *random(3))
    for lead in (
        Lead(LeadStatus.FOLLOWING, 0, *random(6)),
        Lead(LeadStatus.CLEAR),
        Lead(reason="lead lost: é"),
    ):
        scene = TrackedScene(STAMP_NS, (), (track,), OwnPath(*random(3), True), lead, free)
        messages = {topic: sent(planning_message, topic, scene, "base_link", 7) for topic in PLANNING_TYPES}
        assert_same(with_planning(TrackedScene(STAMP_NS, (), (TRACK,)), messages), scene)


def test_a_frames_evidence_and_the_mount(sent):
    view = RoadView(OwnPath(*random(3), True), *random(3), ViewEnd.OBSTACLE, *random(2))
    for evidence in (
        FrameEvidence(view, 0, 3, Misalignment(*random(6)), 0.7, -5, True),
        FrameEvidence(wrong_step=StampStep(7, 3)),
    ):
        message = sent(
            lambda new, one: evidence_message(new, one, (), header_message(new, 1, "left"), 7), evidence
        )
        assert_same(read_evidence(message), evidence)
    error = MountError(*random(2))
    message = sent(lambda new: mount_update_message(new, error, header_message(new, 1, "left"), 7))
    assert read_mount_update(message) == error


def test_the_rigs_dynamics(sent):
    def written(dynamics):
        return sent(lambda new: dynamics_message(new, dynamics, header_message(new, 1, "left"), 7))

    for dynamics in (STEADY, RigDynamics(*random(5), (BentPatch(*random(3)), BentPatch(*random(3))))):
        assert read_dynamics(written(dynamics)) == dynamics
    for broken in (
        RigDynamics(gap_s=nan),
        RigDynamics(sample_period_s=nan),
        RigDynamics(bent_patches=((1, 2),)),
    ):
        with pytest.raises(InputError, match="rig_dynamics"):
            read_dynamics(written(broken))


def test_a_pair_and_a_map(sent):
    pair = StereoPair(STAMP_NS, RIG, *(random((2, 35, 33)) * 256).astype("u1"))
    assert_same(image_messages.read_pair(sent(image_messages.pair_message, pair, 7, ESTIMATE)), pair)
    assert_same(image_messages.read_map(sent(image_messages.map_message, MAP, 7)), MAP)


def test_the_disparity_image_and_the_points_give_the_rigs_depth(sent):
    image = sent(image_messages.disparity_image_message, MAP)
    values = np.frombuffer(image.image.data, "<f4").reshape(image.image.height, image.image.step // 4)
    depth_m = RIG.focal_baseline_px_m / 7.3
    assert image.image.encoding == "32FC1" and values[0, 0] < image.min_disparity
    assert image.f * image.t / values[20, 10] == pytest.approx(depth_m)

    cloud = sent(image_messages.points_message, MAP, np.full((35, 33), 90, "u1"))
    points = np.frombuffer(cloud.data, "<f4").reshape(cloud.height, cloud.width, cloud.point_step // 4)
    assert [(field.name, field.offset) for field in cloud.fields][2:] == [("z", 8), ("intensity", 12)]
    assert points[20, 10] == pytest.approx([*RIG.camera_points((10, 20), depth_m), 90], rel=1e-5)
    assert np.isnan(points[0, :3, :3]).all()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("OffsetEstimate", CalibrationStatus),
        ("ObjectDisparity", MatchStatus),
        ("RangedObject", DepthSource),
        ("Track", SpeedStatus),
        ("LeadObject", LeadStatus),
        ("FreeDistance", ViewEnd),
    ],
)
def test_constants_are_the_enumerations(name, words):
    constants = re.findall(r"^string (\w+)=(\w+)", (MESSAGE_FOLDER / f"{name}.msg").read_text(), re.MULTILINE)
    assert dict(constants) == {word.name: word.value for word in words}


@needs_ros
@pytest.mark.parametrize("little_endian", [True, False])
@pytest.mark.parametrize("padding", range(8))
def test_our_bytes_are_those_of_rosbags_at_every_alignment_and_none_may_be_missing(little_endian, padding):
    detections = Detections(STAMP_NS, (FULL, replace(BARE, label="é" + "x" * padding)), ROAD)
    theirs, ours = (
        object_messages.detections_message(new, detections, "y" * padding) for new in (new_for_bag, new_wire)
    )
    kind = theirs.__msgtype__
    data = bytes(typestore().serialize_cdr(theirs, kind, little_endian=little_endian))
    assert_same(object_messages.read_detections(from_bytes(data, kind)), detections)
    assert (for_rclpy(ours) == data) == little_endian
    for size in range(0, len(data), 7):
        with pytest.raises(InputError, match="not a whole"):
            from_bytes(data[:size], kind)
