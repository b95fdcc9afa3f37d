"""Forms of topics, images, boxes, odometry and files that real drivers and detectors give."""

from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
from inputs import samples
from inputs.bag_writing import drive, read_bag, stamp_of, write_bag
from inputs.samples import MS, RIG, WIDE_RIG, new

from stereo_ranging.calibration.store import CalibrationFile
from stereo_ranging.conversions.boxes import boxes_from_message
from stereo_ranging.conversions.mounts import StaticTransforms
from stereo_ranging.conversions.odometry import OdometryReader
from stereo_ranging.conversions.pixels import pixels_from_message
from stereo_ranging.conversions.radar import radar_from_message
from stereo_ranging.conversions.topic_names import IMAGE_TYPES, image_topics
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.parameters.loading import load_parameters
from stereo_ranging.recordings.bags.decoding import standard_types
from stereo_ranging.recordings.name_times import stamps_in_names
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.ros.messages.sensors import odometry_message

ZED = [
    "{}/image_rect_color",
    "{}_gray/image_rect_gray",
    "{}_raw/image_raw_color",
    "{}_raw_gray/image_raw_gray",
]


@pytest.mark.parametrize(
    ("forms", "sides", "best"),
    [
        ([f"/zed/{form}{end}" for form in ZED for end in ("", "/compressed")], ("left", "right"), 2),
        (["/z/{}/color/rect/image", "/z/{}/gray/raw/image", "/z/{}/gray/rect/image"], ("left", "right"), 2),
        (
            [f"/s/{{}}/image_{form}" for form in ("raw", "mono", "color", "rect", "rect_color")],
            ("left", "right"),
            3,
        ),
        (["/s/{}/image_raw", "/s/{}/image_mono", "/s/{}/image_color"], ("left", "right"), 1),
        (["/camera/{}/image_rect_raw", "/camera/aligned_depth_to_{}/image_raw"], ("infra1", "infra2"), 0),
        (["/{}/image_raw"], ("cam0", "cam1"), 0),
        (["/cam0/{}/image_raw"], ("left", "right"), 0),
    ],
)
def test_of_one_cameras_forms_the_rectified_grey_uncompressed_one_is_found(forms, sides, best):
    names = [form.format(side) for form in forms for side in sides] + [
        "/camera/color/image_raw",
        "/cam2/image_raw",
    ]
    types = {name: IMAGE_TYPES[name.endswith("compressed")] for name in names}
    (left,) = image_topics(types, "left")
    assert [left, *image_topics(types, "right", left)] == [forms[best].format(side) for side in sides]


def colour_view():
    grey = samples.views(0, WIDE_RIG.width_px, WIDE_RIG.height_px)[0]
    return (grey[..., None] * (0.6, 0.8, 0.95)).astype(np.uint8)


def wide_pair(message):
    return samples.stereo_input(samples.infos(WIDE_RIG)).pair(message, replace(message), colour=True)


@pytest.mark.parametrize("encoding", ["nv12", "nv21"])
@pytest.mark.parametrize("counts_chroma_rows", [False, True])
def test_semi_planar_yuv(encoding, counts_chroma_rows):
    luma, red, blue = cv2.split(cv2.cvtColor(colour_view(), cv2.COLOR_BGR2YCrCb))
    chroma = np.dstack([blue, red] if encoding == "nv12" else [red, blue])[::2, ::2].reshape(100, -1)
    message = samples.image(np.vstack([luma, chroma]), encoding, padding=8)
    pixels = pixels_from_message(message if counts_chroma_rows else replace(message, height=200))
    assert np.array_equal(pixels.grey(), luma)
    assert abs(pixels.colour().astype(int) - colour_view()).mean() < 2


def test_a_mosaic_that_the_compressor_has_made_grey_is_not_demosaiced_again():
    grey = samples.views()[0]
    message = samples.compressed(grey, described="bayer_rggb8; png compressed mono8")
    assert np.array_equal(pixels_from_message(message).grey(), grey)


def test_a_video_codec_is_named_with_its_mend():
    with pytest.raises(InputError, match="'h264' is a video stream; decode it"):
        pixels_from_message(replace(samples.compressed(samples.views()[0]), format="h264"))


