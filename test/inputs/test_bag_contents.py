"""Which topics a bag's reader takes, and how it joins their messages."""

from dataclasses import replace

import numpy as np
import pytest
from inputs import samples
from inputs.bag_writing import LEFT, LEFT_INFO, RIGHT, RIGHT_INFO, drive, read_bag, stamp_of, write_bag
from inputs.samples import MS

from stereo_ranging.core.limits import MAX_BOXES
from stereo_ranging.errors import InputError
from stereo_ranging.recordings.bags.decoding import decode, standard_types
from stereo_ranging.recordings.bags.storage import Topic
from stereo_ranging.recordings.bags.topics import TopicChooser

IMAGE, COMPRESSED, INFO, CLOUD = (
    f"sensor_msgs/msg/{name}" for name in ("Image", "CompressedImage", "CameraInfo", "PointCloud2")
)
CAMERA = {LEFT: IMAGE, RIGHT: IMAGE, LEFT_INFO: INFO, RIGHT_INFO: INFO}


@pytest.fixture
def play(tmp_path):
    return lambda messages, **options: read_bag(write_bag(tmp_path / "bag", messages), **options)


def chosen(types, **given):
    topics = [Topic(name, type_name, "") for name, type_name in types.items()]
    return TopicChooser(topics, given, holds_radar=lambda name: False).choose()


