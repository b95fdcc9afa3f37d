from dataclasses import replace
from itertools import islice

import cv2
import numpy as np
import pytest
from calibration_scenes import RIG, exposed, stamp_ns, wall_pair

from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.matching.pair_check import PairCheck
from stereo_ranging.matching.pair_geometry import ONE_MIRRORED, SAME_IMAGE, SWAPPED, UNRELATED
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.simulator import SCENARIOS, Simulation, knock


def faults(pairs, **settings):
    check = PairCheck(Parameters().with_values({f"pair_check.{key}": one for key, one in settings.items()}))
    return [check.fault(replace(pair, stamp_ns=stamp_ns(frame)), 0.0) for frame, pair in enumerate(pairs)]


def first_fault(pair):
    return faults([pair])[0]


def swapped(pair):
    return replace(pair, left=pair.right, right=pair.left)


def misaligned(pair, roll_deg=0.0, rows_px=0.0, zoom=1.0):
    size = pair.right.shape[::-1]
    warp = cv2.getRotationMatrix2D((size[0] / 2, size[1] / 2), roll_deg, zoom)
    warp[1, 2] += rows_px
    return replace(pair, right=cv2.warpAffine(pair.right, warp, size, borderMode=cv2.BORDER_REPLICATE))


def taken_again(pair, seed, gain=1.0, noise=2.0):
    return replace(
        pair,
        left=exposed(pair.left * gain, seed, noise),
        right=exposed(pair.right * gain, seed + 1000, noise),
    )


def pairs_of(folder, count=None):
    return [frame.pair for frame in islice(open_recording(str(folder), Parameters()).frames(), count)]


@pytest.fixture(scope="module")
def stills(data):
    folders = "kitti_object/training", "kitti_stereo2015", "drivingstereo"
    return [pair for folder in folders for pair in pairs_of(data / folder)]


@pytest.fixture(scope="module")
def moving():
    return [wall_pair(9.0, frame=frame) for frame in range(16)]


@pytest.mark.parametrize("sides", [["left"], ["right"], ["left", "right"]], ids=" and ".join)
def test_mirrored_images_are_named(sides):
    frames = Simulation(replace(SCENARIOS["traffic"]().small(), frame_count=3)).frames()
    moving = [frame.pair for frame in frames]
    pairs = [replace(one, **{side: cv2.flip(getattr(one, side), 1) for side in sides}) for one in moving]
    fault = faults(pairs)[-1]
    assert fault == (ONE_MIRRORED if len(sides) == 1 else SWAPPED) and "mirrored" in fault


def test_no_real_frame_raises_an_alarm(stills, drive_13):
    assert not any(map(first_fault, stills))
    assert not any(faults(pairs_of(drive_13), period_s=0))


def test_a_swapped_real_pair_is_named_at_once(stills):
    assert {first_fault(swapped(pair)) for pair in stills} == {SWAPPED}


@pytest.mark.parametrize(
    "misalignment", [{"roll_deg": 1}, {"rows_px": 8}, {"rows_px": -40}, {"zoom": 1.08}], ids=str
)
def test_an_unrectified_real_pair_is_named_at_once(stills, misalignment):
    assert all(
        "not rectified: rows differ" in first_fault(misaligned(pair, **misalignment)) for pair in stills[::2]
    )


@pytest.mark.parametrize("rows_px", [-3.5, 3.5])
def test_a_knock_that_can_be_healed_raises_no_alarm(stills, rows_px):
    assert not any(first_fault(misaligned(pair, rows_px=rows_px)) for pair in stills[::2])


def test_darkness_and_noise_raise_no_alarm(stills):
    assert not any(
        first_fault(taken_again(pair, 0, 0.15, noise)) for pair in stills[::3] for noise in (4, 15)
    )


@pytest.mark.parametrize("name", ["night", "fog", "rain", "far_dark", "empty"])
def test_hard_scenes_on_a_drifted_rig_raise_no_alarm(name):
    scenario = replace(SCENARIOS[name]().small(), disparity_error_px=knock(-2.5), row_error_px=knock(2.5))
    assert not any(faults(map(Simulation(scenario).pair, range(4)), period_s=0))


