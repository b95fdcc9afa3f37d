"""Calibrations that are transposed or name no lens model, and those of EuRoC, a ZED and KITTI tracking."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
import yaml
from inputs import samples
from inputs.camera_files import (
    DISTORTIONS,
    INTRINSICS,
    SIZE_PX,
    camchain,
    matrix,
    opencv_entries,
    photographed,
    right_from_left,
    write_opencv,
)
from inputs.test_camera_files import WALL_M, assert_sees_the_wall, folders, video
from inputs.test_folders import LEFT_P, RIGHT_P, car, opened, shows, write, write_yaml

from stereo_ranging.conversions.camera_files.reading import cameras_in, models_for
from stereo_ranging.conversions.camera_model import CameraModel
from stereo_ranging.core.geometry import rotation_by
from stereo_ranging.errors import InputError

BLANK = [np.full(SIZE_PX[::-1], 90, np.uint8)] * 2


def first_pair(path):
    return next(opened(path).frames()).pair


def live_pair(camera, images):
    return camera.pair(*map(samples.image, images))


def with_file(path):
    return samples.stereo_input(camera__calibration_file=str(path))


def transposing(entries, *keys):
    return entries | {key: entries[key].T.copy() for key in keys}


@pytest.mark.parametrize("keys", [("M1", "M2", "R"), ("M1", "M2"), ("R",), ()])
def test_matlabs_matrices_are_read_whichever_were_left_transposed(tmp_path, caplog, keys):
    write_opencv(tmp_path / "stereo.yml", transposing(opencv_entries("radtan"), *keys))
    assert_sees_the_wall(first_pair(folders(tmp_path, photographed("radtan", WALL_M))))
    assert ("R is transposed" in caplog.text) == ("R" in keys)
    assert "distortion_model" not in caplog.text


@pytest.mark.parametrize("source", ["camera_info", "files"])
@pytest.mark.parametrize("is_r_transposed", [False, True])
def test_transposed_matrices_of_raw_ros_cameras_are_read(tmp_path, source, is_r_transposed):
    camera_infos, raw = samples.raw_camera()
    expected = live_pair(samples.stereo_input(camera_infos, "left/image_raw"), raw)
    written = [
        replace(
            info,
            k=info.k.reshape(3, 3).T.ravel(),
            p=info.p.reshape(3, 4).T.ravel(),
            r=info.r.reshape(3, 3).T.ravel() if is_r_transposed else info.r,
        )
        for info in camera_infos
    ]
    if source == "files":
        write_yaml(tmp_path, written)
        pair = first_pair(folders(tmp_path, raw))
    else:
        pair = live_pair(samples.stereo_input(written, "left/image_raw"), raw)
    assert np.array_equal(pair.left, expected.left) and np.array_equal(pair.right, expected.right)
    assert pair.rig.baseline_m == pytest.approx(samples.RIG.baseline_m)


@pytest.mark.parametrize("seed", range(10))
def test_every_order_of_k_and_p_gives_the_same_camera(seed):
    fx, fy, cx, cy, tx, ty = np.random.default_rng(seed).uniform(1, 2000, 6)
    intrinsics = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])
    translation = np.array([-tx, ty, 0]) * (seed % 2)
    projection = np.c_[intrinsics, translation]
    for written_k in (intrinsics, intrinsics.T):
        for written_p in (projection, projection.T, np.c_[intrinsics.T, translation]):
            camera = CameraModel.as_written(SIZE_PX, written_p.ravel(), written_k.ravel(), np.eye(3), [], "")
            assert np.array_equal(camera.projection, projection)
            assert np.array_equal(camera.intrinsics, intrinsics)


@pytest.mark.parametrize("has_rectification", [False, True])
@pytest.mark.parametrize("model", ["radtan", "equidistant"])
def test_the_images_tell_a_fisheye_from_a_pinhole(tmp_path, model, has_rectification):
    entries = opencv_entries(model)
    write_opencv(tmp_path / "stereo.yml", entries)
    if has_rectification:
        for side, camera in zip("12", cameras_in(tmp_path), strict=False):
            entries |= {f"R{side}": camera.rotation, f"P{side}": camera.projection}
        write_opencv(tmp_path / "stereo.yml", entries)
    camera = samples.stereo_input(topic="left/image_raw", camera__calibration_file=str(tmp_path))
    assert_sees_the_wall(live_pair(camera, photographed(model, WALL_M)))
    assert ("distortion_model" in str(camera.findings.standing)) == (model == "equidistant")


@pytest.mark.parametrize(
    ("model", "keys", "cause"),
    [("equidistant", (), "add distortion_model"), ("radtan", ("M1", "M2", "R"), "R may be transposed")],
)
def test_pairs_are_refused_until_one_settles_what_the_file_cannot(tmp_path, model, keys, cause):
    write_opencv(tmp_path / "stereo.yml", transposing(opencv_entries(model), *keys))
    with pytest.raises(InputError, match=cause):
        first_pair(folders(tmp_path, BLANK))
    camera = with_file(tmp_path)
    with pytest.raises(InputError, match=cause):
        live_pair(camera, BLANK)
    assert_sees_the_wall(live_pair(camera, photographed(model, WALL_M)))
    assert live_pair(camera, BLANK).rig is camera.rig


@pytest.mark.parametrize(
    "change",
    [
        {"D1": np.zeros((1, 4)), "D2": np.zeros((1, 4))},
        {"D1": np.array([[-0.3, 0.1, 0, 0]]), "D2": np.array([[-0.3, 0.1, 0, 0]])},
        {"distortion_model": "Plumb Bob"},
        {"distortion_model": "FISHEYE"},
    ],
)
def test_four_coefficients_need_no_images_where_the_file_tells(tmp_path, change):
    write_opencv(tmp_path / "stereo.xml", opencv_entries("equidistant") | change)
    camera = with_file(tmp_path)
    assert live_pair(camera, BLANK).rig.baseline_m == pytest.approx(0.3, abs=1e-4)
    assert not camera.findings.standing


@pytest.mark.parametrize(
    ("stated_rad", "true_rad"),
    [((0.002, 0, 0), (-0.002, 0, 0)), ((0.015, 0, 0.004), (0.015, 0, -0.004))],
    ids=["pitch", "roll"],
)
def test_a_rig_that_has_drifted_does_not_pass_for_a_transposed_rotation(tmp_path, stated_rad, true_rad):
    """Transposing would mend the one angle that has drifted."""
    entries = {"M1": matrix(0), "M2": matrix(0), "D1": np.zeros((1, 5)), "D2": np.zeros((1, 5))}
    pose = {"R": rotation_by(np.array(stated_rad)), "T": np.array([[-0.3, 0, 0]])}
    write_opencv(tmp_path / "stereo.yml", entries | pose)
    left, right = samples.views(0, *SIZE_PX)
    turn = matrix(0) @ rotation_by(np.array(true_rad)) @ np.linalg.inv(matrix(0))
    camera = with_file(tmp_path)
    live_pair(camera, [left, cv2.warpPerspective(right, turn, SIZE_PX)])
    assert "transposed" not in str(camera.findings.standing)


def test_vectors_in_xml_may_be_plain_sequences(tmp_path):
    entries = opencv_entries("radtan")
    vectors = "".join(
        f"<{key}>\n  {' '.join(map(str, entries.pop(key).ravel()))}</{key}>" for key in ("T", "D1", "D2")
    )
    write_opencv(path := tmp_path / "stereo.xml", entries)
    write(path, path.read_text().replace("</opencv_storage>", f"{vectors}</opencv_storage>"))
    assert_sees_the_wall(first_pair(folders(tmp_path, photographed("radtan", WALL_M))))


def test_opencvs_yaml_may_begin_with_a_comment_and_hold_flat_arrays(tmp_path):
    entries = opencv_entries("radtan")
    write_opencv(path := tmp_path / "stereo.yml", entries | {"T": entries["T"].ravel()})
    _, _, body = path.read_text().partition("\n")
    write(path, f"# The front rig\n%YAML:1.0\n{body}")
    assert_sees_the_wall(live_pair(with_file(path), photographed("radtan", WALL_M)))


def test_a_models_name_may_be_in_capitals_and_a_pose_transposed(tmp_path):
    document = yaml.safe_load(camchain("equidistant"))
    for camera in document.values():
        camera |= {"camera_model": "PINHOLE", "distortion_model": "Equidistant"}
    document["cam1"]["T_cn_cnm1"] = right_from_left().T.tolist()
    write(tmp_path / "camchain.yaml", yaml.safe_dump(document))
    assert_sees_the_wall(first_pair(folders(tmp_path, photographed("equidistant", WALL_M))))
    camera_infos, raw = samples.raw_camera()
    capitals = [replace(info, distortion_model="PLUMB_BOB") for info in camera_infos]
    pairs = [live_pair(samples.stereo_input(each, "image_raw"), raw) for each in (camera_infos, capitals)]
    assert np.array_equal(pairs[0].left, pairs[1].left)


@pytest.fixture
def euroc(tmp_path):
    body_from_left = np.eye(4)
    body_from_left[:3] = np.c_[rotation_by(np.array([0.1, -0.2, 1.5])), (0.02, -0.06, 0.01)]
    poses = body_from_left, body_from_left @ np.linalg.inv(right_from_left())
    for side, image in enumerate(photographed("radtan", WALL_M)):
        sensor = {
            "T_BS": {"cols": 4, "rows": 4, "data": poses[side].ravel().tolist()},
            "resolution": list(SIZE_PX),
            "camera_model": "pinhole",
            "intrinsics": list(INTRINSICS[side]),
            "distortion_model": "radial-tangential",
            "distortion_coefficients": list(DISTORTIONS["radtan"][side]),
        }
        camera = tmp_path / f"mav0/cam{side}"
        write(camera / "sensor.yaml", yaml.safe_dump(sensor))
        write(camera / "data.csv", "#timestamp [ns],filename\r\n5000000000,0.png\r\n5050000000,1.png\r\n")
        for number in (0, 1):
            write(camera / f"data/{number}.png", image)
    return tmp_path


@pytest.mark.parametrize("part", ["", "mav0"])
def test_a_euroc_folder_is_read_with_its_calibration_and_times(euroc, part):
    first, second = (frame.pair for frame in opened(euroc / part).frames())
    assert_sees_the_wall(first)
    assert second.stamp_ns - first.stamp_ns == 50 * samples.MS


def test_either_sensor_yaml_serves_as_the_calibration_file_and_a_missing_one_is_named(euroc):
    for side in (0, 1):
        camera = with_file(euroc / f"mav0/cam{side}/sensor.yaml")
        assert_sees_the_wall(live_pair(camera, photographed("radtan", WALL_M)))
    (euroc / "mav0/cam1/sensor.yaml").unlink()
    with pytest.raises(InputError, match=r"cam1/sensor\.yaml is missing"):
        opened(euroc)


ZED_VGA_PX = (672, 376)
ZED_KEYS = {"radtan": ("k1", "k2", "p1", "p2"), "equidistant": ("k1", "k2", "k3", "k4")}


def zed_conf(model="radtan", has_finer_lens=False):
    def section(name, keys, values):
        return f"[{name}]\n" + "".join(f"{key}={value}\n" for key, value in zip(keys, values, strict=True))

    text = ""
    for side, name in enumerate(("LEFT", "RIGHT")):
        keys, lens = ZED_KEYS[model], DISTORTIONS[model][side]
        text += section(f"{name}_DISTO", keys, lens) * has_finer_lens
        for resolution, scale in (("2K", 4), ("HD", 2), ("VGA", 1)):
            values = *np.multiply(INTRINSICS[side], scale), *np.multiply(lens, not has_finer_lens)
            text += section(f"{name}_CAM_{resolution}", ("fx", "fy", "cx", "cy", *keys), values)
    x_mm, y_mm, z_mm = right_from_left()[:3, 3] * 1000
    text += section("STEREO", ("BaseLine", "TY", "TZ"), (-x_mm, y_mm, z_mm))
    for key, angle in zip(
        ("RX", "CV", "RZ"), cv2.Rodrigues(right_from_left()[:3, :3])[0].ravel(), strict=True
    ):
        text += "".join(f"{key}_{resolution} = {angle}\n" for resolution in ("2K", "HD", "VGA"))
    return text


@pytest.mark.parametrize(
    ("model", "has_finer_lens", "decimal_mark"),
    [("radtan", False, "."), ("radtan", True, ","), ("equidistant", False, ".")],
)
def test_a_zeds_factory_file_rectifies_its_video_and_its_topic(tmp_path, model, has_finer_lens, decimal_mark):
    write(tmp_path / "SN1.conf", zed_conf(model, has_finer_lens).replace(".", decimal_mark))
    both = np.hstack(photographed(model, WALL_M, ZED_VGA_PX))
    assert_sees_the_wall(first_pair(video(tmp_path / "drive.avi", [both])))
    message = samples.image(both)
    assert_sees_the_wall(with_file(tmp_path / "SN1.conf").pair(message, message))


def test_the_images_size_chooses_a_zeds_resolution(tmp_path):
    write(tmp_path / "SN1.conf", zed_conf())
    cameras = cameras_in(tmp_path)
    assert [models_for(cameras, size)[0].fx_px for size in ((1280, 720), (2208, 1242))] == [796, 1592]
    with pytest.raises(InputError, match=r"are 480x320, but .* is for 672x376, 1280x720, 2208x1242"):
        first_pair(folders(tmp_path, BLANK))


def test_a_factory_file_beside_rectified_images_is_named(tmp_path, caplog):
    write(tmp_path / "SN1.conf", zed_conf())
    first_pair(folders(tmp_path, samples.views(0, *ZED_VGA_PX)))
    assert "describes raw images" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("BaseLine", "Base", r"Baseline is missing from \[STEREO\]"),
        ("[RIGHT_CAM_HD]", "[RIGHT]", r"fx is missing from \[RIGHT_CAM_HD\]"),
        ("cx=236.0", "cx=wide", r"cx of \[LEFT_CAM_VGA\] holds 'wide'"),
        ("RZ_HD", "RZ_FHD", r"RZ_HD is missing from \[STEREO\]"),
        ("fy=", "fx=", "already exists"),
    ],
)
def test_a_bad_factory_file_is_named(tmp_path, old, new, cause):
    write(tmp_path / "SN1.conf", zed_conf().replace(old, new))
    with pytest.raises(InputError, match=f"SN1.conf.*{cause}"):
        with_file(tmp_path / "SN1.conf")


def write_tracking_sequence(split, name):
    for number in (2, 3):
        for camera, grey in zip(("image_02", "image_03"), samples.views(number), strict=True):
            write(split / camera / name / f"{number:06d}.png", grey)
    write(
        split / f"calib/{name}.txt",
        f"P2: {LEFT_P}\nP3: {RIGHT_P}\nR_rect 1 0 0 0 1 0 0 0 1\n"
        "Tr_velo_cam 0 -1 0 0 0 0 -1 0 1 0 0 0\nTr_imu_velo 1 0 0 0 0 1 0 0 0 0 1 0\n",
    )
    write(split / f"label_02/{name}.txt", "".join(f"{number} 7 {car(20 + number)}\n" for number in range(4)))
    write(split / f"oxts/{name}.txt", "".join(f"{'0 ' * 8}{10 + n} {'0 ' * 21}\n" for n in range(4)))


@pytest.mark.parametrize("part", ["", "training", "training/image_02", "training/image_03/0003"])
def test_a_kitti_tracking_folder_is_read_with_its_labels_and_odometry(tmp_path, part):
    write_tracking_sequence(tmp_path / "training", "0003")
    recording = opened(tmp_path / part)
    first, second = recording.frames()
    assert shows(first, 2) and shows(second, 3) and first.pair.rig.baseline_m == 0.5
    assert second.pair.stamp_ns - first.pair.stamp_ns == 100 * samples.MS
    assert [frame.odometry[0].forward_m_s for frame in (first, second)] == pytest.approx([12, 13])
    (truth,) = recording.truth(1)
    assert (truth.id, truth.depth_m, truth.velocity_m_s[0]) == pytest.approx((7, 21, 10))


def test_several_tracking_sequences_are_listed(tmp_path):
    for name in ("0003", "0004"):
        write_tracking_sequence(tmp_path / "training", name)
    with pytest.raises(InputError, match="training/image_02/0003, training/image_02/0004"):
        opened(tmp_path)
    assert "sequence 0004" in opened(tmp_path / "training/image_02/0004").description
