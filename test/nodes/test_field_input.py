"""Input as drivers and bags really send it, to running nodes. The `pair` topic shows what they make of it."""

from dataclasses import replace
from itertools import cycle

import cv2
import numpy as np
import pytest
from drivers import IMAGES, INFOS, STAMPS_NS, Vehicle
from node_helpers import (
    GIVEN_BOXES,
    PATIENCE_S,
    assert_same,
    knocked_frames,
    needs,
    needs_ros,
)

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.conversions.mounts import StaticTransforms
from stereo_ranging.conversions.stereo_input import StereoInput
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.sensors import RadarScan
from stereo_ranging.matching.pair_check import PairCheck
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.images import read_pair
from stereo_ranging.ros.messages.parts import header_message, point_message, vector_message
from stereo_ranging.ros.messages.rclpy_types import new_message as new
from stereo_ranging.ros.messages.sensors import camera_info_message, radar_message, tf_message
from stereo_ranging.ros.replay.local_nodes import LocalNodes

pytestmark = needs_ros
REMAPS = ["-r", f"{topics.LEFT_IMAGE}:={IMAGES[0]}", "-r", f"{topics.RIGHT_IMAGE}:={IMAGES[1]}"]
MS = 10**6


@pytest.fixture(scope="module")
def running():
    from stereo_ranging.ros.replay.player import Player

    values = {"detection.boxes": "auto", "stereo.method": "bm", "road.enabled": False}
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("STEREO_RANGING_MODEL", raising=False)
        with LocalNodes(GIVEN_BOXES.with_values(values), ["detection", "radar_refiner"], REMAPS) as nodes:
            player = Player(nodes)
            for publisher in player.publishers.values():
                nodes.node.destroy_publisher(publisher)
            player.await_reports()
            yield nodes, player


@pytest.fixture
def vehicle(running):
    vehicle = Vehicle(*running)
    yield vehicle
    vehicle.leave()


def raw(encoding, convert, padding=0, is_bigendian=0):
    def encode(header, grey):
        rows = convert(grey).reshape(len(grey), -1).view("u1")
        data = np.pad(rows, ((0, 0), (0, padding)))
        size = {"height": grey.shape[0], "width": grey.shape[1], "step": data.shape[1]}
        return new(
            "sensor_msgs/msg/Image",
            header=header,
            **size,
            encoding=encoding,
            is_bigendian=is_bigendian,
            data=data.ravel(),
        )

    return encode


def compressed(header, grey):
    return new(
        "sensor_msgs/msg/CompressedImage",
        header=header,
        format="png",
        data=cv2.imencode(".png", grey)[1].ravel(),
    )


def stacked(*channels):
    return lambda grey: np.dstack(
        [grey if value is None else np.full_like(grey, value) for value in channels]
    )


def test_silent_cameras_are_named(vehicle):
    report = vehicle.diagnosis(f"nothing on {IMAGES[0]}", lambda: None)
    assert report.level == 2 and report.figures["boxes"] == "stereo"


def test_images_without_camera_info_are_named_and_one_late_message_is_enough(vehicle):
    vehicle.diagnosis("no camera_info has come", vehicle.send_images)
    for topic in INFOS.values():
        publisher = vehicle.qos.create_publisher(
            vehicle.nodes.node, "sensor_msgs/msg/CameraInfo", topic, vehicle.qos.SMALL
        )
        vehicle.publishers[topic] = publisher
        vehicle.nodes.spin_until(publisher.get_subscription_count, "subscriber", PATIENCE_S)
    vehicle.send_infos()
    assert vehicle.shared_pair(with_infos=False).rig.baseline_m == pytest.approx(0.3)


