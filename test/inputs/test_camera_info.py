from dataclasses import replace

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inputs.samples import (
    CAMERA_MOUNT,
    RIG,
    WIDE_RIG,
    image,
    infos,
    middle_error,
    mounts_message,
    new,
    raw_camera,
    stereo_input,
    transforms,
    views,
)

from stereo_ranging.conversions.mounts import StaticTransforms
from stereo_ranging.conversions.stereo_input import StereoInput, names_rectified_images
from stereo_ranging.core.geometry import BODY_FROM_OPTICAL, Transform
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.ros.messages.sensors import tf_message

WIDE_VIEWS = views(0, WIDE_RIG.width_px, WIDE_RIG.height_px)


def pair_of(camera, images=None, **fields):
    return camera.pair(*(image(grey, **fields) for grey in images or views()))


def infos_with_shifts(left_shift, right_shift, rig=RIG):
    left, right = infos(rig)
    left.p[3], right.p[3] = left_shift, right_shift
    return left, right


def test_baseline_counts_both_cameras():
    kitti = replace(RIG, fx_px=721.5377, fy_px=721.5377)
    rig = pair_of(stereo_input(infos_with_shifts(44.85728, -339.5242, kitti))).rig
    assert rig.baseline_m == pytest.approx(0.5327, abs=1e-4)


@given(st.floats(100, 5000), st.floats(0.02, 3), st.floats(-40, 40))
def test_a_rig_comes_back_from_its_messages(focal_px, baseline_m, shift_px):
    sent = replace(RIG, fx_px=focal_px, baseline_m=baseline_m, cx_right_px=RIG.cx_px + shift_px)
    rig = pair_of(stereo_input(infos(sent))).rig
    for name in (
        "width_px",
        "height_px",
        "fx_px",
        "fy_px",
        "cx_px",
        "cy_px",
        "cx_right_px",
        "camera_frame_id",
    ):
        assert getattr(rig, name) == getattr(sent, name)
    assert rig.baseline_m == pytest.approx(baseline_m, rel=1e-15)
    assert np.array_equal(rig.vehicle_from_camera.rotation, CAMERA_MOUNT.rotation)
    assert np.array_equal(rig.vehicle_from_camera.translation_m, CAMERA_MOUNT.translation_m)


@pytest.mark.parametrize(
    ("shift", "message"),
    [
        (0.0, "of 0 m: the cameras were calibrated one by one"),
        (60.0, "of -0.3 m: left and right are swapped"),
        (-60_000.0, "of 300 m: .* millimetres"),
        (-0.3, "of 0.0015 m: .* not multiplied by fx"),
    ],
)
def test_an_invalid_baseline_is_named_and_can_be_overridden(shift, message):
    with pytest.raises(InputError, match=f"baseline {message}.*camera.baseline_m"):
        pair_of(stereo_input(infos_with_shifts(0.0, shift)))
    assert (
        pair_of(stereo_input(infos_with_shifts(0.0, shift), camera__baseline_m=0.25)).rig.baseline_m == 0.25
    )


def test_camera_info_holds_whatever_its_stamp_until_it_changes():
    camera = stereo_input(infos(stamp_ns=0))
    rig = pair_of(camera).rig
    camera.add_info("right", infos(stamp_ns=5)[1])
    assert pair_of(camera).rig is rig
    camera.add_info("right", infos(replace(RIG, baseline_m=0.5))[1])
    assert pair_of(camera).rig.baseline_m == 0.5


def test_missing_camera_info_is_named():
    camera = StereoInput(Parameters(), transforms(), "left/image_rect")
    camera.add_info("left", infos()[0])
    with pytest.raises(InputError, match="no camera_info has come for the right camera"):
        pair_of(camera)
    camera.use_rig(RIG)
    assert pair_of(camera).rig is RIG


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_an_uncalibrated_camera_is_refused(value):
    blank = replace(infos()[0], width=0, height=0, p=np.full(12, value), k=np.zeros(9), r=np.zeros(9))
    with pytest.raises(InputError, match="the left camera is not calibrated"):
        pair_of(stereo_input([blank, blank]))


