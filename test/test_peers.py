import pytest
from calibration_scenes import RIG, panels_pair, texture

from stereo_ranging.core.geometry import Box
from stereo_ranging.evaluation.peers import sgbm_answers, sgbm_shifts


@pytest.mark.parametrize("offset_px", [0.0, 0.5])
def test_the_sgbm_baseline_reads_the_bumper_and_not_the_bulk_of_the_box(offset_px):
    body, bumper = Box(200, 40, 400, 200), Box(200, 140, 400, 200)
    pair = panels_pair(3, (body, 16, texture(1)), (bumper, 20, texture(2)))
    (answer,) = sgbm_answers(sgbm_shifts(pair, 32), RIG, [body], offset_px)
    assert RIG.focal_baseline_px_m / answer.depth_m == pytest.approx(20 + offset_px, abs=0.15)


def test_the_sgbm_baseline_sees_the_left_of_the_image():
    body = Box(20, 40, 110, 200)
    (answer,) = sgbm_answers(sgbm_shifts(panels_pair(3, (body, 16, texture(1))), 128), RIG, [body])
    assert RIG.focal_baseline_px_m / answer.depth_m == pytest.approx(16, abs=0.15)