@pytest.mark.parametrize("label", ["yuv422", "yuv422_yuy2"])
@pytest.mark.parametrize("is_right", [True, False])
def test_yuv_in_either_byte_order_is_read_and_a_wrong_label_is_named(caplog, label, is_right):
    luma = cv2.cvtColor(colour_view(), cv2.COLOR_BGR2GRAY)
    channels = [luma, np.full_like(luma, 128)]
    pair = wide_pair(
        samples.image(np.dstack(channels[:: 1 if is_right == (label != "yuv422") else -1]), label)
    )
    assert np.array_equal(pair.right, luma)
    assert ("other byte order" in caplog.text) != is_right


def test_a_mosaic_labelled_grey_is_named_and_smoothed(caplog):
    colour = colour_view()
    mosaic = colour[..., 1].copy()
    mosaic[::2, ::2], mosaic[1::2, 1::2] = colour[::2, ::2, 2], colour[1::2, 1::2, 0]
    expected = cv2.GaussianBlur(colour @ (0.25, 0.5, 0.25), (3, 3), 0)
    assert abs(wide_pair(samples.image(mosaic)).left - expected).mean() < 1
    assert "Bayer mosaic" in caplog.text


def boxes_read(message, rig=WIDE_RIG, **values):
    camera = samples.stereo_input(samples.infos(rig), **values)
    pair = camera.pair(*map(samples.image, samples.views(0, rig.width_px, rig.height_px)))
    return camera.boxes(message, pair)


@pytest.mark.parametrize(
    ("space", "given"),
    [
        ("", (100 / 320, 50 / 200, 40 / 320, 20 / 200)),
        ("letterbox 640x640", (200, 220, 80, 40)),
        ("letterbox 640x640", (200 / 640, 220 / 640, 80 / 640, 40 / 640)),
        ("corner 640x640", (200, 100, 80, 40)),
        ("stretch 640x600", (200, 150, 80, 60)),
        ("camera 400 400 319 199", (200, 100, 80, 40)),
    ],
)
def test_boxes_in_shares_or_in_stated_pixels_land_in_the_image(space, given):
    (found,) = boxes_read(samples.boxes([(*map(float, given), [("car", 0.9)])]), input__box_pixels=space)
    assert found.box == pytest.approx((80, 40, 120, 60))


@pytest.mark.parametrize("space", ["letterbox", "640x640", "stretch 0x5", "camera 1 2 3"])
def test_a_bad_pixel_space_is_refused(space):
    with pytest.raises(InputError, match=r"input.box_pixels reads as"):
        samples.parameters_with(input__box_pixels=space)


def test_boxes_of_another_frame_or_off_the_image_are_named(caplog):
    message = samples.boxes([(900.0, 500.0, 50.0, 50.0, [])] * 6)
    boxes_read(replace(message, header=samples.header(frame_id="rgb")))
    assert "frame_id is 'rgb' but the left image's is 'left_optical'" in caplog.text
    assert "6 of the last 6 lie outside" in caplog.text


@pytest.mark.parametrize(
    ("byte", "names", "label"),
    [
        ("\x03", "", "car"),
        ("\x01", "", "person"),
        ("\x08", "", "truck"),
        ("\x12", "", "dog"),
        ("\x10", "", "class 16"),
        ("\t", ",,,,,,,,,Van", "van"),
    ],
)
def test_a_class_id_of_one_raw_byte_is_its_number(byte, names, label):
    message = samples.boxes([(20.0, 20.0, 5.0, 5.0, [(byte, 0.9)])])
    assert boxes_from_message(message, samples.parameters_with(input__class_names=names))[0].label == label


def blank(type_name, **given):
    def zero(kind):
        node, details = kind
        return {"NAME": blank, "BASE": lambda base: "" if base[0] == "string" else 0}.get(
            node.name, lambda _: []
        )(details)

    fields = standard_types().fielddefs[type_name][1]
    return new(type_name, **{name: zero(kind) for name, kind in fields} | given)