@pytest.mark.parametrize(
    "options",
    [
        pytest.param({"encode": raw("rgb8", stacked(None, None, None))}, id="rgb8"),
        pytest.param({"encode": raw("bgra8", stacked(None, None, None, 255))}, id="bgra8"),
        # Its bytes of 128 also catch a transport that cuts messages: see fastdds_host.xml.
        pytest.param({"encode": raw("yuv422", stacked(128, None))}, id="yuv422"),
        pytest.param({"encode": raw("8UC1", np.copy, padding=13)}, id="padded"),
        pytest.param(
            {"encode": raw("mono16", lambda grey: (grey.astype("u2") << 8).astype(">u2"), is_bigendian=1)},
            id="16 bits",
        ),
        pytest.param({"encode": compressed, "suffix": topics.COMPRESSED}, id="compressed beside"),
        pytest.param({"encode": compressed}, id="compressed in place"),
        pytest.param({"reliable": False}, id="best effort"),
        pytest.param({"gap_ns": 4 * MS}, id="4 ms apart"),
    ],
)
def test_ordinary_forms_give_the_same_pair(vehicle, options):
    pair = vehicle.shared_pair(**options)
    assert np.array_equal(pair.left, vehicle.pair.left) and np.array_equal(pair.right, vehicle.pair.right)


def offline_pair(pair, encode, rig, change=lambda side, info: None):
    """What a bag's reader makes of the same messages."""
    camera = StereoInput(GIVEN_BOXES, StaticTransforms(), IMAGES[0])
    for side in INFOS:
        info = camera_info_message(new, 5, rig, side)
        change(side, info)
        camera.add_info(side, info)
    return camera.pair(
        *(encode(header_message(new, 1, "left_optical"), grey) for grey in (pair.left, pair.right))
    )


def test_bayer_gives_the_pair_that_it_gives_offline(vehicle):
    encode = raw("bayer_grbg8", np.copy)
    pair, offline = vehicle.shared_pair(encode=encode), offline_pair(vehicle.pair, encode, vehicle.pair.rig)
    assert np.array_equal(pair.left, offline.left) and np.array_equal(pair.right, offline.right)
    assert 0 < np.abs(pair.left.astype(int) - vehicle.pair.left).mean() < 3


def test_binning_and_roi_give_the_rig_that_they_give_offline(vehicle):
    def crop_and_bin(side, info):
        info.binning_x = info.binning_y = 2
        info.roi.x_offset, info.roi.y_offset, info.roi.width, info.roi.height = 100, 60, 1280, 480

    sensor = replace(
        vehicle.pair.rig, width_px=1500, height_px=600, fx_px=3000.0, cx_px=740.5, cx_right_px=740.5
    )
    vehicle.send_infos(sensor, crop_and_bin, latched=True)
    rig = vehicle.shared_pair(lambda pair: pair.rig.fx_px == 1500, with_infos=False).rig
    assert (rig.width_px, rig.height_px, rig.cx_px, rig.baseline_m) == pytest.approx((640, 240, 320, 0.3))
    assert_same(rig, offline_pair(vehicle.pair, raw("mono8", np.copy), sensor, crop_and_bin).rig)


def test_a_steady_gap_between_the_stamps_is_named(vehicle):
    vehicle.diagnosis(
        "stamped 5.0 ms apart", lambda: (vehicle.send_infos(), vehicle.send_images(gap_ns=5 * MS))
    )


def test_raw_and_compressed_together_give_each_frame_once_and_compression_is_declined(vehicle):
    def send():
        vehicle.send_infos()
        vehicle.send_images(compressed, suffix=topics.COMPRESSED, stamp_ns=vehicle.send_images())

    vehicle.until(lambda: len(vehicle.pairs) > 5, send)
    vehicle.until(
        lambda: not vehicle.publishers[IMAGES[0] + topics.COMPRESSED].get_subscription_count(), send
    )
    assert np.all(np.diff([stamp_ns_of(pair) for pair in vehicle.pairs]) > 0)


def test_camera_info_whose_matrices_are_transposed(vehicle):
    def transpose(side, info):
        info.k, info.p = info.k.reshape(3, 3).T.ravel(), info.p.reshape(3, 4).T.ravel()

    sent = replace(vehicle.pair.rig, cy_px=77.0)
    vehicle.send_infos(sent, transpose, latched=True)
    rig = vehicle.shared_pair(lambda pair: pair.rig.cy_px == 77, with_infos=False).rig
    assert (rig.cx_px, rig.baseline_m) == pytest.approx((sent.cx_px, sent.baseline_m))


