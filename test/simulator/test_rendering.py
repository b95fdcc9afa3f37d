from dataclasses import replace
from itertools import product

import cv2
import numpy as np
import pytest

from benchmarks.simulator import flat_face_errors_px, ideal, measured_shift_px, vehicle_shift_errors_px
from stereo_ranging.core.geometry import Box
from stereo_ranging.simulator import (
    SCENARIOS,
    Motion,
    Scenario,
    Simulation,
    actor,
    cargo,
    constant,
    knock,
    raster,
    wave,
)
from stereo_ranging.simulator.sensor import expose
from stereo_ranging.simulator.simd import new_buffers, packed

BARE = ideal(Scenario(roadside="bare"))


def left_image(scenario, index=0):
    return Simulation(scenario).pair(index).left.astype(float)


def footprint(scenario):
    """Where the actors change the left image."""
    return np.abs(left_image(scenario) - left_image(replace(scenario, actors=()))) > 8


def draw(target, texels, quad):
    look = np.array([[1, 0, 0, 0, 0, 0, 1, 1, 0, 0, 1e6]], float)
    lines = np.empty((raster.LINE_COUNT, 3))
    raster.draw_face(target, 1, packed(texels), np.array([quad], float), look, 0, lines, *new_buffers())


def test_a_face_lands_where_its_homography_puts_it():
    texels = np.full((64, 64, 4), 255, np.uint8)
    texels[..., 0] = np.add.outer(np.arange(64), 2 * np.arange(64))
    quad = np.float32([(10.3, 8.2), (80.6, 20.4), (75.1, 50.9), (14.7, 70.5)])
    canvas = np.zeros((1, 80, 96), np.float32)
    draw(canvas, texels, quad)

    to_texels = cv2.getPerspectiveTransform(quad, np.float32([(0, 0), (1, 0), (1, 1), (0, 1)]) * 64 - 0.5)
    u, v = cv2.perspectiveTransform(np.dstack(np.meshgrid(np.arange(96.0), np.arange(80.0))), to_texels).T
    inside = (np.minimum(u, v) > 6) & (np.maximum(u, v) < 57)
    assert canvas[0].T[inside] == pytest.approx((2 * u + v)[inside], abs=0.01)


def test_edges_cover_the_true_area_and_faces_meet_without_a_seam():
    layer, white = np.zeros((4, 40, 40), np.float32), np.full((2, 2, 4), 255, np.uint8)
    for left, right in ((5.2, 17.37), (17.37, 17.6), (17.6, 30.9)):
        draw(layer, white, [(left, 6.1), (right, 6.1), (right, 30.4), (left, 30.4)])
    assert layer[raster.OPACITY, 10:26, 9:27] == pytest.approx(1, abs=1e-4)
    assert layer[raster.OPACITY].sum() == pytest.approx(25.7 * 24.3, rel=1e-3)


def test_a_far_face_has_its_true_disparity_at_every_fraction():
    errors_px = np.array(list(flat_face_errors_px(np.linspace(2, 3, 9))))
    assert np.sqrt(np.mean(errors_px**2)) < 0.005


def test_far_vehicles_move_by_fractions_of_a_pixel_without_locking():
    errors_px = vehicle_shift_errors_px(np.array([0.25, 0.5, 0.75]))
    assert np.sqrt(np.mean(errors_px**2)) < 0.005


@pytest.mark.parametrize("roll_rad", [0.0, 0.03])
def test_the_road_has_the_disparity_of_its_plane(roll_rad):
    simulation = Simulation(replace(BARE, roll_rad=constant(roll_rad)))
    pair, rig = simulation.pair(0), simulation.rig
    errors_px = []
    for column, row in product(range(100, 600, 60), range(150, 240, 3)):
        below_horizon_px = (row - rig.cy_px) * np.cos(roll_rad) + (column - rig.cx_px) * np.sin(roll_rad)
        true_px = rig.baseline_m * below_horizon_px / (1.5 * np.cos(roll_rad))
        patch = Box(column - 12, row, column + 12, row)
        errors_px.append(measured_shift_px(pair.left, pair.right, patch, true_px) - true_px)
    # One row of asphalt has few grey levels, so each reading is rough.
    assert np.median(errors_px) == pytest.approx(0, abs=0.02)
    assert np.median(np.abs(errors_px)) < 0.1


def test_a_knock_moves_the_right_image_from_its_time_on():
    scenario = replace(BARE, actors=(cargo(4.0, 100.0),), ego=Motion())
    knocked = Simulation(replace(scenario, disparity_error_px=knock(0.6, 0.1), row_error_px=knock(1.5, 0.2)))
    before, shifted, lowered = (knocked.pair(index) for index in range(3))
    assert measured_shift_px(before.left, before.right, Box(290, 80, 350, 140), 6) == pytest.approx(
        6, abs=0.01
    )
    assert measured_shift_px(shifted.left, shifted.right, Box(290, 80, 350, 140), 6) == pytest.approx(
        6.6, abs=0.01
    )
    upward_px = measured_shift_px(shifted.right.T, lowered.right.T, Box(80, 290, 140, 340), -1)
    assert upward_px == pytest.approx(-1.5, abs=0.02)


