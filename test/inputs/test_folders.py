"""KITTI's two layouts, and left/ and right/ folders."""

import shutil
from math import pi

import cv2
import numpy as np
import pytest
import yaml
from inputs import samples

from stereo_ranging.errors import InputError
from stereo_ranging.recordings.opening import open_recording

LEFT_P = "200 0 47.5 12 0 200 31.5 0 0 0 1 0"
RIGHT_P = "200 0 47.5 -88 0 200 31.5 0 0 0 1 0"
DONT_CARE = "DontCare -1 -1 -10 1 2 3 4 -1 -1 -1 -1000 -1000 -1000 -10"


def car(depth_m, yaw_rad=-pi / 2, name="Car", truncation=0):
    """4 m long, 1 m right of the reference camera."""
    return f"{name} {truncation} 0 0 10 20 30 40 1.5 1.8 4 1 1.65 {depth_m} {yaw_rad}"


def opened(path, **values):
    return open_recording(str(path), samples.parameters_with(**values))


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, str):
        path.write_text(content)
    else:
        path.write_bytes(cv2.imencode(path.suffix.lower(), content)[1].tobytes())


def write_yaml(folder, camera_infos):
    for side, info in zip(("left", "right"), camera_infos, strict=True):
        matrices = {
            "camera_matrix": info.k,
            "distortion_coefficients": info.d,
            "rectification_matrix": info.r,
            "projection_matrix": info.p,
        }
        document = {name: {"data": values.tolist()} for name, values in matrices.items()}
        document |= {"image_width": info.width, "image_height": info.height, "distortion_model": "plumb_bob"}
        write(folder / f"{side}.yaml", yaml.safe_dump(document, default_flow_style=None))


def write_folders(folder, name="{side}-{number}.png", convert=lambda grey: grey):
    for number in (8, 9, 10):
        for side, grey in zip(("left", "right"), samples.views(number), strict=True):
            write(folder / side / name.format(side=side, number=number), convert(grey))
    write_yaml(folder, samples.infos())
    return folder


def shows(frame, number):
    left, right = samples.views(number)
    return np.array_equal(frame.pair.left, left) and np.array_equal(frame.pair.right, right)


@pytest.fixture
def objects(tmp_path):
    folder = tmp_path / "Fahrt über" / "training"
    for number in range(2):
        for camera, grey in zip(("image_2", "image_3"), samples.views(number), strict=True):
            write(folder / camera / f"00000{number}.png", grey)
        write(
            folder / f"calib/00000{number}.txt",
            f"P2: {LEFT_P}\nP3: {RIGHT_P.replace('88', str(88 + 20 * number))}\n",
        )
        write(
            folder / f"label_2/00000{number}.txt",
            f"{car(20, 0.5)}\n{car(30, name='Pedestrian')}\n{DONT_CARE}\n",
        )
    return folder


@pytest.fixture
def drive(tmp_path):
    folder = tmp_path / "2011_09_26/2011_09_26_drive_0001_sync"
    write(
        folder.parent / "calib_cam_to_cam.txt",
        f"S_rect_02: 96 64\nP_rect_02: {LEFT_P}\nP_rect_03: {RIGHT_P}\n",
    )
    write(folder / "image_02/timestamps.txt", "".join(f"2011-09-26 13:10:51.{n}00000001\n" for n in range(4)))
    write(folder / "labels.txt", "".join(f"{n} 7 {car(30 - n, truncation=n // 2)}\n" for n in range(3)))
    for number in range(4):
        for camera, grey in zip(("image_02", "image_03"), samples.views(number), strict=True):
            write(folder / camera / f"data/{number:010}.png", grey)
        write(folder / f"oxts/data/{number:010}.txt", " ".join(map(str, range(30))))
    return folder


def test_kitti_objects_are_unrelated_and_each_has_its_calibration(objects):
    frames = list(opened(objects.parent).frames())
    assert [frame.pair.rig.baseline_m for frame in frames] == [0.5, 0.6]
    assert all(frame.unrelated and shows(frame, frame.index) for frame in frames)
    assert [(box.label, box.box) for box in frames[0].boxes] == [
        ("car", (10, 20, 30, 40)),
        ("person", (10, 20, 30, 40)),
    ]
    assert frames[0].pair.rig.vehicle_from_camera.translation_m.tolist() == [0, 0, 1.65]


def test_kitti_truth_is_the_nearest_corner(objects):
    oblique, ahead, ignored = opened(objects).truth(0)
    assert oblique.depth_m == pytest.approx(20 - 2 * np.sin(0.5) - 0.9 * np.cos(0.5))
    assert ahead.position_m == pytest.approx((28, -1.06, 0.75))
    assert oblique.is_clear_vehicle and oblique.size_m == (4, 1.8, 1.5)
    assert ignored.label == "dontcare"


