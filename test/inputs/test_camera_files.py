"""Calibrations by Kalibr, OpenCV and ROS, for every kind of recording."""

import cv2
import numpy as np
import pytest
import yaml
from inputs import samples
from inputs.bag_writing import drive, read_bag, write_bag
from inputs.camera_files import camchain, opencv_files, photographed, right_from_left
from inputs.test_folders import opened, write, write_folders

from stereo_ranging.errors import InputError
from stereo_ranging.matching.corners.image import CornerImage
from stereo_ranging.matching.corners.stereo import match_corners, refine_matches

WALL_M = 6.0


def folders(path, images):
    for side, image in zip(("left", "right"), images, strict=True):
        write(path / side / "0.png", image)
    return path


def assert_sees_the_wall(pair):
    images = CornerImage(pair.left), CornerImage(pair.right)
    corners = refine_matches(*images, match_corners(*images, 150, (40, 6)))
    across_px, down_px = (corners.left_px - corners.right_px).T
    depths_m = pair.rig.focal_baseline_px_m / (across_px - pair.rig.principal_shift_px)
    assert len(depths_m) > 80 and np.percentile(abs(down_px), 90) < 0.15
    assert np.median(depths_m) == pytest.approx(WALL_M, rel=0.005)
    assert np.percentile(abs(depths_m / WALL_M - 1), 90) < 0.025


@pytest.mark.parametrize("model", ["radtan", "equidistant"])
def test_kalibrs_distorted_lenses_are_rectified_rightly(tmp_path, model):
    write(tmp_path / "camchain-run.yaml", camchain(model))
    assert_sees_the_wall(next(opened(folders(tmp_path, photographed(model, WALL_M))).frames()).pair)


@pytest.mark.parametrize("form", ["two files", "with P", "xml"])
def test_opencvs_files_are_found_beside_the_images_and_need_no_size(tmp_path, form):
    opencv_files(tmp_path, form)
    assert_sees_the_wall(next(opened(folders(tmp_path, photographed("radtan", WALL_M))).frames()).pair)


@pytest.mark.parametrize(
    "topics", [("/cam0/image_raw", "/cam1/image_raw"), ("/a/image_rect", "/b/image_rect"), ("/both",)]
)
def test_a_bag_without_camera_info_takes_the_file_and_its_topics(tmp_path, topics):
    images = photographed("radtan", WALL_M)
    images = images if len(topics) == 2 else [np.hstack(images)]
    messages = [(topic, samples.image(image)) for topic, image in zip(topics, images, strict=True)]
    bag = write_bag(tmp_path / "bag", messages)
    write(tmp_path / "camchain.yaml", camchain("radtan", topics * 2))
    with pytest.raises(InputError, match=r"--camera-calibration|--left-topic"):
        read_bag(bag)
    (frame,) = read_bag(bag, camera__calibration_file=str(tmp_path / "camchain.yaml"))
    assert_sees_the_wall(frame.pair)


def test_the_file_replaces_a_bags_wrong_camera_info(tmp_path):
    folder = write_folders(tmp_path / "folders")
    right = folder / "right.yaml"
    right.write_text(right.read_text().replace("-60.0", "-100.0") + "local_transform: [1, 2]\n")
    frames = read_bag(write_bag(tmp_path / "bag", drive()), camera__calibration_file=str(right))
    assert [frame.pair.rig.baseline_m for frame in frames] == [0.5] * 4


def video(path, images, rate_hz=20):
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"MJPG"), rate_hz, images[0].shape[::-1])
    for image in images:
        writer.write(cv2.cvtColor(image, cv2.COLOR_GRAY2BGR))
    writer.release()
    return path


@pytest.mark.parametrize("form", ["side by side", "folder", "right video"])
def test_videos_are_read_at_their_own_rate(tmp_path, form):
    left, right = photographed("radtan", WALL_M)
    if form == "side by side":
        path = video(tmp_path / "drive.avi", [np.hstack([left, right])] * 3)
    else:
        video(tmp_path / "run_left.avi", [left] * 3)
        path = video(tmp_path / "run_right.avi", [right] * 3)
    path = tmp_path if form == "folder" else path
    with pytest.raises(InputError, match="--camera-calibration"):
        opened(path)
    opencv_files(tmp_path, "two files")
    frames = list(opened(path).frames())
    assert np.diff([frame.pair.stamp_ns for frame in frames]).tolist() == [50 * samples.MS] * 2
    assert_sees_the_wall(frames[2].pair)


def test_a_video_of_one_camera_or_a_damaged_one_is_refused(tmp_path):
    write(tmp_path / "camchain.yaml", camchain("radtan"))
    with pytest.raises(InputError, match="not two of the calibration's images"):
        opened(video(tmp_path / "one.avi", photographed("radtan", WALL_M)))
    write(tmp_path / "bad.mp4", "no video")
    with pytest.raises(InputError, match="cannot be read as a video"):
        opened(tmp_path / "bad.mp4")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"camera_model": "omni"}, "omni-radtan is not read"),
        ({"intrinsics": [1, 2]}, "intrinsics needs a list of 4"),
        ({"T_cn_cnm1": np.eye(4).tolist()}, "side by side"),
        ({"T_cn_cnm1": np.linalg.inv(right_from_left()).tolist()}, "left and right are swapped"),
        ({"resolution": [10, 10]}, "resolution of cam0"),
    ],
)
def test_a_bad_camchain_is_named(tmp_path, change, cause):
    document = yaml.safe_load(camchain("radtan"))
    document["cam1"] |= change
    write(tmp_path / "camchain.yaml", yaml.safe_dump(document))
    with pytest.raises(InputError, match=f"camchain.yaml.*{cause}"):
        opened(folders(tmp_path, samples.views()))