def test_cameras_calibrated_apart_are_refused():
    with pytest.raises(InputError, match=r"200, 200, 31.5 on the left and 203, 200, 31.5 on the right"):
        pair_of(stereo_input([infos()[0], infos(replace(RIG, fx_px=203.0))[1]]))


def test_calibration_for_another_size_is_refused():
    with pytest.raises(InputError, match=r"left image is 96x64 but its calibration .* 320x200"):
        pair_of(stereo_input(infos(WIDE_RIG)))


def test_binning_and_roi_move_points_as_they_move_pixels():
    roi = new(
        "sensor_msgs/msg/RegionOfInterest", x_offset=40, y_offset=20, height=128, width=192, do_rectify=False
    )
    rig = pair_of(
        stereo_input([replace(info, binning_x=2, binning_y=2, roi=roi) for info in infos(WIDE_RIG)])
    ).rig
    # The full image's pixels 100 and 101 make up binned pixel 30.
    point_m = WIDE_RIG.vehicle_points(np.array([100.5, 60.5]), np.array(25.0))
    assert rig.project(point_m)[0] == pytest.approx([30, 20])
    assert (rig.fx_px, rig.baseline_m) == pytest.approx((100, 0.3))


def test_raw_images_are_rectified():
    camera_infos, raw = raw_camera()
    pair = pair_of(stereo_input(camera_infos, "left/image_raw"), raw)
    assert middle_error(raw[0], WIDE_VIEWS[0]) > 15
    assert middle_error(pair.left, WIDE_VIEWS[0]) < 1.5 and middle_error(pair.right, WIDE_VIEWS[1]) < 1.5


def test_fisheye_images_are_rectified():
    info = infos(WIDE_RIG)[0]
    distortion, matrix = np.array([0.02, -0.01, 0.0, 0.0]), info.k.reshape(3, 3)
    grid = np.dstack(np.meshgrid(np.arange(320.0), np.arange(200.0)))
    sources = cv2.fisheye.undistortPoints(grid.reshape(-1, 1, 2), matrix, distortion, P=matrix)
    raw = [
        cv2.remap(view, sources.reshape(grid.shape).astype("f4"), None, cv2.INTER_CUBIC)
        for view in WIDE_VIEWS
    ]
    camera_infos = [replace(each, distortion_model="equidistant", d=distortion) for each in infos(WIDE_RIG)]
    assert middle_error(pair_of(stereo_input(camera_infos, "left/image_raw"), raw).left, WIDE_VIEWS[0]) < 1.5


def test_rectified_images_are_left_alone_though_camera_info_has_distortion(caplog):
    assert np.array_equal(pair_of(stereo_input(raw_camera()[0]), WIDE_VIEWS).left, WIDE_VIEWS[0])
    assert not caplog.text


def test_rectified_images_named_raw_are_known_by_their_rows(caplog):
    camera_infos, _ = raw_camera()
    assert np.array_equal(
        pair_of(stereo_input(camera_infos, "left/image_raw"), WIDE_VIEWS).left, WIDE_VIEWS[0]
    )
    assert "rows agree already" in caplog.text
    forced_raw = pair_of(stereo_input(camera_infos, camera__images="raw"), WIDE_VIEWS)
    assert middle_error(forced_raw.left, WIDE_VIEWS[0]) > 15


@pytest.mark.parametrize(
    ("topic", "is_rectified"),
    [
        ("/left/image_rect_color/compressed", True),
        ("/infra1/image_rect_raw", True),
        ("/cam/leftRectified", True),
        ("/left/image_raw", False),
        ("/left/colour_corrected", False),
        ("/left/unrectified", False),
    ],
)
def test_names_of_rectified_topics(topic, is_rectified):
    assert names_rectified_images(topic) == is_rectified