def test_yolo_msgs_give_boxes_and_keypoints(tmp_path):
    def yolo(stamp_ns):
        found = blank("yolo_msgs/msg/Detection", class_id=0, class_name="Person", score=0.8)
        found.bbox.center.position.x, found.bbox.center.position.y = 40.0, 30.0
        found.bbox.size.x, found.bbox.size.y = 10.0, 20.0
        point = new("yolo_msgs/msg/Point2D", x=38.0, y=25.0)
        found.keypoints.data = [new("yolo_msgs/msg/KeyPoint2D", id=6, point=point, score=0.7)]
        return new("yolo_msgs/msg/DetectionArray", header=samples.header(stamp_ns), detections=[found])

    messages = [*drive(range(1), extras=False), ("/yolo/detections", yolo(stamp_of(0)))]
    ((found,),) = (frame.boxes for frame in read_bag(write_bag(tmp_path / "bag", messages)))
    assert (found.label, found.score, found.box) == ("person", 0.8, (35, 20, 45, 40))
    assert found.keypoints == (("face_left_shoulder", 38, 25, 0.7),)


def test_boxes_stamped_on_publishing_are_named_with_the_tolerance_that_mends_them(tmp_path, caplog):
    messages = []
    for number in range(6):
        late = samples.boxes([(20.0, 30.0, 10.0, 8.0, [])], stamp_of(number) + 35 * MS)
        messages += [*drive([number], extras=False), ("/boxes", late)]
    bag = write_bag(tmp_path / "bag", messages)
    assert not any(frame.boxes for frame in read_bag(bag))
    assert "35 ms after the images" in caplog.text and "input.sync_tolerance_s to 0.045" in caplog.text
    assert all(frame.boxes for frame in read_bag(bag, input__sync_tolerance_s=0.045))


def test_a_rig_on_its_head_gives_the_upright_pair_and_boxes():
    left, right = samples.views(0, WIDE_RIG.width_px, WIDE_RIG.height_px)
    upright = replace(WIDE_RIG, cx_px=150.0, cx_right_px=152.0, cy_px=90.0)
    upside_down = replace(upright, cx_px=319 - 152.0, cx_right_px=319 - 150.0, cy_px=199 - 90.0)
    mount = upright.vehicle_from_camera @ Transform(np.diag([-1.0, -1.0, 1.0]), np.array([0.3, 0, 0]))
    camera = samples.stereo_input(samples.infos(upside_down), tree=samples.transforms(left_optical=mount))
    pair = camera.pair(samples.image(right[::-1, ::-1]), samples.image(left[::-1, ::-1]))
    assert np.array_equal(pair.left, left) and np.array_equal(pair.right, right)
    assert pair.rig.optics == pytest.approx(upright.optics)
    assert pair.rig.vehicle_from_camera.apply(np.eye(3)) == pytest.approx(
        upright.vehicle_from_camera.apply(np.eye(3))
    )
    (found,) = camera.boxes(
        samples.boxes([(319 - 100.0 + samples.DISPARITY_PX, 199 - 50.0, 40.0, 30.0, [])]), pair
    )
    assert found.box == pytest.approx((80, 35, 120, 65))


