"""Tracking scores, on results whose faults are known."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from tracking_scenes import Drive, box_of

from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.truth import TrueObject
from stereo_ranging.evaluation.byte_track import ByteTrack
from stereo_ranging.evaluation.tracking_scores import TrackingScores

CAR = TrueObject(7, "car", box_of(40, 0), 40.0, 0.0, 0.0, velocity_m_s=(0.3, 0.4))


@pytest.fixture(scope="module")
def scenes():
    drive = Drive(box_noise_px=0, disparity_noise_px=0)
    return [drive.step(drive.see(40, 0)) for _ in range(31)][1:]


def scored(frames):
    scores = TrackingScores()
    for truth, scene in frames:
        scores.add(truth, scene)
    return scores


def with_tracks(scene, *changes):
    tracks = tuple(replace(scene.tracks[0], **change) for change in changes)
    return replace(
        scene, tracks=tracks, objects=tuple(replace(scene.objects[0], track_id=one.id) for one in tracks)
    )


def test_speed_is_scored_only_within_reach_and_after_two_seconds(scenes):
    scores = scored(([CAR], with_tracks(scene, {"velocity_m_s": np.zeros(2)})) for scene in scenes)
    assert scores.speed_count == 11
    assert scores.median_speed_error_m_s() == pytest.approx(0.3)
    assert np.isnan(scored(([replace(CAR, depth_m=101)], scene) for scene in scenes).median_speed_error_m_s())


def test_a_switch_is_unoccluded_unless_something_hid_the_object_meanwhile(scenes):
    ids_and_occlusions = [(0, 0), (1, 0), (1, 0), (None, 0.9), (2, 0), (2, 0)]
    scores = scored(
        (
            [replace(CAR, occlusion=occlusion)],
            with_tracks(scenes[0], *[{"id": number}] * (number is not None)),
        )
        for number, occlusion in ids_and_occlusions
    )
    assert (scores.identity_switches, scores.unoccluded_switches) == (2, 1)


def test_hota_penalises_a_switch_and_a_false_track_but_not_one_in_an_unlabelled_region(scenes):
    elsewhere = {"id": 9, "box": Box(100, 100, 200, 200)}
    unlabelled = TrueObject(None, "dontcare", Box(90, 90, 210, 210), np.nan, 0, 0)
    switched = (with_tracks(scene, {"id": frame // 15}) for frame, scene in enumerate(scenes))
    assert scored(([CAR], scene) for scene in switched).hota() == pytest.approx(100 * 0.5**0.5)
    assert scored(([CAR], with_tracks(scene, {}, elsewhere)) for scene in scenes).hota() == pytest.approx(
        100 * 0.5**0.5
    )
    assert scored(([CAR, unlabelled], with_tracks(scene, {}, elsewhere)) for scene in scenes).hota() == 100
    assert scored(([CAR], replace(scene, objects=())) for scene in scenes).hota() == 0


def test_hota_is_unknown_without_trackeval(scenes, monkeypatch):
    monkeypatch.setitem(sys.modules, "trackeval", None)
    assert np.isnan(scored(([CAR], scene) for scene in scenes).hota())


def test_byte_track_follows_the_same_boxes():
    pytest.importorskip("trackers")
    peer, scores = ByteTrack(), TrackingScores()
    for frame in range(20):
        box = box_of(40 - frame / 2, 1)
        boxes = [Detection(box, "truck" if frame == 9 else "car", 0.9)] * (frame != 12)
        scores.add_followed([replace(CAR, box=box)], peer.step(boxes))
    assert scores.identity_switches == 0
    assert 85 < scores.hota() < 100