def test_an_unknown_lens_model_is_refused():
    camera_infos, raw = raw_camera()
    with pytest.raises(InputError, match="'double_sphere'"):
        pair_of(
            stereo_input([replace(info, distortion_model="double_sphere") for info in camera_infos], "raw"),
            raw,
        )


def test_the_mount_is_found_through_any_chain_and_may_come_late():
    tree = StaticTransforms()
    camera = stereo_input(tree=tree)
    assert pair_of(camera).rig.vehicle_from_camera.translation_m.tolist() == [0, 0, 1.5]
    assert "'left_optical' in 'base_link'" in camera.mount_warning
    roof = Transform.from_roll_pitch_yaw((0, 0.1, 0.5), (1, 0, 2))
    tree.add(tf_message(new, 1, "/roof", {"base_link": roof.inverse()}))
    tree.add(tf_message(new, 1, "roof", {"left_optical": roof.inverse() @ CAMERA_MOUNT}))
    rig = pair_of(camera, frame_id="/left_optical").rig
    assert rig.vehicle_from_camera.translation_m == pytest.approx(CAMERA_MOUNT.translation_m)
    assert rig.vehicle_from_camera.rotation == pytest.approx(BODY_FROM_OPTICAL)
    assert not camera.mount_warning
    tree.add(mounts_message(lidar=roof))
    assert pair_of(camera).rig is rig


def test_parameters_stand_in_for_tf_or_override_it():
    mount = {"camera__z_m": 2.0, "camera__pitch_deg": 45.0}
    for camera in (
        stereo_input(tree=StaticTransforms(), **mount),
        stereo_input(camera__mount="parameters", **mount),
    ):
        ahead_m = pair_of(camera).rig.vehicle_from_camera.apply(np.array([0, 0, 2 * np.sqrt(2)]))
        assert ahead_m == pytest.approx([2, 0, 0])
        assert not camera.mount_warning
    assert pair_of(stereo_input(**mount)).rig.vehicle_from_camera.translation_m[2] == 1.7


@pytest.mark.parametrize(("roll_rad", "view"), [(0.0, "look at the sky"), (np.pi, "look at the ground")])
def test_a_body_frame_given_as_optical_is_named(roll_rad, view):
    tree = transforms(camera_link=Transform.from_roll_pitch_yaw((roll_rad, 0.05, 0), (1, 0, 1.5)))
    with pytest.raises(InputError, match=f"'camera_link' is a body frame.*{view}"):
        pair_of(stereo_input(tree=tree), frame_id="camera_link")


def test_a_camera_that_would_look_sideways_is_named():
    camera = stereo_input(
        tree=transforms(left_optical=Transform.from_roll_pitch_yaw((-np.pi / 2, 0, 0), (0, 0, 1)))
    )
    pair_of(camera)
    assert "looks sideways" in camera.mount_warning


def test_a_camera_may_look_backward():
    backward = Transform.from_roll_pitch_yaw((0, 0, np.pi), (0, 0, 0)) @ CAMERA_MOUNT
    rig = pair_of(stereo_input(tree=transforms(left_optical=backward))).rig
    assert rig.vehicle_from_camera.rotation[:, 2] == pytest.approx([-1, 0, 0])


def test_a_tf_cycle_or_a_zero_rotation_places_nothing():
    tree = transforms(left_optical=CAMERA_MOUNT)
    tree.add(tf_message(new, 1, "left_optical", {"base_link": CAMERA_MOUNT.inverse()}))
    broken = mounts_message(radar=Transform.identity())
    broken.transforms[0].transform.rotation.w = 0.0
    tree.add(broken)
    assert tree.lookup("base_link", "radar") is None


@pytest.mark.parametrize("baseline_m", [54, 0.00054])
def test_a_stated_baseline_must_be_plausible_too(baseline_m):
    with pytest.raises(InputError, match=f"camera.baseline_m is {baseline_m}, .* in metres"):
        pair_of(stereo_input(camera__baseline_m=baseline_m))