def changed(messages, topic, change, numbers=None):
    """With `change` applied to a topic's messages, or to those of some frames. None drops the message."""
    stamps = {stamp_of(number) // MS for number in numbers or ()}

    def is_meant(name, message):
        stamp = message.header.stamp if numbers and name == topic else None
        return name == topic and (not stamp or stamp.sec * 1000 + stamp.nanosec // MS in stamps)

    edited = [(name, change(message) if is_meant(name, message) else message) for name, message in messages]
    return [(name, message) for name, message in edited if message is not None]


def test_of_one_cameras_forms_the_rectified_one_is_taken():
    others = {
        "/stereo/left/image_raw": IMAGE,
        "/stereo/right/image_raw": IMAGE,
        f"{LEFT}/compressed": COMPRESSED,
        f"{LEFT}/compressedDepth": COMPRESSED,
        "/stereo/left/depth": IMAGE,
        "/bright/image": IMAGE,
        "/mono/camera_info": INFO,
    }
    assert chosen(CAMERA | others) == {
        "left": LEFT,
        "right": RIGHT,
        "left_info": LEFT_INFO,
        "right_info": RIGHT_INFO,
    }


def test_two_rigs_are_listed_and_one_flag_chooses():
    both = CAMERA | {name.replace("stereo", "right_rear"): kind for name, kind in CAMERA.items()}
    with pytest.raises(InputError, match=f"/right_rear/left/image_rect, {LEFT}; choose with --left-topic"):
        chosen(both)
    for given in ({"left": "right_rear/left/image_rect"}, {"right": "/right_rear/right/image_rect"}):
        assert all(name.startswith("/right_rear/") for name in chosen(both, **given).values())


def test_cameras_that_are_only_lettered_need_flags():
    lettered = {
        f"/cam_{n}/{name}": kind for n in "ab" for name, kind in (("image", IMAGE), ("camera_info", INFO))
    }
    with pytest.raises(InputError, match=r"it has /cam_a/image, /cam_b/image; choose with --left-topic"):
        chosen(lettered)
    assert chosen(lettered, left="/cam_a/image", right="/cam_b/image")["right_info"] == "/cam_b/camera_info"


def test_missing_topics_are_named():
    with pytest.raises(InputError, match=r"no right camera_info topic.*--right-info-topic"):
        chosen({name: kind for name, kind in CAMERA.items() if name != RIGHT_INFO})
    with pytest.raises(InputError, match=r"--radar-topic: the bag has no radar messages on /front"):
        chosen(CAMERA, radar="/front")


def test_two_radars_need_a_choice():
    radars = CAMERA | {"/radar/front": CLOUD, "/radar/rear": CLOUD}
    with pytest.raises(InputError, match=r"/radar/front, /radar/rear; choose with --radar-topic"):
        chosen(radars)
    assert chosen(radars, radar="/radar/rear")["radar"] == "/radar/rear"
    assert "radar" not in chosen(radars, radar="none")


@pytest.mark.parametrize(
    ("topic", "last_field", "is_radar"),
    [
        ("/points", "intensity", False),
        ("/lidar/fmcw", "doppler", False),
        ("/ars548/detections", "rcs", True),
        ("/radar/points", "intensity", True),
    ],
)
def test_a_lidar_is_not_taken_for_radar(play, topic, last_field, is_radar):
    points = samples.cloud(("x", "y", "z", last_field), [(30, 0, 0, 1)])
    (frame,) = play([*drive([0], extras=False), (topic, points)])
    assert len(frame.radar) == is_radar


def test_camera_info_and_tf_sent_once_and_late_hold_from_the_start(play, caplog):
    messages = [entry for entry in drive(range(20), extras=False) if entry[0] in (LEFT, RIGHT)]
    latched = [*zip((LEFT_INFO, RIGHT_INFO), samples.infos(stamp_ns=0), strict=True)]
    frames = play([*messages, *latched, ("/tf_static", samples.mounts_message())])
    assert len(frames) == 20 and not caplog.text
    assert frames[0].pair.rig.vehicle_from_camera.translation_m[2] == 1.7


def test_new_calibration_holds_from_its_own_frame(play):
    wider = samples.infos(replace(samples.RIG, baseline_m=0.4))[1]
    frames = play(changed(drive(), RIGHT_INFO, lambda _: wider, [2, 3]))
    assert [frame.pair.rig.baseline_m for frame in frames] == pytest.approx([0.3, 0.3, 0.4, 0.4])


def test_stamps_a_little_apart_are_paired_under_the_left_one(play):
    assert [frame.pair.stamp_ns for frame in play(drive(right_lag_ns=4 * MS))] == [
        stamp_of(n) for n in range(4)
    ]


def test_stamps_far_apart_are_refused_with_their_gap(play, caplog):
    with pytest.raises(InputError, match=r"the gap is 45.0 ms"):
        play(drive(right_lag_ns=45 * MS))
    assert not caplog.text


def test_zero_stamps_are_refused(play):
    with pytest.raises(InputError, match="right images' stamps are zero"):
        play(changed(drive(), RIGHT, lambda image: replace(image, header=samples.header(0))))


def test_a_looped_bag_keeps_every_frame_with_its_own_boxes_and_radar(play):
    numbers = [0, 1, 2] * 3
    frames = play(drive(numbers, right_lag_ns=MS))
    assert [frame.pair.stamp_ns for frame in frames] == [stamp_of(number) for number in numbers]
    assert [frame.boxes[0].box.centre[0] - 20 for frame in frames] == numbers
    assert all([scan.stamp_ns for scan in frame.radar] == [frame.pair.stamp_ns] for frame in frames)


def test_a_slow_detectors_boxes_find_their_frames(play, caplog):
    messages = changed(drive(range(6)), "/boxes", lambda _: None, [1, 5])
    frames = play(sorted(messages, key=lambda entry: entry[0] == "/boxes"))
    assert [frame.boxes and frame.boxes[0].box.centre[0] - 20 for frame in frames] == [0, None, 2, 3, 4, None]
    assert "no boxes under the stamps of 2 of 6 pairs" in caplog.text


def test_radar_at_its_own_rate_that_stops(play):
    messages = drive(range(4), extras=False)
    stamps_ns = [stamp_of(0) + step * 37 * MS for step in range(4)]
    messages[5:5] = [
        ("/radar", samples.radar_scan([(9.0, 0.0, 0.0, 0.0)], stamp_ns)) for stamp_ns in stamps_ns
    ]
    assert [[scan.stamp_ns for scan in frame.radar] for frame in play(messages)] == [
        stamps_ns[:2],
        stamps_ns[2:],
        [],
        [],
    ]


def test_without_tf_ranging_goes_on_and_radar_is_ignored(play, caplog):
    frames = play(changed(drive(), "/tf_static", lambda _: None))
    assert len(frames) == 4 and not any(frame.radar for frame in frames)
    assert [record.message[:31] for record in caplog.records] == [
        "/tf_static does not place the c",
        "ignoring messages on /radar: /t",
    ]


def test_bad_images_are_skipped_and_counted(play, caplog):
    messages = changed(drive(range(5)), LEFT, lambda image: replace(image, data=image.data[:100]), [0, 3])
    assert [frame.index for frame in play(messages)] == [1, 2, 4]
    assert "frame 0 is skipped: the left image cannot be used: it holds 100 bytes" in caplog.text
    assert "skipped 2 of 5 frames" in caplog.text


def test_a_lost_image_is_counted(play, caplog):
    frames = play(changed(drive(), RIGHT, lambda _: None, [1]))
    assert [frame.pair.stamp_ns for frame in frames] == [stamp_of(number) for number in (0, 2, 3)]
    assert "1 of 4 left images had no partner" in caplog.text


def test_bad_calibration_is_refused_in_one_line(play, caplog):
    with pytest.raises(InputError, match="the right camera is not calibrated"):
        play(changed(drive(), RIGHT_INFO, lambda info: replace(info, p=np.zeros(12))))
    assert not caplog.text


@pytest.mark.parametrize("frame_id", ["", "a", "left_optical"])
def test_too_many_boxes_are_refused_before_they_are_decoded(frame_id):
    message = replace(samples.boxes([]), header=samples.header(frame_id=frame_id))
    empty = bytes(standard_types().serialize_cdr(message, message.__msgtype__))
    topic = Topic("/boxes", message.__msgtype__, "")
    with pytest.raises(InputError, match=f"{MAX_BOXES + 1} boxes in one message"):
        decode(topic, empty[:-4] + (MAX_BOXES + 1).to_bytes(4, "little"))
    with pytest.raises(InputError, match="is not a whole vision_msgs"):
        decode(topic, empty[:-4] + (3).to_bytes(4, "little"))


@pytest.mark.parametrize("radar_frame", ["radar", "base_link"])
@pytest.mark.parametrize(
    ("values", "is_used"),
    [
        ({}, False),
        ({"camera__z_m": 2}, False),
        ({"camera__x_m": 2}, True),
        ({"camera__mount": "parameters"}, True),
    ],
)
def test_radar_is_ignored_while_the_cameras_place_is_assumed(play, caplog, radar_frame, values, is_used):
    messages = changed(drive([0]), "/tf_static", lambda _: samples.mounts_message(radar=samples.RADAR_MOUNT))
    messages = changed(
        messages, "/radar", lambda scan: replace(scan, header=samples.header(frame_id=radar_frame))
    )
    (frame,) = play(messages, **values)
    assert len(frame.radar) == is_used
    assert ("only assumed; publish the transform" in caplog.text) != is_used


def test_radar_that_is_joined_to_an_unplaced_camera_keeps_its_distance_from_it(play):
    joined = samples.mounts_message(radar=samples.CAMERA_MOUNT.inverse() @ samples.RADAR_MOUNT)
    joined.transforms[0].header.frame_id = "left_optical"
    (frame,) = play(changed(drive([0]), "/tf_static", lambda _: joined))
    assert frame.pair.rig.project(frame.radar[0].positions_m)[1] == pytest.approx([52])


@pytest.mark.parametrize(("lag_ms", "warnings"), [(2, 0), (5, 1), (-5, 1)])
def test_a_steady_gap_between_the_stamps_is_named_once(play, caplog, lag_ms, warnings):
    assert len(play(drive(range(8), right_lag_ns=lag_ms * MS))) == 8
    assert len(caplog.records) == caplog.text.count("stamped 5.0 ms apart") == warnings


def test_boxes_with_raw_images_are_named_once(play, caplog):
    play(changed(drive(), LEFT_INFO, lambda info: replace(info, d=np.full(5, 0.01))), camera__images="raw")
    assert caplog.text.count("boxes are taken as in rectified pixels") == 1


GARBLED = [
    (b"uint32 height", b"uint32 heigth"),
    (b"uint32 height", b"uint32 import"),
    (b"uint32 height", b"uint3! height"),
]


def garbled_bag(tmp_path, storage, sound, garbled):
    path = write_bag(tmp_path / "bag", drive(), storage)
    (file,) = [path] if path.is_file() else path.glob("bag*")
    assert sound in file.read_bytes()
    file.write_bytes(file.read_bytes().replace(sound, garbled))
    return path


@pytest.mark.parametrize("change", GARBLED)
def test_a_corrupt_definition_gives_way_to_the_standard_one(tmp_path, change):
    frames = read_bag(garbled_bag(tmp_path, "sqlite3", *change))
    assert np.array_equal(frames[3].pair.left, samples.views(3)[0])


@pytest.mark.parametrize(
    ("storage", "change", "cause"),
    [
        ("ros1", GARBLED[0], "no camera_info|is corrupt"),
        ("sqlite3", (b"size_x", b"size_z"), "in no known layout"),
    ],
)
def test_a_corrupt_definition_without_a_stand_in_is_refused(tmp_path, storage, change, cause):
    with pytest.raises(InputError, match=cause):
        read_bag(garbled_bag(tmp_path, storage, *change))