def test_latched_camera_info_with_both_cameras_off_the_origin_and_unequal_cx(vehicle):
    def shift_origin(side, info):
        info.p[3] += 120

    vehicle.send_infos(
        replace(vehicle.pair.rig, baseline_m=0.5, cx_right_px=300.0), shift_origin, latched=True
    )
    rig = vehicle.shared_pair(lambda pair: pair.rig.cx_right_px == 300, with_infos=False).rig
    assert rig.baseline_m == pytest.approx(0.5)


def test_raw_images_are_rectified(vehicle):
    def decentre(side, info):
        info.k[2] += 7

    vehicle.send_infos(replace(vehicle.pair.rig, baseline_m=0.4), decentre, latched=True)
    pair = vehicle.shared_pair(lambda pair: pair.rig.baseline_m == pytest.approx(0.4), with_infos=False)
    assert np.array_equal(pair.left[:, :-7], vehicle.pair.left[:, 7:])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"baseline_m": 300.0}, "millimetres"),
        ({"fx_px": 0.0}, "not calibrated"),
        ({"width_px": 320}, "is for 320x240"),
    ],
)
def test_a_broken_calibration_is_named(vehicle, change, words):
    vehicle.diagnosis(
        words, lambda: (vehicle.send_infos(replace(vehicle.pair.rig, **change)), vehicle.send_images())
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"gap_ns": 40 * MS}, "the gap is 40.0 ms"),
        ({"stamp_ns": 0}, "stamps are zero"),
        ({"encode": raw("bgr8", np.copy)}, "left image cannot be used"),
        ({"encode": lambda header, grey: compressed(header, grey[:2, :2])}, "2x2 px"),
    ],
)
def test_broken_images_are_named_and_good_ones_follow(vehicle, options, words):
    first_ns = next(STAMPS_NS)
    vehicle.diagnosis(words, lambda: (vehicle.send_infos(), vehicle.send_images(**options)))
    # The last pair of the test before may still have been on its way.
    assert all(0 < stamp_ns_of(pair) < first_ns for pair in vehicle.pairs)
    vehicle.stop_drivers()
    assert np.array_equal(vehicle.shared_pair().left, vehicle.pair.left)


def test_large_best_effort_images_all_arrive(vehicle):
    noise = np.random.default_rng(0).integers(0, 256, (1200, 1920), "u1")
    vehicle.pair = replace(
        vehicle.pair, rig=replace(vehicle.pair.rig, width_px=1920, height_px=1200), left=noise, right=noise
    )
    vehicle.shared_pair(reliable=False)
    for _ in range(5):
        stamp_ns = vehicle.send_images()
        vehicle.nodes.spin_until(lambda at=stamp_ns: stamp_ns_of(vehicle.pairs[-1]) == at, "pair", PATIENCE_S)
    assert np.array_equal(read_pair(vehicle.pairs[-1]).right, noise)


def test_without_a_transform_the_mount_is_assumed_and_said_to_be(vehicle):
    assert vehicle.shared_pair().rig.vehicle_from_camera.translation_m[2] == GIVEN_BOXES.camera.z_m
    vehicle.diagnosis("mount assumed", lambda: None)


@needs("tf2_msgs/msg/TFMessage")
@pytest.mark.parametrize("latched", [True, False], ids=["latched", "volatile"])
def test_the_mount_comes_from_tf_static(vehicle, latched):
    mount = replace(vehicle.pair.rig.vehicle_from_camera, translation_m=np.array([1.0, 0.2, 2.5]))
    frame = f"optical_{latched}"
    vehicle.publish(topics.TF_STATIC, new("tf2_msgs/msg/TFMessage"), latched=latched)
    vehicle.until(lambda: vehicle.publishers[topics.TF_STATIC].get_subscription_count() >= 4, lambda: None)
    vehicle.publish(
        topics.TF_STATIC, tf_message(new, 0, "base_link", {frame: mount, "body": Transform.identity()})
    )
    vehicle.shared_pair(lambda pair: pair.rig.vehicle_from_camera.translation_m[2] == 2.5, frame_id=frame)
    vehicle.diagnosis("look at the sky", lambda: vehicle.send_images(frame_id="body"))