def odometry_read(twist, speed_m_s=13.0, rate_hz=50, jump_m=0.0):
    """One second on a bend. `twist` takes the speed and the heading."""
    reader, read = OdometryReader(StaticTransforms()), []
    for step in range(rate_hz):
        heading = 1 + 0.1 * step / rate_hz
        place = speed_m_s / 0.1 * np.exp(1j * heading) / 1j + jump_m * (step > rate_hz / 2)
        told = Odometry(stamp_of(0) + step * 10**9 // rate_hz, *twist(speed_m_s, heading))
        message = odometry_message(new, told, "base_link")
        pose = message.pose.pose
        pose.position.x, pose.position.y = place.real, place.imag
        pose.orientation.z, pose.orientation.w = np.sin(heading / 2), np.cos(heading / 2)
        read.append(reader.read(message, Parameters()))
    return [(one.forward_m_s, one.left_m_s, one.yaw_rate_rad_s) for one in read if one]


@pytest.mark.parametrize("rate_hz", [10, 50])
@pytest.mark.parametrize(
    ("twist", "words"),
    [
        (lambda speed, heading: (0, 0, 0), "twist is empty"),
        (
            lambda speed, heading: (speed * np.cos(heading), speed * np.sin(heading), 0.1),
            "in the world's axes",
        ),
    ],
)
def test_a_twist_that_its_own_pose_refutes_is_never_used(caplog, twist, words, rate_hz):
    read = odometry_read(twist, rate_hz=rate_hz)
    assert len(read) >= 0.75 * rate_hz and words in caplog.text
    assert read == [pytest.approx((13, 0, 0.1), abs=0.01)] * len(read)


def test_a_twist_with_no_sign_is_named_and_the_pose_gives_the_direction(caplog):
    read = odometry_read(lambda speed, heading: (abs(speed), 0, 0.1), speed_m_s=-3.0)
    assert "twist has no sign" in caplog.text and read[-1] == pytest.approx((-3, 0, 0.1), abs=0.01)


@pytest.mark.parametrize("speed_m_s", [0.0, 13.0])
def test_a_sound_twist_is_kept_through_a_jump_of_the_pose(caplog, speed_m_s):
    read = odometry_read(lambda speed, heading: (speed, 0, 0.1), speed_m_s, jump_m=5.0)
    assert set(read) == {(speed_m_s, 0, 0.1)} and len(read) >= 40 and not caplog.text


def test_radar_without_stamps_is_named_and_doppler_may_be_called_v():
    cloud = samples.cloud(["x", "y", "v"], [(30, 0, -4)], frame_id="base_link")
    assert radar_from_message(cloud, StaticTransforms(), Parameters()).velocities_m_s.tolist() == [[-4, 0, 0]]
    with pytest.raises(InputError, match="radar's stamps are zero"):
        radar_from_message(replace(cloud, header=samples.header(0)), StaticTransforms(), Parameters())


@pytest.mark.parametrize(
    ("names", "gap_ms"),
    [
        (("1700000000000000000", "1700000000200000000"), 200),
        (("left_1700000000000000", "left_1700000000200000"), 200),
        (("1700000000000", "1700000000200"), 200),
        (("1700000000.000000", "1700000000.200000"), 200),
        (("1700000000_900000000", "1700000001_100000000"), 200),
        (("0000000520000000000", "0000000520200000000"), 200),
        (("0.000", "0.200"), 200),
        (("2018-07-11-14-50-59-900", "2018-07-11-14-51-00-100"), 200),
        (("20240101T101010.5", "20240101T101010.7"), 200),
        (("000001", "000002"), None),
        (("1000000001", "1000000002"), None),
    ],
)
def test_times_come_from_file_names(names, gap_ms):
    stamps_ns = list(stamps_in_names([Path(f"{name}.png") for name in names]))
    assert np.diff(stamps_ns).tolist() == ([gap_ms * MS] if gap_ms else [])


def test_tracklets_give_the_labels_that_were_projected_from_them(data, tmp_path):
    source = data / "kitti_drive_0001"
    for entry in source.iterdir():
        if entry.name != "labels.txt":
            (tmp_path / entry.name).symlink_to(entry)
    expected, found = (open_recording(str(path), Parameters()) for path in (source, tmp_path))
    for index in (0, 30, 60, 100):
        theirs, ours = ({one.id: one for one in each.truth(index)} for each in (expected, found))
        assert theirs.keys() <= ours.keys() and theirs
        for number, one in theirs.items():
            assert (ours[number].label, ours[number].depth_m) == (
                one.label,
                pytest.approx(one.depth_m, abs=0.05),
            )
            assert ours[number].box == pytest.approx(one.box, abs=3)


def test_an_empty_config_gets_a_warning(tmp_path, caplog):
    (tmp_path / "empty.yaml").write_text("# nothing\n")
    assert load_parameters(tmp_path / "empty.yaml") == Parameters() and "empty.yaml is empty" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            '{"format": "stereo_ranging calibration", "version": 2, "rig": {"width_px": "96"}}',
            "width_px of rig is '96'",
        ),
        ('{"format": "stereo_ranging calibration", "version": "2"}', "version of the file is '2'"),
        ("cam0:\n  intrinsics: []", "is a camera calibration.*--camera-calibration"),
    ],
)
def test_a_saved_calibrations_fault_is_named_by_its_key(tmp_path, text, cause):
    (tmp_path / "saved").write_text(text)
    with pytest.raises(InputError, match=cause):
        CalibrationFile(tmp_path / "saved", "template").load(RIG)
