"""A detector that leaves pairs out, answers late, or runs in the background."""

import os
from dataclasses import replace
from threading import Event, get_native_id

import pytest
from detection.test_following import SMALL_RIG, car, picture
from node_helpers import GIVEN_BOXES, PATIENCE_S

from benchmarks.self_calibration import DRIVES
from benchmarks.slow_detectors import every_nth, outcome
from stereo_ranging.conversions.late_boxes import LateBoxes
from stereo_ranging.conversions.pairing import StampWatch
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.planning import LeadStatus
from stereo_ranging.core.sensors import NS_PER_S, StereoPair
from stereo_ranging.detection.detector import Detector
from stereo_ranging.detection.following.tuning import MAX_DELAY_S
from stereo_ranging.detection.scheduling import Answer, Background, patience_s
from stereo_ranging.kernels.cpu import CpuKernels
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.recordings.bags.joining import Held, Joiner
from stereo_ranging.simulator import Scenario, Simulation

STEP_NS = NS_PER_S // 10


def film(count):
    """One car crosses and grows. A second comes into view in the third frame."""
    for frame in range(count):
        things = [car(100 + 9 * frame, 120, 1 + 0.02 * frame), car(400 - 6 * frame, 230, skin=1)]
        image, boxes = picture(*things[: 1 + (frame >= 2)], seed=frame)
        yield (
            StereoPair((frame + 1) * STEP_NS, SMALL_RIG, image, image),
            [Detection(one, "car", 0.9) for one in boxes],
        )


def detector(**values):
    named = {f"detection.{name}": value for name, value in values.items()}
    return Detector(GIVEN_BOXES.with_values({"road.enabled": False} | named), CpuKernels())


def assert_at(found, boxes):
    assert len(found.objects) == len(boxes)
    for one, true in zip(sorted(found.objects, key=lambda one: one.box.top), boxes, strict=True):
        assert one.box == pytest.approx(true.box, abs=1.0)


@pytest.mark.parametrize("lag", [1, 4])
def test_late_boxes_are_carried_to_where_their_objects_are_now(lag):
    stage, frames, numbers = detector(), list(film(10)), set()
    for index, (pair, boxes) in enumerate(frames):
        then, answer = frames[index - lag]
        found = stage.detect(pair, Answer(then.stamp_ns, answer) if index >= lag else None)
        assert_at(found, boxes[: len(answer)] if index >= lag else [])
        numbers |= {one.tracklet for one in found.objects}
    assert len(numbers) == 2
    assert found.boxes_age_s == pytest.approx(lag / 10)


@pytest.mark.parametrize("between", [None, ()])
def test_the_pairs_that_a_detector_leaves_out_get_its_last_boxes(between):
    stage = detector()
    for index, (pair, boxes) in enumerate(film(12)):
        given = between if index % 3 else boxes
        found = stage.detect(pair, None if given is None else Answer(pair.stamp_ns, given))
        if index >= 3:
            assert_at(found, boxes)
            assert found.has_new_boxes == (index % 3 == 0)


def test_an_imitated_delay_answers_for_the_newest_image_whenever_it_is_free():
    stage = detector(imitated_delay_s=0.25)
    found = [stage.detect(pair, Answer(pair.stamp_ns, boxes)) for pair, boxes in film(10)]
    assert [index for index, one in enumerate(found) if one.has_new_boxes] == [3, 6, 9]
    assert [len(one.objects) for one in found] == [0] * 3 + [1] * 3 + [2] * 4


def test_dropped_boxes_are_counted_until_the_next_answer():
    stage, broken = detector(), [Detection(Box(50, 50, 20, 20), "car", 0.9)]
    answers = broken, None, None, ()
    found = [
        stage.detect(pair, None if boxes is None else Answer(pair.stamp_ns, boxes))
        for (pair, _), boxes in zip(film(4), answers, strict=True)
    ]
    assert [one.broken_box_count for one in found] == [1, 1, 1, 0]


@pytest.mark.parametrize(
    ("delay_s", "stride", "waits"), [(0.005, 1, True), (0.03, 1, False), (0.25, 1, False), (0.005, 3, False)]
)
def test_a_live_pair_waits_only_for_a_detector_that_answers_each_pair_promptly(delay_s, stride, waits):
    timing = LateBoxes(StampWatch(GIVEN_BOXES.input), wait_s=0.02)
    events = [(frame / 10, "pair", frame) for frame in range(12)]
    events += [(frame / 10 + delay_s, "boxes", frame) for frame in range(0, 12, stride)]
    waited = []
    for at_s, kind, frame in sorted(events):
        if kind == "boxes":
            timing.add_boxes((frame + 1) * STEP_NS, at_s, frame, is_empty=False)
        else:
            waited.append(timing.must_wait(pair := timing.add_pair((frame + 1) * STEP_NS, at_s), at_s))
            assert not timing.must_wait(pair, at_s + 0.021)
    assert waited[5:] == [waits] * 7
    last = 11 // stride * stride
    assert timing.take(pair) == ((last + 1) * STEP_NS, last)