@pytest.mark.parametrize(("tile_px", "shift_px"), [(40, 8), (1920, 6)], ids=["tiled", "fine grain"])
def test_awkward_texture_under_a_blank_sky_raises_no_alarm(tile_px, shift_px):
    scene = np.tile(np.random.default_rng(0).normal(128, 40, (400, tile_px)), (1, 1920 // tile_px))
    scene[:100] = 200
    right = np.roll(scene, (shift_px % 4, -shift_px), axis=(0, 1))
    pair = StereoPair(0, replace(RIG, width_px=1920, height_px=400), exposed(scene, 1), exposed(right, 2))
    assert first_fault(pair) == ""


def test_a_far_scene_beyond_infinity_is_drift_and_no_swap():
    assert first_fault(wall_pair(-2.8)) == ""


@pytest.mark.parametrize("principal_shift_px", [-30, 30])
def test_differing_principal_points_are_allowed_for(principal_shift_px):
    rig = replace(RIG, cx_right_px=RIG.cx_px - principal_shift_px)
    assert first_fault(wall_pair(1 + principal_shift_px, rig=rig)) == ""
    assert first_fault(swapped(wall_pair(70 + principal_shift_px, rig=rig))) == SWAPPED


def test_one_image_on_both_sides_and_a_covered_camera_are_named(stills):
    pair = stills[0]
    assert first_fault(replace(pair, right=pair.left)) == SAME_IMAGE
    assert first_fault(replace(pair, right=exposed(pair.right * 0.0 + 10))) == UNRELATED


@pytest.mark.parametrize(
    "spoil", [swapped, lambda pair: misaligned(pair, roll_deg=2)], ids=["swapped", "misaligned"]
)
def test_a_fault_mid_drive_is_named_in_one_wording_until_it_ends(moving, spoil):
    named = faults([*moving[:2], *map(spoil, moving[2:14]), *moving[14:]])
    assert not any(named[:2] + named[14:])
    assert named[8] and set(named[8:14]) == {named[8]}


def test_a_fault_outlasts_a_frame_that_shows_nothing(moving):
    black = replace(moving[0], left=moving[0].left * 0, right=moving[0].left * 0)
    assert faults([black, swapped(moving[1]), black, moving[2]], period_s=0) == ["", SWAPPED, SWAPPED, ""]


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_repeated_image_is_named_at_once_and_recovers(moving, side):
    frozen = [replace(pair, **{side: getattr(moving[1], side)}) for pair in moving[2:5]]
    named = faults([*moving[:2], *frozen, *moving[5:7]])
    assert [f"the {side} camera is frozen" in fault for fault in named] == [0, 0, 1, 1, 1, 0, 0]
    assert not any(named[5:])


def test_a_frozen_image_with_fresh_noise_is_named(moving):
    named = faults(
        [taken_again(replace(pair, right=moving[0].right), n) for n, pair in enumerate(moving[:4])]
    )
    assert "right camera is frozen" in named[-1]


def test_a_camera_that_freezes_while_we_stand_is_named(moving):
    named = faults([replace(taken_again(moving[0], seed), left=moving[0].left) for seed in range(4)])
    assert "left camera is frozen" in named[-1]


def test_standing_still_and_a_replayed_pair_raise_no_alarm(moving):
    assert not any(faults([taken_again(moving[0], seed) for seed in range(8)] + [moving[0]] * 8))


def test_a_still_pair_that_is_knocked_is_not_left_frozen(moving):
    assert not any(faults([moving[0]] * 2 + [misaligned(moving[0], rows_px=1.5)] * 3)[3:])


def test_one_camera_hunting_for_its_exposure_raises_no_alarm(moving):
    standing = [taken_again(moving[0], seed) for seed in range(6)]
    hunting = [
        replace(pair, left=exposed(pair.left * (0.6 + n % 2 * 0.3))) for n, pair in enumerate(standing)
    ]
    assert not any(faults(hunting))


def test_a_looped_recording_and_another_size_are_checked_at_once(moving):
    check = PairCheck(Parameters())
    assert check.fault(moving[3], 0.0) == ""
    assert check.fault(swapped(moving[0]), 0.0) == SWAPPED
    assert check.fault(wall_pair(2.0, frame=1, rig=replace(RIG, width_px=32, height_px=32)), 0.0) == ""


def test_it_can_be_switched_off(moving):
    assert faults([swapped(moving[0])], enabled=False) == [""]


def test_a_swap_is_named_at_once_where_most_of_the_view_is_far_away():
    scenario = replace(SCENARIOS["traffic"]().small(), roadside="bare", actors=(), frame_count=8)
    pairs = [frame.pair for frame in Simulation(scenario).frames()]
    sound, swapped = PairCheck(Parameters()), PairCheck(Parameters())
    assert not any(sound.fault(pair, 0.0) for pair in pairs)
    assert (
        "swapped" in [swapped.fault(replace(one, left=one.right, right=one.left), 0.0) for one in pairs][-1]
    )