@pytest.mark.parametrize("label", ["car", "van", "truck", "bus", "person"])
@pytest.mark.parametrize("heading_rad", [0.0, 0.7, np.pi])
def test_the_true_box_fits_what_is_drawn(label, heading_rad):
    scenario = replace(BARE, actors=(actor(label, 50, 0.5, heading_rad=heading_rad, look=3),))
    (item,) = Simulation(scenario).truth(0)
    # Its shadow reaches further, so sides are judged above the road.
    changed = footprint(scenario)
    columns = np.flatnonzero(changed[: round(119.5 + 0.7 * (item.box.bottom - 119.5))].any(axis=0))
    top = np.flatnonzero(changed.any(axis=1))[0]
    assert (columns[0], top, columns[-1]) == pytest.approx(item.box[:3], abs=2.5)


def test_the_nearer_vehicle_hides_the_farther():
    truck, car = actor("truck", 50), actor("car", 80)
    both = replace(BARE, actors=(truck, car))
    assert [item.occlusion for item in Simulation(both).truth(0)] == [0, 1]
    assert np.array_equal(left_image(both)[:150], left_image(replace(BARE, actors=(truck,)))[:150])


def test_a_crest_hides_what_stands_beyond_it():
    hill, ahead_m = wave(3.0, 500.0, peak_at=100.0), np.arange(1.0, 200.0)
    # We start on the hill's slope, which tilts the camera up.
    rises_rad = np.arctan((hill(ahead_m) - hill(0) - 1.5) / ahead_m) - np.arctan(hill(0.5) - hill(-0.5))
    crest_row = 119.5 - 2000 * np.tan(rises_rad.max())
    before, astride, beyond = (
        replace(BARE, road_height_m=hill, actors=(actor("truck", gap_m, look=3),)) for gap_m in (40, 200, 340)
    )
    shares = [Simulation(scenario).truth(0)[0].occlusion for scenario in (before, astride, beyond)]
    assert shares[0] == 0 < shares[1] < shares[2] == 1
    assert np.flatnonzero(footprint(astride).any(axis=1))[-1] == pytest.approx(crest_row, abs=1.5)
    assert not footprint(beyond).any()


def test_a_frame_is_the_same_whenever_it_is_asked_for():
    scenario = replace(SCENARIOS["rain"]().small(), frame_count=3, colour=True)
    alone, in_turn = Simulation(scenario).frame(2), list(Simulation(scenario).frames())[2]
    assert np.array_equal(alone.pair.left_colour, in_turn.pair.left_colour)
    assert np.array_equal(alone.pair.right, in_turn.pair.right)
    assert np.array_equal(alone.pair.left, cv2.cvtColor(alone.pair.left_colour, cv2.COLOR_BGR2GRAY))
    assert [box.box for box in alone.boxes] == [box.box for box in in_turn.boxes]
    assert not np.array_equal(alone.pair.right, Simulation(replace(scenario, seed=1)).pair(2).right)


@pytest.mark.parametrize("light", [1.0, 0.25])
def test_noise_is_shot_plus_read_and_differs_between_cameras(light):
    grey = np.full((200, 300), 160, np.float32)
    first, second = (expose(grey, light, 1.0, 1.0, 1.0, seed).astype(float) for seed in (1, 900_001))
    assert first.mean() == pytest.approx(160 * light, abs=0.05)
    assert first.var() == pytest.approx(160 * light / 64 + 0.8**2 + 1 / 12, rel=0.03)
    for other in (second, np.roll(first, 1, axis=0), np.roll(first, 1, axis=1)):
        assert abs(np.corrcoef(first.ravel(), other.ravel())[0, 1]) < 0.02


def test_gain_and_gamma_shape_the_response():
    image = expose(np.float32([[40, 160, 400]]), 1.0, 0.0, 0.9, 1.2, 0)
    assert image[0] == pytest.approx([255 * (36 / 255) ** 1.2, 255 * (144 / 255) ** 1.2, 255], abs=0.6)


def test_fog_leaves_a_twentieth_of_contrast_at_its_visibility():
    clear = replace(BARE, actors=(cargo(4.0, 100.0),), visibility_m=1e9)
    faces = [
        left_image(scenario)[80:140, 290:350] for scenario in (clear, replace(clear, visibility_m=100.0))
    ]
    assert faces[1].std() / faces[0].std() == pytest.approx(0.05, abs=0.005)


def test_at_night_only_the_lamps_of_a_far_car_are_bright():
    image = left_image(replace(BARE, night=True, actors=(actor("car", 120),)))
    lamp_count, _ = cv2.connectedComponents(np.uint8(image[110:150, 300:340] > 100))
    assert lamp_count - 1 == 2
    assert np.median(image) < 25


@pytest.mark.parametrize("heading_rad", [np.pi / 2, np.pi])
def test_we_may_face_any_way(heading_rad):
    ahead = 50 * np.exp(1j * heading_rad)
    crate = replace(cargo(2.0, 0), motion=Motion(ahead.real, ahead.imag, heading_rad=heading_rad))
    simulation = Simulation(replace(BARE, ego=Motion(heading_rad=heading_rad), actors=(crate,)))
    pair = simulation.pair(0)
    assert simulation.truth(0)[0].depth_m == pytest.approx(49)
    assert measured_shift_px(pair.left, pair.right, Box(290, 110, 350, 170), 12) == pytest.approx(
        600 / 49, abs=0.01
    )