@needs("tf2_msgs/msg/TFMessage")
def test_the_mount_comes_from_tf_which_is_then_left_alone(vehicle):
    mount = replace(vehicle.pair.rig.vehicle_from_camera, translation_m=np.array([1.9, 0.2, 1.25]))
    footprint = Transform(np.eye(3), np.array([0.0, 0.0, -0.25]))
    message = tf_message(new, 0, "base_link", {"on_tf": mount, "base_footprint": footprint})

    def send():
        vehicle.publish(topics.TF, message)
        vehicle.send_infos()
        vehicle.send_images(frame_id="on_tf")

    def is_placed():
        rig = read_pair(vehicle.pairs[-1]).rig if vehicle.pairs else vehicle.pair.rig
        return rig.vehicle_from_camera.translation_m == pytest.approx((1.9, 0.2, 1.5))

    vehicle.until(is_placed, send)
    vehicle.until(lambda: not vehicle.publishers[topics.TF].get_subscription_count(), send)
    assert is_placed()


def radar_cloud(header):
    unknown = np.full((1, 3), np.nan)
    return radar_message(new, RadarScan(1, np.array([[50.0, 0, 0]]), unknown, unknown), header.frame_id)


def radar_scan(header):
    return new(
        "radar_msgs/msg/RadarScan", header=header, returns=[new("radar_msgs/msg/RadarReturn", range=50.0)]
    )


def radar_tracks(header):
    track = new(
        "radar_msgs/msg/RadarTrack",
        position=point_message(new, (50, 0, 0)),
        size=vector_message(new, (0, 0, 0)),
    )
    return new("radar_msgs/msg/RadarTracks", header=header, tracks=[track])


@pytest.mark.parametrize(
    "scan",
    [
        radar_cloud,
        *(pytest.param(one, marks=needs("radar_msgs/msg/RadarScan")) for one in (radar_scan, radar_tracks)),
    ],
)
def test_radar_of_each_type_is_taken_and_one_that_nobody_placed_is_named(vehicle, scan):
    def send(frame_id):
        vehicle.publish(topics.RADAR, scan(header_message(new, 1, frame_id)), reliable=False)

    heard = vehicle.listen("visualization_msgs/msg/MarkerArray", topics.RADAR_MARKERS)
    vehicle.until(lambda: heard, lambda: send("base_link"))
    assert 50 in [point.x for marker in heard[-1].markers for point in marker.points]
    frame = scan.__name__
    vehicle.diagnosis(f"does not place the radar's frame '{frame}'", lambda: send(frame), "radar_refiner")


@needs("tf2_msgs/msg/TFMessage")
def test_a_radar_that_faces_backward_has_its_targets_behind_us(vehicle):
    mount = Transform.from_roll_pitch_yaw((0, 0, np.pi), (-1, 0, 0.5))

    def send():
        vehicle.publish(topics.TF_STATIC, tf_message(new, 0, "base_link", {"rear": mount}))
        vehicle.publish(topics.RADAR, radar_cloud(header_message(new, 1, "rear")))

    heard = vehicle.listen("visualization_msgs/msg/MarkerArray", topics.RADAR_MARKERS)
    vehicle.until(lambda: heard, send)
    assert pytest.approx(-51) in [point.x for marker in heard[-1].markers for point in marker.points]


def test_a_radar_topic_of_another_type_is_named(vehicle):
    vehicle.publish(topics.RADAR, new("sensor_msgs/msg/LaserScan"))
    vehicle.diagnosis("it carries sensor_msgs/msg/LaserScan", lambda: None, "radar_refiner")


@pytest.fixture(scope="module")
def dense_node(running):
    """From here on the refiner has frames, and so knows the camera."""
    running[0].start("dense_disparity")


