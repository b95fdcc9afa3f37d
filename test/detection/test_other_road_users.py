"""Trains and animals, from the label to the lead."""

from dataclasses import replace

import pytest
from flat_scenes import Panel, flat_pair
from tracking_scenes import ranged, sighting

from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import DepthSource, Detection, Detections
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.detection.labels import class_label
from stereo_ranging.kernels.cpu import CpuKernels
from stereo_ranging.matching.template import TemplateMatcher
from stereo_ranging.parameters import Parameters
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.simulator import Scenario, Simulation, actor

HORSE = [(0, 0.27, 0.72, 0.6), (0.62, 0.05, 0.82, 0.4), (0.8, 0, 1, 0.25)]
HORSE += [(left, 0.6, left + 0.05, 1) for left in (0.03, 0.15, 0.52, 0.63)]
"""Trunk, neck, head and legs, in shares of its box."""


def test_given_class_numbers_get_their_names():
    assert [class_label(number, []) for number in (6, 17, 18, 19)] == ["train", "horse", "sheep", "cow"]


@pytest.mark.parametrize("disparity_px", [8, 14, 24])
def test_a_horse_is_matched_and_not_the_wall_between_its_legs(disparity_px):
    width, height = 6.6 * disparity_px, 5.5 * disparity_px
    parts = (Box(200 + a * width, 30 + b * height, 200 + c * width, 30 + d * height) for a, b, c, d in HORSE)
    pair = flat_pair([Panel(part, disparity_px, level=80) for part in parts], wall_px=0.7 * disparity_px)
    horse = Detection(Box(200, 30, 200 + width, 30 + height), "horse", 1.0)
    matcher = TemplateMatcher(Parameters(), CpuKernels())
    (found,) = matcher.match(pair, Detections(0, (horse,)), OffsetEstimate(0, 0.05), "").objects
    assert found.best()[0] == pytest.approx(disparity_px, abs=0.5)


@pytest.mark.parametrize("label", ["horse", "cow", "sheep", "giraffe"])
def test_an_animals_size_neither_gives_a_range_nor_overrules_stereo(label):
    """A lamb is a third as tall as a ram, and a detector calls a cyclist a giraffe."""
    box = (900, 650, 980, 800)
    (unmatched,) = ranged(sighting(box, None, label))
    assert unmatched.source is DepthSource.GROUND and unmatched.clp_by_size is None
    (matched,) = ranged(sighting(box, 15, label))
    assert matched.is_by_stereo and matched.closest_point.depth_m == pytest.approx(15, abs=0.1)


def last_scene(label, body):
    """A simulated van of the right size stands in for it."""
    simulation = Simulation(Scenario(frame_count=6, actors=(body,), box_miss_share=0).small(640, 400))
    pipeline = Pipeline(Parameters().with_values({"detection.boxes": "recorded"}))
    for frame in simulation.frames():
        boxes = tuple(replace(one, label=label) for one in frame.boxes)
        scene = pipeline.step(replace(frame, boxes=boxes)).scene
    return scene, simulation.truth(frame.index)


def test_a_cow_in_our_path_becomes_the_lead():
    scene, (truth,) = last_scene("19", actor("van", 30, size_m=(2.2, 0.8, 1.4)))
    (track,) = scene.tracks
    assert (track.label, track.id) == ("cow", scene.lead.track_id)
    assert track.position_m[0] == pytest.approx(truth.depth_m, rel=0.05)


@pytest.mark.parametrize(("lane", "is_lead"), [(0, True), (-1, False)])
def test_a_tram_is_the_lead_only_in_our_lane(lane, is_lead):
    scene, _ = last_scene("6", actor("van", 15, lane, speed_m_s=25, size_m=(30, 2.5, 3.5)))
    (track,) = scene.tracks
    assert (track.label, track.id == scene.lead.track_id) == ("train", is_lead)
    assert track.position_m[0] == pytest.approx(15, abs=1.5)
