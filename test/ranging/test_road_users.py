"""Cyclists, and objects that are very near, cut or hidden."""

import pytest
from tracking_scenes import box_of, ranged, sighting

from stereo_ranging.core.objects import DepthSource
from stereo_ranging.core.truth import Group
from stereo_ranging.evaluation.group_scores import GroupScores
from stereo_ranging.parameters import Parameters
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.simulator import Scenario, Simulation, actor


def seen(*actors, method="template", size_px=(1920, 1200)):
    simulation = Simulation(Scenario(frame_count=1, actors=actors, box_miss_share=0).small(*size_px))
    [frame] = simulation.frames()
    parameters = Parameters().with_values({"detection.boxes": "recorded", "stereo.method": method})
    return Pipeline(parameters).step(frame), simulation


@pytest.mark.parametrize(("label", "gap_m"), [("van", 1.5), ("car", 2.4), ("bus", 3.2), ("truck", 4.5)])
def test_what_is_nearer_than_the_usual_search_is_ranged_by_stereo(label, gap_m):
    result, _ = seen(actor(label, gap_m, look=1))
    [found] = result.scene.objects
    assert not result.pair_fault
    assert found.source in (DepthSource.REFINED_STEREO, DepthSource.STEREO)
    assert found.closest_point.depth_m == pytest.approx(
        gap_m, abs=min(0.4, 2 * found.closest_point.depth_sigma_m)
    )


@pytest.mark.parametrize("method", ["bm", "sgm"])
@pytest.mark.parametrize(("label", "gap_m"), [("car", 2.4), ("bus", 3.2)])
def test_a_dense_map_gives_no_range_for_what_is_nearer_than_it_reaches(method, label, gap_m):
    [found] = seen(actor(label, gap_m, look=1), method=method)[0].scene.objects
    assert found.clp_by_stereo is None


@pytest.mark.parametrize("heading_rad", [0.0, 0.7, 1.57, 3.14])
def test_a_cyclist_is_ranged_to_the_nearest_wheel(heading_rad):
    result, simulation = seen(actor("bicycle", 10, 0.2, heading_rad=heading_rad), size_px=(960, 720))
    scores = GroupScores(of_tracks=False)
    scores.add(simulation.truth(0), result, simulation.rig)
    [(group, figures)] = scores.figures().items()
    assert (group, figures.labelled, figures.answered_share) == (Group.PEOPLE, 1, 1)
    assert figures.median_error < 2 * figures.median_sigma < 0.1


def test_a_rider_joins_their_bicycle_and_a_passer_by_does_not():
    bicycle = sighting((900, 650, 980, 800), 15, "bicycle", score=0.5)
    rider = sighting((905, 570, 975, 770), 15.6, "person", score=0.8)
    beside = sighting((965, 570, 1040, 800), 15, "person")
    passer_by, joined = (each.detection for each in ranged(beside, rider, bicycle))
    assert passer_by is beside.detection
    assert (joined.box, joined.label, joined.score) == ((900, 570, 980, 800), "bicycle", 0.8)
    for depth_m in 25, None:
        behind = sighting(rider.detection.box, depth_m, "person")
        assert [each.detection.label for each in ranged(behind, bicycle)] == ["person", "bicycle"]


def test_a_match_on_a_hedge_before_a_car_has_a_sigma_that_reaches_the_car():
    clear = sighting(box_of(26, 4), 26)
    hedge_as_face = clear._replace(face_disparity_px=600 / 22)
    hedge_fills_box = sighting(box_of(26, 4), 18)
    for hidden in hedge_as_face, hedge_fills_box:
        point = ranged(hidden)[0].closest_point
        assert abs(point.depth_m - 26) < 3 * point.depth_sigma_m
    assert ranged(clear)[0].closest_point.depth_sigma_m < 0.1


def test_an_unmatched_car_cut_both_ways_gets_a_wide_range_from_its_size():
    [found] = ranged(sighting(box_of(4, 2.2)))
    assert found.source is DepthSource.SIZE
    assert abs(found.closest_point.depth_m - 4) < 2 * found.closest_point.depth_sigma_m < 6
