"""Dense matching beside OpenCV's, on crops of real frames with true disparity. `-s` shows the rates."""

import cv2
import numpy as np
import pytest

from stereo_ranging.kernels.cpu import CpuKernels
from stereo_ranging.kernels.interface import FIXED_POINT, BlockMatchSettings, SemiGlobalSettings

FOLDERS = {
    "kitti_stereo2015": ("image_2", "image_3", "disp_noc_0"),
    "drivingstereo": ("left", "right", "disparity"),
}
SETTINGS = {"block_match": BlockMatchSettings(0, 64, 9), "semi_global_match": SemiGlobalSettings(0, 64)}
CROP_SHAPE = (48, 224)
SCORED = np.s_[4:-4, 68:-4]
BAD_PX = 3
ALLOWED_POINTS = 2


def crops(data, name):
    """From just below the horizon, and from further right in each frame than in the one before."""
    frames = list(zip(*(sorted((data / name / folder).iterdir()) for folder in FOLDERS[name]), strict=True))
    for index, (left_path, right_path, truth_path) in enumerate(frames):
        left, right = (cv2.imread(str(path), cv2.IMREAD_GRAYSCALE) for path in (left_path, right_path))
        truth = cv2.imread(str(truth_path), cv2.IMREAD_UNCHANGED) / 256
        top, side = len(left) * 11 // 20, (left.shape[1] - CROP_SHAPE[1]) * index // (len(frames) - 1)
        crop = np.s_[top : top + CROP_SHAPE[0], side : side + CROP_SHAPE[1]]
        yield left[crop].copy(), right[crop].copy(), truth[crop]


def bad_and_wrong_percent(match, settings, pairs):
    """Of the pixels whose truth is known and searched: those missing or wrong, and those wrong."""
    found = np.array(
        [match(left, right, settings).result()[SCORED] / FIXED_POINT for left, right, _ in pairs]
    )
    truth = np.array([truth[SCORED] for *_, truth in pairs])
    known = (truth > 0) & (truth < settings.shift_count - 1)
    assert known.sum() > 5000
    missing, far_off = found[known] < settings.min_shift, abs(found - truth)[known] > BAD_PX
    return 100 * np.array([np.mean(missing | far_off), np.mean(~missing & far_off)])


@pytest.mark.parametrize("method", SETTINGS)
@pytest.mark.parametrize("name", FOLDERS)
def test_bad_pixel_rates_are_close_to_opencv(kernels, data, name, method):
    pairs = list(crops(data, name))
    ours, opencv = (
        bad_and_wrong_percent(getattr(each, method), SETTINGS[method], pairs)
        for each in (kernels, CpuKernels())
    )
    print(f"\n{name} {method}: bad and wrong {ours.round(1)} %, OpenCV {opencv.round(1)} %")
    assert (ours <= opencv + ALLOWED_POINTS).all()