@pytest.mark.parametrize("empty_delays_s", [(0.001, 0.001), (0.151, 0.052)], ids=["at once", "queued behind"])
def test_empty_lists_for_skipped_images_do_not_hide_late_boxes(empty_delays_s):
    timing, delays_s, taken = (
        LateBoxes(StampWatch(GIVEN_BOXES.input), wait_s=0.02),
        (0.25, *empty_delays_s),
        [],
    )
    events = [(frame / 10, "pair", frame) for frame in range(16)]
    for at_s, kind, frame in sorted(
        events + [(frame / 10 + delays_s[frame % 3], "boxes", frame) for frame in range(16)]
    ):
        if kind == "boxes":
            timing.add_boxes((frame + 1) * STEP_NS, at_s, frame, is_empty=frame % 3 > 0)
        else:
            taken.append(timing.take(timing.add_pair((frame + 1) * STEP_NS, at_s))[1])
    assert taken[6:] == [3, None, None, 6, None, None, 9, None, None, 12]


def test_a_bags_boxes_find_their_pair_after_later_pairs_have_been_answered():
    joiner, held = Joiner(awaits_boxes=True), [Held((frame + 1) * STEP_NS, None, b"") for frame in range(4)]
    for one in held:
        joiner.add_pair(one, one, 0)
        if one is not held[0]:
            joiner.add_boxes(one, 0)
        assert not list(joiner.ready())
    joiner.add_boxes(held[0], 0)
    assert [pair.boxes for pair in joiner.ready()] == held[:3]


def test_a_side_that_the_image_cuts_stays_at_its_edge_while_the_box_is_carried():
    stage, cut = detector(), [Detection(Box(395, 120, 479, 200), "car", 0.9)]
    for frame in range(5):
        image, (box,) = picture(car(455 - 6 * frame, size_px=(120, 80)), seed=frame)
        answer = Answer(STEP_NS, cut) if frame == 2 else None
        found = stage.detect(StereoPair((frame + 1) * STEP_NS, SMALL_RIG, image, image), answer).objects
        assert [one.box[::2] for one in found] == [pytest.approx((box.left, 479), abs=1.5)] * (frame >= 2)


def test_boxes_from_before_a_jump_in_time_are_not_used():
    stage, ((first, boxes), (second, _)) = detector(), film(2)
    stage.detect(first, None)
    assert not stage.detect(replace(second, stamp_ns=50 * STEP_NS), Answer(first.stamp_ns, boxes)).objects


def test_the_road_is_not_called_clear_once_the_detector_has_stopped():
    pipeline, frames = (
        Pipeline(GIVEN_BOXES),
        Simulation(Scenario(frame_count=22, colour=False).small()).frames(),
    )
    leads = [pipeline.step(replace(one, boxes=None) if one.index > 8 else one).scene.lead for one in frames]
    assert [leads[index].status for index in (8, 12)] == [LeadStatus.CLEAR] * 2
    assert (leads[-1].status, leads[-1].cause) == (LeadStatus.UNTRUSTED, "no boxes")


@pytest.mark.parametrize(
    ("step_s", "cnn_duration_s", "expected_s"),
    [(0.033, 0.005, 0.02), (0.033, 0.018, 0.0), (0.033, 0.08, 0.0), (1.0, 0.08, MAX_DELAY_S)],
    ids=["a GPU", "just within the wait", "a CPU", "a slow camera"],
)
def test_a_live_pair_waits_for_the_cnn_only_if_that_is_quick_or_needed(step_s, cnn_duration_s, expected_s):
    assert patience_s(step_s, cnn_duration_s, box_wait_s=0.02) == expected_s


def test_the_background_takes_only_the_newest_job_and_holds_up_nobody():
    background, started, release, niceness = Background(), Event(), Event(), {}

    def job(number):
        def run():
            started.set()
            release.wait(PATIENCE_S)
            niceness[number] = os.getpriority(os.PRIO_PROCESS, get_native_id())
            return Answer(number, ())

        return run

    assert background.answer(job(0), 0.0) is None
    started.wait(PATIENCE_S)
    assert [background.answer(job(number), 0.0) for number in (1, 2)] == [None, None]
    release.set()
    background.thread.submit(int).result()
    assert list(niceness) == [0, 2]
    assert background.answer(job(3), PATIENCE_S).stamp_ns == 3
    assert niceness[0] == min(os.nice(0) + 10, 19)


@pytest.mark.skipif("STEREO_RANGING_DATA" not in os.environ, reason="needs STEREO_RANGING_DATA")
def test_a_real_drive_with_boxes_for_every_third_pair_is_ranged_as_well():
    found = outcome(DRIVES["drive 13"], GIVEN_BOXES, every_nth(3))
    assert found.ranged_share >= 0.95
    assert found.clear.median_error < 0.01
    assert found.clear.beyond_4_sigma_share == 0
