"""Birth, confirmation, association, coasting and death."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tracking_scenes import EXACT, RIG, TRUCK, Drive, box_of, sighting

from stereo_ranging.core.objects import ObjectDisparities
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.parameters import Parameters

CRATE = (0.5, 0.5, 0.5)


def ids_of(scenes):
    return [tuple(each.track_id for each in scene.objects) for scene in scenes]


def test_a_sure_box_confirms_in_two_frames_and_a_doubtful_one_later():
    drive = Drive()
    scenes = [drive.step(drive.see(40, 4), drive.see(40, -4, score=0.27)) for _ in range(4)]
    assert ids_of(scenes) == [(None, None), (0, None), (0, None), (0, 1)]
    assert [len(scene.tracks) for scene in scenes] == [0, 1, 1, 2]


def test_boxes_in_every_third_frame_confirm_a_track_only_if_they_are_sure():
    drive = Drive()
    for frame in range(16):
        scene = drive.step(*[drive.see(40, 4), drive.see(40, -4, score=0.4)] * (frame % 3 == 0))
    assert ids_of([scene]) == [(0, None)]


def test_an_obstacle_needs_five_frames_with_stereo():
    drive = Drive()
    scenes = [
        drive.step(
            drive.see(40 - 20 * t, 2, CRATE, label="obstacle"),
            drive.see(40 - 20 * t, -2, CRATE, label="obstacle", stereo=False),
            speed_m_s=20,
        )
        for t in drive.times_s(0.8)
    ]
    assert ids_of(scenes) == [(None, None)] * 4 + [(0, None)] * 4


def test_an_obstacle_that_comes_and_goes_is_never_confirmed():
    drive = Drive()
    for frame in range(30):
        assert not drive.step(*[drive.see(40, 0, CRATE, label="obstacle")] * (frame % 2)).tracks


def test_an_obstacle_neither_hops_along_a_hedge_nor_coasts_long():
    drive, hedge = Drive(), (0.5, 6.0, 2.0)
    for _ in range(6):
        drive.step(drive.follow(30, -8, hedge, label="obstacle"))
    scenes = [drive.step(drive.follow(30, -3.5, hedge, tracklet=1, label="obstacle")) for _ in range(5)]
    assert ids_of(scenes) == [(None,)] * 4 + [(1,)]
    assert [track.id for track in scenes[-1].tracks] == [1]


def test_an_obstacle_that_crosses_fast_keeps_its_id_and_its_place():
    drive = Drive()
    for t in drive.times_s(2.5):
        scene = drive.step(drive.see(40, 14 - 8 * t, (1.8, 4.4, 1.5), label="obstacle"), speed_m_s=0)
        for track in scene.tracks:
            assert track.id == 0
            assert track.position_m[1] == pytest.approx(14 - 8 * t, abs=2.8)
    assert track.velocity_m_s[1] == pytest.approx(-8, abs=1.5)


def test_a_track_coasts_through_a_second_of_occlusion_and_dies_after_longer():
    drive, scenes = Drive(), []
    for t in drive.times_s(5):
        in_view = t < 1.5 or 2.5 <= t < 3
        scenes.append(drive.step(*[drive.see(70 - 6 * t, 5 - 2 * t)] * int(in_view), speed_m_s=20))
    [coasting] = scenes[24].tracks
    assert coasting.unseen_s == pytest.approx(1.0)
    assert coasting.box == pytest.approx(box_of(70 - 6 * 2.4, 5 - 2 * 2.4), abs=10)
    assert ids_of(scenes[25:30]) == [(0,)] * 5
    assert scenes[43].tracks
    assert not scenes[46].tracks


def test_a_track_ends_when_it_leaves_the_image():
    drive = Drive()
    for t in drive.times_s(1):
        drive.step(drive.see(40 - 25 * t, 7), speed_m_s=25)
    assert not [drive.step(speed_m_s=25) for _ in range(6)][-1].tracks


@pytest.mark.parametrize("speed_m_s", [None, 25])
def test_12_px_boxes_keep_their_ids_while_the_camera_shakes_by_more_than_their_size(speed_m_s):
    drive, scenes = Drive(), []
    for t in drive.times_s(3):
        shake_px = (40 * np.sin(3 * t) * (speed_m_s is None), 14 * np.sin(9 * t))
        cars = [drive.see(295 + lane, 3.5 * lane, shake_px=shake_px) for lane in range(-2, 3)]
        scenes.append(drive.step(*cars, speed_m_s=speed_m_s))
    assert set(ids_of(scenes[1:])) == {(0, 1, 2, 3, 4)}


def test_a_lone_far_box_keeps_its_id_while_the_camera_shakes():
    drive = Drive()
    scenes = [
        drive.step(drive.see(300, 0, shake_px=(40 * np.sin(3 * t), 14 * np.sin(9 * t))))
        for t in drive.times_s(3)
    ]
    assert set(ids_of(scenes[1:])) == {(0,)}


@pytest.mark.parametrize("first_gap_m", [28, 70])
def test_fast_oncoming_cars_keep_their_ids(first_gap_m):
    drive = Drive()
    gaps_m = np.arange(first_gap_m, 8, -6.0)
    scenes = [drive.step(drive.see(gap_m, 4), drive.see(gap_m + 30, 4), speed_m_s=30) for gap_m in gaps_m]
    assert set(ids_of(scenes[1:])) == {(0, 1)}
    assert scenes[-1].tracks[0].velocity_m_s[0] == pytest.approx(-60, abs=1)


def test_range_tells_apart_boxes_that_cross():
    drive = Drive()
    scenes = [
        drive.step(drive.see(50, 2 - t), drive.see(100, 2 * t - 4, (9, 3.6, 3.0))) for t in drive.times_s(4)
    ]
    assert set(ids_of(scenes[1:])) == {(0, 1)}


@pytest.mark.parametrize(("weight", "expected"), [(1.0, (0, 1)), (0.0, (1, 0))])
def test_appearance_tells_apart_people_who_swap_places_unseen(weight, expected):
    drive = Drive(Parameters().with_values({"tracking.appearance_weight": weight}))
    looks = 5 + drive.random.normal(0, 0.5, (2, 64))

    def people(*places_m):
        return [
            drive.see(20, place_m, (0.3, 0.5, 1.7), label="person", appearance=look)
            for place_m, look in zip(places_m, looks, strict=True)
        ]

    for _ in range(5):
        drive.step(*people(0.2, -0.2))
    for _ in range(8):
        drive.step()
    assert ids_of([drive.step(*people(-0.2, 0.2))]) == [expected]


def test_a_flickering_label_changes_neither_id_nor_label():
    drive = Drive()
    labels = ["truck", "truck", "car", "truck", "obstacle", "obstacle", "obstacle", "bus", "truck"]
    scenes = [drive.step(drive.see(50, 4, TRUCK, label=label)) for label in labels]
    assert {(track.id, track.label) for scene in scenes for track in scene.tracks} == {(0, "truck")}
    assert [drive.step(drive.see(50, 4, TRUCK, label="bus")) for _ in range(4)][-1].tracks[0].label == "bus"


def test_a_stamp_that_does_not_advance_drops_the_tracks():
    drive = Drive()
    scenes = [drive.step(drive.see(40, 0)) for _ in range(3)]
    drive.frame = 0
    scenes += [drive.step(drive.see(40, 0)) for _ in range(2)]
    assert ids_of(scenes) == [(None,), (0,), (0,), (None,), (1,)]
    assert scenes[3].objects[0].closest_point.depth_m == pytest.approx(40, abs=0.3)


@pytest.mark.parametrize("change", [{"baseline_m": 0.33}, {"cx_right_px": 959.0}])
def test_a_new_rig_drops_the_tracks(change):
    drive = Drive()
    scene = [drive.step(drive.see(40, 0)) for _ in range(3)][-1]
    changed = ObjectDisparities(scene.stamp_ns + 10**8, replace(RIG, **change), (drive.see(40, 0),))
    assert not drive.tracker.update(changed, EXACT).tracks


def test_a_thousand_boxes_are_all_ranged_and_the_tracks_stay_bounded():
    # No real scene has cars all over the sky, so the checks would refuse this one.
    drive = Drive(Parameters().with_values({"tracking.max_tracks": 300, "checks.enabled": False}))
    corners_px = [(10 + 47 * column, 10 + 47 * row) for row in range(25) for column in range(40)]
    crowd = [sighting((x, y, x + 18, y + 15), 200) for x, y in corners_px]
    scene = [drive.step(*crowd) for _ in range(3)][-1]
    assert [each.closest_point.depth_m for each in scene.objects] == [200] * 1000
    assert len(scene.tracks) == 300


any_sighting = st.builds(
    lambda x, y, width, height, *rest: sighting((x, y, min(x + width, 1919), min(y + height, 1199)), *rest),
    st.sampled_from([0, 900, 905, 1918]),
    st.sampled_from([0, 590, 600, 1198]),
    st.sampled_from([1, 20, 25, 2000]),
    st.sampled_from([1, 20, 25, 2000]),
    st.sampled_from([None, -50, 0.5, 4, 100, 590]),
    st.sampled_from(["car", "truck", "person", "obstacle", "kite"]),
    st.sampled_from([0, 0.05, 5]),
)


@pytest.mark.filterwarnings("error")
@given(
    st.lists(
        st.tuples(st.lists(any_sighting, max_size=4), st.sampled_from([-3.0, 0.0, 3.0])),
        min_size=3,
        max_size=3,
    )
)
def test_absurd_input_still_gives_finite_tracks_with_unique_ids(frames):
    drive = Drive()
    for sightings, offset_px in [frames[0], *frames]:
        scene = drive.step(
            *sightings, offset=OffsetEstimate(offset_px, 0.1), speed_m_s=10, yaw_rate_rad_s=0.3
        )
        assert len({track.id for track in scene.tracks}) == len(scene.tracks)
        for track in scene.tracks:
            assert np.isfinite([*track.position_m, *track.velocity_m_s, *track.size_m, *track.box]).all()
            assert np.linalg.eigvalsh(track.covariance).min() > 0


def test_a_weak_second_box_on_a_car_starts_no_track_but_one_on_a_person_before_it_does():
    drive = Drive()
    for _ in range(6):
        second, person = (
            drive.see(30, 0.7, score=0.55),
            drive.see(25, 0, (0.4, 0.7, 1.7), label="person", score=0.55),
        )
        scene = drive.step(drive.see(30, 0), second, person)
    assert [each.track_id for each in scene.objects] == [0, None, 1]


def test_one_stray_box_does_not_take_over_from_a_confirmed_track():
    drive = Drive()
    for frame in range(14):
        seen = drive.see(60, 0)
        if frame == 8:
            seen = sighting(seen.detection.box._replace(top=seen.detection.box.top - 25), 30)
        scene = drive.step(seen)
    assert [track.id for track in scene.tracks] == [0]
    assert scene.objects[0].track_id == 0
