from dataclasses import replace

import numpy as np
import pytest

from benchmarks import obstacles as study
from stereo_ranging.core.geometry import box_array, intersection_areas
from stereo_ranging.detection.detector import Detector
from stereo_ranging.detection.scheduling import Answer
from stereo_ranging.detection.warm_up import warm_up_pair
from stereo_ranging.errors import InputError
from stereo_ranging.evaluation.range_scores import paired
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.simulator import SCENARIOS, Scenario, Simulation, actor, cargo, constant

ADDED = {"detection.boxes": "recorded", "obstacles.add_to_boxes": True}


def scene(*actors, **changes):
    simulation = Simulation(
        Scenario(actors=actors, roadside="bare", box_miss_share=0, **changes).small(768, 480)
    )
    return simulation.pair(0), simulation.boxes(0), simulation.truth(0)


def detect(pair, boxes=None, values=None):
    return (
        Detector(study.BY_STEREO.with_values(values or {}), choose_kernels("cpu"))
        .detect(pair, Answer(pair.stamp_ns, boxes or ()))
        .objects
    )


def depths_found_m(objects, truth):
    return sorted(round(truth[index].depth_m) for index in paired(truth, [each.box for each in objects], 0.5))


@pytest.fixture(scope="module")
def mixed():
    """A crate before a car in our lane, a car in the next, and a van two lanes away."""
    return scene(cargo(0.5, 40), actor("car", 48), actor("car", 30, 1, look=2), actor("van", 55, -2, look=3))


def test_real_vehicles_within_40_m_are_found_and_ranged(data):
    recordings = [open_recording(str(data / name), study.BY_STEREO) for name in study.SINGLE_FRAMES]
    errors = np.array([error for each in recordings for error in study.near_vehicle_errors(study.play(each))])
    assert len(errors) > 20
    assert np.mean(errors <= 0.15) >= 0.8


def test_half_a_metre_of_cargo_is_tracked_from_80_m():
    _, tracked_m = study.cargo_ranges_m(study.play(Simulation(study.approach(0.5, 96, 70).small(512, 400))))
    assert tracked_m >= 80


@pytest.mark.parametrize(("side_m", "depth_m"), [(0.2, 45), (0.2, 35), (0.2, 14), (1.0, 125)])
def test_cargo_is_boxed(side_m, depth_m):
    pair, _, truth = scene(cargo(side_m, depth_m))
    assert paired(truth, [each.box for each in detect(pair)], 0.3)


def test_the_demos_crate_is_added_without_clutter():
    simulation = Simulation(SCENARIOS["highway"]().small(1024, 480))
    for index in (42, 50, 58):
        truth, boxes = simulation.truth(index), simulation.boxes(index)
        added = [
            each.box for each in detect(simulation.pair(index), boxes, ADDED) if each.label == "obstacle"
        ]
        found = [truth[at].label for at in paired(truth, added, 0.3)]
        assert "obstacle" in found and len(found) == len(added)


def test_markings_shadows_and_hills_raise_nothing_in_our_lane():
    # A frame every 25 m, over a crest and through a dip.
    scenario = replace(SCENARIOS["empty"](), rate_hz=1.0, frame_count=20).small(640, 480)
    for frame in Simulation(scenario).frames():
        assert detect(frame.pair, values={"obstacles.corridor_half_width_m": 2.5}) == ()


def test_a_real_road_raises_nothing_in_our_lane(drive_13):
    for _, result, truth in study.play(open_recording(str(drive_13), study.BY_STEREO), stride=12):
        vehicles = paired(truth, [each.detection.box for each in result.scene.objects], 0.3).values()
        others = [each.closest_point for at, each in enumerate(result.scene.objects) if at not in vehicles]
        assert not [
            point for point in others if point and point.depth_m < 20 and abs(point.position_m[1]) < 1
        ]


def test_neighbours_are_split_by_depth(mixed):
    pair, _, truth = mixed
    objects = detect(pair)
    assert depths_found_m(objects, truth) == [30, 40, 48, 55]
    assert {each.label for each in objects} == {"obstacle"}


def test_a_flank_gets_no_box_of_its_own():
    pair = Simulation(SCENARIOS["fog"]().small(900, 480)).pair(3)
    boxes = box_array([each.box for each in detect(pair)])
    assert len(boxes) >= 4
    assert not np.triu(intersection_areas(boxes, boxes), 1).any()


def test_added_obstacles_follow_the_boxes_and_repeat_none(mixed):
    pair, boxes, truth = mixed
    objects = detect(pair, boxes, ADDED)
    assert [each.label for each in objects] == [*(each.label for each in boxes), "obstacle"]
    assert depths_found_m(objects[-1:], truth) == [40]


@pytest.mark.parametrize(
    ("name", "value", "depths_m"),
    [
        ("corridor_half_width_m", 2, [40, 48]),
        ("min_height_m", 0.8, [30, 48, 55]),
        ("max_range_m", 44, [30, 40]),
        ("max_count", 2, [40, 48]),
    ],
)
def test_the_corridor_bounds_what_is_found(mixed, name, value, depths_m):
    pair, _, truth = mixed
    assert depths_found_m(detect(pair, values={f"obstacles.{name}": value}), truth) == depths_m


def test_a_tall_thing_is_cut_at_the_corridors_height():
    pair, _, (truck,) = scene(actor("truck", 30))
    box = detect(pair, values={"obstacles.max_height_m": 2.0})[0].box
    assert box.height * truck.depth_m / pair.rig.fy_px == pytest.approx(2.0, abs=0.15)


def test_heights_that_leave_no_room_are_refused():
    with pytest.raises(InputError, match="min_height_m must be less"):
        study.BY_STEREO.with_values({"obstacles.min_height_m": 2.5})


def test_a_knocked_and_tilted_rig_still_finds_cargo_and_nothing_else():
    knock = {"row_error_px": constant(1.6), "disparity_error_px": constant(-1.0), "roll_rad": constant(0.03)}
    pair, _, truth = scene(cargo(0.5, 50), pitch_rad=constant(0.02), **knock)
    objects = detect(pair, (), ADDED)
    assert (len(objects), depths_found_m(objects, truth)) == (1, [50])


def test_what_hides_the_whole_road_is_found_by_the_mount():
    pair, _, _ = scene(actor("truck", 6, look=1))
    assert max(each.box.width for each in detect(pair)) > pair.rig.width_px / 2


@pytest.mark.parametrize(("width", "height"), [(32, 32), (33, 301), (401, 35)])
def test_tiny_images_of_noise_hold_nothing(width, height):
    left, right = np.random.default_rng(0).integers(0, 256, (2, height, width), np.uint8)
    pair = warm_up_pair()
    rig = replace(pair.rig, width_px=width, height_px=height)
    assert detect(replace(pair, rig=rig, left=left, right=right)) == ()


def test_the_warm_up_scene_reaches_the_last_loop():
    assert [each.box for each in detect(warm_up_pair())] == [pytest.approx((114, 80, 141, 108), abs=3)]