def test_kitti_without_labels(objects):
    shutil.rmtree(objects / "label_2")
    recording = opened(objects)
    assert not recording.has_boxes and recording.truth(0) is None and next(recording.frames()).boxes is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"P2: {LEFT_P}", "has no line for P3"),
        (f"P2: {LEFT_P}\nP3: 1 2 3", "line 2: P3 needs 12 numbers, not 3"),
        (f"P2: {LEFT_P}\nP3: {RIGHT_P.replace('.', ',')}", "line 2: '47,5' is not a number"),
        (f"P2: {RIGHT_P}\nP3: {LEFT_P}", "baseline of -0.5 m"),
        (f"P2: {LEFT_P}\nP3: {RIGHT_P}\nP2: {RIGHT_P}", "line 3, gives P2 again"),
    ],
)
def test_bad_kitti_calibration_is_named(objects, text, cause):
    for path in (objects / "calib").iterdir():
        write(path, text)
    with pytest.raises(InputError, match=f"000000.txt.*{cause}"):
        list(opened(objects).frames())


def test_missing_calibration_is_refused_on_opening(objects, drive, tmp_path):
    folders = write_folders(tmp_path / "folders")
    for recording, file in (
        (objects, objects / "calib/000001.txt"),
        (drive, drive.parent / "calib_cam_to_cam.txt"),
        (folders, folders / "right.yaml"),
    ):
        file.unlink()
        with pytest.raises(InputError, match=f"the calibration .*{file.name}"):
            opened(recording)


def test_a_kitti_drive_from_its_date_folder(drive):
    recording = opened(drive.parent)
    frames = list(recording.frames())
    assert [frame.pair.stamp_ns for frame in frames] == [1317042651_000000001 + n * 10**8 for n in range(4)]
    assert all(shows(frame, frame.index) and not frame.unrelated for frame in frames)
    assert [len(frame.boxes) for frame in frames] == [1, 1, 1, 0]
    (odometry,) = frames[1].odometry
    assert (odometry.forward_m_s, odometry.left_m_s, odometry.yaw_rate_rad_s) == (8, 9, 22)
    (truth,) = recording.truth(1)
    x_m, y_m, _ = truth.position_m
    assert (truth.id, truth.depth_m, *truth.velocity_m_s) == pytest.approx((7, 27, -10 - 22 * y_m, 22 * x_m))
    assert not recording.truth(2)[0].is_clear_vehicle


def test_an_excerpt_of_a_drive_keeps_its_stamps_and_labels(drive, caplog):
    for camera in ("image_02", "image_03"):
        (drive / camera / "data/0000000000.png").unlink()
    (drive / "oxts/data/0000000002.txt").unlink()
    recording = opened(drive)
    frames = list(recording.frames())
    assert (frames[0].index, frames[0].pair.stamp_ns, recording.truth(0)[0].depth_m) == (
        0,
        1317042651_100000001,
        27,
    )
    assert [len(frame.odometry) for frame in frames] == [1, 0, 1] and "no odometry" in caplog.text


@pytest.mark.parametrize("left", [0, 2], ids=["grey", "colour"])
def test_a_kitti_odometry_sequence(tmp_path, left):
    folder = tmp_path / "sequences/07"
    write(folder / "calib.txt", f"P{left}: {LEFT_P}\nP{left + 1}: {RIGHT_P}\n")
    write(folder / "times.txt", "0.000000e+00\n1.040000e-01\n2.500000e-01\n")
    for number in (1, 2):
        for camera, grey in enumerate(samples.views(number), start=left):
            write(folder / f"image_{camera}/{number:06}.png", grey)
    for path in (folder, tmp_path):
        first, second = opened(path).frames()
        assert shows(first, 1) and first.pair.rig.baseline_m == pytest.approx(0.5)
        assert second.pair.stamp_ns - first.pair.stamp_ns == 146_000_000


def test_several_drives_are_listed(drive):
    shutil.copytree(drive, drive.with_name("other_sync"))
    with pytest.raises(InputError, match=r"2 KITTI drives.*0001_sync, other_sync"):
        opened(drive.parent)


def test_the_real_drive(drive_13):
    recording = opened(drive_13)
    frame = next(recording.frames())
    assert recording.frame_count == 144
    assert frame.pair.rig.baseline_m == pytest.approx(0.5327, abs=1e-4)
    assert frame.odometry[0].forward_m_s == pytest.approx(11.84, abs=0.05)
    assert np.array_equal(frame.pair.left, cv2.cvtColor(frame.pair.left_colour, cv2.COLOR_BGR2GRAY))


