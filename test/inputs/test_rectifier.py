import cv2
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import map_coordinates

from stereo_ranging.conversions.rectifier import Rectifier

RAW = cv2.GaussianBlur(np.random.default_rng(0).integers(0, 256, (90, 131, 3), np.uint8), (0, 0), 0.8)


@given(st.floats(-0.5, 0.5), st.floats(-3.2, 3.2), st.floats(0.5, 2))
def test_any_lens_turn_and_zoom_give_the_bilinear_sample_and_black_outside(distortion, roll_rad, zoom):
    matrix = np.array([[100, 0, 65], [0, 100, 44], [0, 0, 1.0]])
    turn, rectified = cv2.Rodrigues(np.array([0.02, -0.01, roll_rad]))[0], matrix @ np.diag([zoom, zoom, 1])
    columns, rows = cv2.initUndistortRectifyMap(
        matrix, np.array([distortion, 0, 0, 0]), turn, rectified, (131, 90), cv2.CV_32FC1
    )
    is_inside = (abs(columns - 65) <= 65.5) & (abs(rows - 44.5) <= 45)
    exact = map_coordinates(RAW[..., 1].astype(float), (rows, columns), order=1, mode="nearest") * is_inside
    errors = Rectifier(columns, rows)(RAW)[..., 1] - exact
    # So small an image bends within a run far more than a camera's does.
    assert np.sqrt(np.mean(errors**2)) < 1.0
    assert not errors[~is_inside].any()


def test_the_identity_keeps_every_pixel_up_to_the_last():
    rows, columns = np.indices(RAW.shape[:2], np.float32)
    assert np.array_equal(Rectifier(columns, rows)(RAW), RAW)
