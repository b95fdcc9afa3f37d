"""Calibration from the images alone, on real drives. Lidar's offsets are for scoring only."""

from functools import cache
from itertools import islice

import numpy as np
import pytest

from benchmarks.self_calibration import DRIVES, GIVEN_BOXES, Knock, by_images, score_drive, score_sequence
from stereo_ranging.recordings.opening import open_recording


@cache
def scored(folder, *knocked):
    return score_drive(open_recording(str(folder), GIVEN_BOXES), Knock(*knocked))


def test_drive_13(data):
    score = scored(data / DRIVES["drive 13"])
    assert score.offsets_px[40] == pytest.approx(0.43, abs=0.15)
    assert score.settled.median_error <= 0.008
    assert score.settled.beyond_4_sigma_share == 0


def test_drive_1(data):
    score = scored(data / DRIVES["drive 1"])
    assert score.settled.median_error <= 0.004
    assert score.settled.beyond_4_sigma_share == 0
    assert score.speed_error_m_s <= 0.4


@pytest.mark.parametrize(
    ("drive", "knocked"), [("drive 13", (-2, 2, 0.2, 0.005, 30)), ("drive 1", (2, -1, -0.2, -0.005, 0))]
)
def test_a_knocked_drive_comes_back(data, drive, knocked):
    untouched, score = scored(data / DRIVES[drive]), scored(data / DRIVES[drive], *knocked)
    assert score.settled.median_error <= untouched.settled.median_error + 0.003
    assert score.after_knock.beyond_4_sigma_share <= 0.02


def test_a_rig_that_starts_2_px_off_does_not_turn_cars_into_trucks(data):
    frames = islice(open_recording(str(data / DRIVES["drive 1"]), GIVEN_BOXES).frames(), 8)
    for frame, result in by_images(frames, Knock(right_px=2)):
        labels = [one.detection.label for one in result.scene.objects if not one.detection.is_followed]
        assert "car" in labels and labels.count("truck") == [one.label for one in frame.boxes].count("truck")


@pytest.mark.parametrize(("name", "lidar_px"), [("04", 0.13), ("01", None)])
def test_the_odometry_sequences(data, name, lidar_px):
    offsets_px, speed_errors = score_sequence(data / "kitti_odometry", name)
    assert lidar_px is None or offsets_px[40] == pytest.approx(lidar_px, abs=0.15)
    assert np.mean(abs(speed_errors[5:]) <= 0.03) >= 0.9
