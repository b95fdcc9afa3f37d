"""The monocular check refuses gross mismatches, and nothing else."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tracking_scenes import CAR, TRUCK, box_of, long_range_rig, ranged, sighting

from stereo_ranging.core.geometry import Box, box_array
from stereo_ranging.core.objects import DepthSource, Detection
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.kernels.boxes import opaque_boxes

BODIES = [
    ("car", CAR),
    ("car", (3.9, 1.7, 1.1)),
    ("car", (5.9, 2.0, 2.6)),
    ("car", (1.8, 4.6, 1.5)),
    ("truck", TRUCK),
    ("truck", CAR),
    ("bus", (2.5, 12.0, 4.4)),
    ("person", (0.3, 0.6, 1.95)),
    ("person", (0.2, 0.3, 0.85)),
    ("bicycle", (0.5, 1.7, 1.0)),
    ("obstacle", (0.2, 0.2, 0.2)),
    ("obstacle", (3.0, 9.0, 4.0)),
    ("giraffe", (2.0, 1.0, 5.5)),
]


def is_trusted(*sightings, **options):
    return ranged(*sightings, **options)[0].source is DepthSource.REFINED_STEREO


@pytest.mark.parametrize("depth_m", [15, 60, 150])
@pytest.mark.parametrize("factor", [0.2, 0.45, 2.2, 3.9])
def test_a_gross_mismatch_is_refused_but_still_shown(depth_m, factor):
    [result] = ranged(sighting(box_of(depth_m, 2), depth_m * factor))
    assert result.source in (DepthSource.GROUND, DepthSource.SIZE)
    assert result.closest_point.depth_m == pytest.approx(depth_m, rel=0.06)
    assert result.clp_by_stereo.depth_m == pytest.approx(depth_m * factor)


def test_the_check_can_be_turned_off():
    assert is_trusted(sighting(box_of(60, 0), 20), **{"ranging.sanity_check": False})


def test_background_seen_through_a_car_alongside_is_refused():
    assert not is_trusted(sighting(box_of(1.5, -3.2), 25))


@settings(max_examples=150)
@given(
    body=st.sampled_from(BODIES),
    depth_m=st.floats(5, 300),
    bearing=st.floats(-0.48, 0.48),
    grade=st.floats(-0.1, 0.1),
    mount=st.tuples(st.floats(0.5, 3.0), st.floats(-0.08, 0.08)),
)
def test_good_stereo_stands_on_any_slope_with_any_mount(body, depth_m, bearing, grade, mount):
    label, size_m = body
    box = box_of(depth_m, depth_m * bearing, size_m, depth_m * grade, long_range_rig(*mount))
    if min(box.width, box.height) > 0:
        assert is_trusted(sighting(box, depth_m, label))


@pytest.mark.parametrize(("width_share", "height_share"), [(0.15, 1.0), (1.0, 0.3), (0.3, 0.7)])
def test_good_stereo_stands_when_something_undetected_hides_part(width_share, height_share):
    left, top, _, _ = box = box_of(50, 0)
    assert is_trusted(
        sighting((left, top, left + width_share * box.width, top + height_share * box.height), 50)
    )


def test_good_stereo_stands_for_a_corner_that_is_visible_behind_a_truck():
    truck, car = box_of(20, 0, TRUCK), box_of(60, -3.5)
    corner = (truck.right, car.top + car.height / 2, truck.right + 12, car.bottom)
    assert is_trusted(sighting(corner, 60), sighting(truck, 20, "truck"))


def test_the_ground_confirms_stereo_for_a_truck_that_is_called_a_car():
    assert is_trusted(sighting(box_of(30, 0, TRUCK), 30, "car"))


def test_its_shape_confirms_stereo_for_a_far_truck_that_is_called_a_car():
    assert is_trusted(sighting(box_of(150, 0, TRUCK), 150, "car"))


def test_an_uncalibrated_rig_gets_the_benefit_of_its_doubt():
    far_car = sighting(box_of(300, 0), 300, error_px=-0.9)
    assert is_trusted(far_car, offset=OffsetEstimate(0.0, 0.5))


@pytest.mark.parametrize(("score", "is_hidden"), [(0.4, False), (0.9, True)])
def test_a_weak_box_around_a_surer_vehicle_hides_nothing(score, is_hidden):
    boxes = [Detection(Box(100, 100, 200, 180), "car", 0.8), Detection(Box(50, 0, 400, 220), "truck", score)]
    assert len(opaque_boxes(boxes, box_array([one.box for one in boxes]))) == 1 + is_hidden