@pytest.mark.usefixtures("dense_node")
def test_the_dense_node_publishes_a_disparity_image_and_points(vehicle):
    vehicle.pair = replace(vehicle.pair, right=np.roll(vehicle.pair.left, -12, axis=1))
    images = vehicle.listen("stereo_msgs/msg/DisparityImage", topics.DISPARITY)
    clouds = vehicle.listen("sensor_msgs/msg/PointCloud2", topics.POINTS)
    vehicle.shared_pair(lambda pair: images and clouds)
    disparities_px = np.frombuffer(images[-1].image.data, "<f4")
    valid_px = disparities_px[disparities_px >= images[-1].min_disparity]
    assert images[-1].f * images[-1].t / np.median(valid_px) == pytest.approx(50, rel=0.01)
    assert np.nanmedian(np.frombuffer(clouds[-1].data, "<f4")[2::4]) == pytest.approx(50, rel=0.01)


@pytest.mark.usefixtures("dense_node")
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda right: knocked_frames()[0].pair.right, "the right camera is frozen"),
        (lambda right: np.roll(right, 10, axis=0), "not rectified"),
    ],
    ids=["frozen", "unrectified"],
)
def test_a_faulty_pair_is_named_as_it_is_offline(vehicle, spoil, words):
    pairs = [replace(frame.pair, right=spoil(frame.pair.right)) for frame in knocked_frames()[:10]]
    check, looped = PairCheck(GIVEN_BOXES), cycle(pairs)
    assert words in [check.fault(pair, 0.0) for pair in pairs][-1]

    def send():
        vehicle.pair = next(looped)
        vehicle.send_infos()
        vehicle.send_images()

    assert "stereo not trusted" in vehicle.diagnosis(words, send, "dense_disparity").message


@pytest.mark.usefixtures("dense_node")
def test_radar_is_refused_while_the_cameras_place_is_assumed(vehicle):
    def send():
        vehicle.send_infos()
        vehicle.send_images()
        vehicle.publish(topics.RADAR, radar_cloud(header_message(new, 1, "base_link")))

    vehicle.diagnosis("a camera whose place is only assumed", send, "radar_refiner")


def own_boxes(header):
    box = new("stereo_ranging/msg/Box", left=-20.0, top=10.0, right=40.0, bottom=50.0)
    objects = [
        new("stereo_ranging/msg/Detection", box=box, label="CAR", score=0.5),
        new("stereo_ranging/msg/Detection"),
    ]
    return new("stereo_ranging/msg/Detections", header=header, objects=objects)


def vision_boxes(header):
    found = new("vision_msgs/msg/Detection2D", results=[new("vision_msgs/msg/ObjectHypothesisWithPose")])
    found.bbox.center.position.x, found.bbox.center.position.y = 10.0, 30.0
    found.bbox.size_x, found.bbox.size_y = 60.0, 40.0
    found.results[0].hypothesis.class_id, found.results[0].hypothesis.score = "2", 0.5
    return new(
        "vision_msgs/msg/Detection2DArray",
        header=header,
        detections=[found, new("vision_msgs/msg/Detection2D")],
    )


# Last, as the node keeps to another detector's boxes once it has heard them.
@pytest.mark.parametrize(
    "boxes", [own_boxes, pytest.param(vision_boxes, marks=needs("vision_msgs/msg/Detection2D"))]
)
def test_another_detectors_boxes_are_taken_once_they_come_and_wrong_stamps_are_named(vehicle, boxes):
    def send(early_ns=0):
        vehicle.send_infos()
        vehicle.publish(
            topics.BOXES, boxes(header_message(new, vehicle.send_images() - early_ns, "left_optical"))
        )

    heard = vehicle.listen("stereo_ranging/msg/Detections", topics.DETECTIONS)
    vehicle.until(lambda: heard and [one.label for one in heard[-1].objects] == ["car"], send)
    box = heard[-1].objects[0].box
    assert (box.right, box.bottom) == (40, 50) and box.left >= -0.5
    vehicle.diagnosis("must carry their image's stamp", lambda: send(early_ns=5050 * MS))


def test_boxes_with_raw_images_are_named(vehicle):
    def decentre(side, info):
        info.k[2] += 7

    def send():
        vehicle.send_infos(change=decentre)
        vehicle.publish(topics.BOXES, own_boxes(header_message(new, vehicle.send_images(), "left_optical")))

    vehicle.diagnosis("boxes are taken as in rectified pixels", send)