@pytest.mark.parametrize(
    ("name", "convert"),
    [
        ("{number}.png", lambda grey: grey),
        ("{side}-{number}.PNG", lambda grey: np.dstack([grey] * 3)),
        ("{number}_{side}.png", lambda grey: grey.astype("u2") << 4),
    ],
)
def test_image_folders_in_natural_order(tmp_path, name, convert):
    folder = write_folders(tmp_path, name, convert)
    write(folder / "left/._9.png", "a file manager's notes")
    frames = list(opened(folder, input__frame_rate_hz=20).frames())
    assert [shows(frame, 8 + frame.index) for frame in frames] == [True] * 3
    assert np.diff([frame.pair.stamp_ns for frame in frames]).tolist() == [50_000_000] * 2


@pytest.mark.parametrize(("settings", "warns"), [({}, True), ({"input__frame_rate_hz": 20}, False)])
def test_a_frame_rate_that_is_only_assumed_is_named(tmp_path, caplog, settings, warns):
    opened(write_folders(tmp_path), **settings)
    assert ("frame rate assumed" in caplog.text) == warns


def test_unlike_names_pair_by_order_only_if_the_counts_agree(tmp_path):
    folder = write_folders(tmp_path)
    for path in list((folder / "right").iterdir()):
        path.rename(path.with_stem(f"{path.stem}5"))
    assert [shows(frame, 8 + frame.index) for frame in opened(folder).frames()] == [True] * 3
    (folder / "right/right-95.png").unlink()
    with pytest.raises(InputError, match=r"holds 3 images and .* 2, under unlike names"):
        opened(folder)


@pytest.mark.parametrize("spoil", [lambda path: path.unlink(), lambda path: path.write_bytes(b"junk")])
def test_a_lost_or_broken_file_costs_one_frame(tmp_path, caplog, spoil):
    spoil(write_folders(tmp_path) / "right/right-9.png")
    assert [(frame.index, shows(frame, 8 + frame.index)) for frame in opened(tmp_path).frames()] == [
        (0, True),
        (2, True),
    ]
    assert "frame 1 is skipped" in caplog.text and "skipped 1 of 3 frames" in caplog.text


def test_raw_image_folders_are_rectified(tmp_path):
    camera_infos, raw = samples.raw_camera()
    write_yaml(tmp_path, camera_infos)
    for side, grey in zip(("left", "right"), raw, strict=True):
        write(tmp_path / side / "0.png", grey)
    (frame,) = opened(tmp_path).frames()
    assert samples.middle_error(frame.pair.right, samples.views(0, 320, 200)[1]) < 1.5


def test_calibration_as_opencv_saves_it(tmp_path):
    path = write_folders(tmp_path) / "right.yaml"
    path.write_text("%YAML:1.0\n---\n" + path.read_text().replace("_matrix:", "_matrix: !!opencv-matrix"))
    assert next(opened(tmp_path).frames()).pair.rig.baseline_m == 0.3


def test_calibration_as_an_editor_saves_it(tmp_path):
    path = write_folders(tmp_path) / "right.yaml"
    text = path.read_text().replace("-60.0", "-6e1").replace("200.0", "200").replace("96", "96.0")
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert next(opened(tmp_path).frames()).pair.rig.baseline_m == 0.3


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            "projection_matrix",
            "projection_matrx",
            "unknown key 'projection_matrx'; the nearest known one is projection_m",
        ),
        ("-60.0", "-60,0", "projection_matrix needs a list of 12 numbers"),
        ("-60.0", "sixty", "holds 'sixty' where a number belongs"),
        ("image_width: 96", "", "image_width is missing"),
    ],
)
def test_a_slip_in_a_calibration_file_is_named(tmp_path, old, new, cause):
    path = write_folders(tmp_path) / "right.yaml"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"right.yaml: .*{cause}"):
        opened(tmp_path)


def test_what_is_no_recording_is_named(tmp_path):
    write(tmp_path / "notes.txt", "nothing")
    for source, cause in (
        (tmp_path / "absent", "does not exist"),
        (tmp_path, "is not a recording"),
        (tmp_path / "notes.txt", "is not a recording"),
        ("sim:moon", "no simulated scene 'moon'"),
    ):
        with pytest.raises(InputError, match=cause):
            opened(source)


@pytest.mark.parametrize("name", ["17000000{:02}{:03}.png", "cam_17000000{:02}.{:03}.png", "{}.{:03}.png"])
def test_timestamps_in_names_are_paired_by_the_nearest_so_lost_files_shift_nothing(tmp_path, name):
    for number in range(8, 14):
        for side, grey, lag, lost in zip(
            ("left", "right"), samples.views(number), (5, 3), (12, 9), strict=True
        ):
            if number != lost:
                write(tmp_path / side / name.format(number, lag), grey)
    write_yaml(tmp_path, samples.infos())
    frames = opened(tmp_path).frames()
    assert all(shows(frame, number) for frame, number in zip(frames, (8, 10, 11, 13), strict=True))


def test_pairing_by_order_is_said(tmp_path, caplog):
    write_folders(tmp_path, "{side[1]}{number}.png")
    assert shows(next(opened(tmp_path).frames()), 8)
    assert "paired by order" in caplog.text
