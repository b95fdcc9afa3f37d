import pytest
from hypothesis import given
from hypothesis import strategies as st
from inputs.samples import MS, START_NS, image, parameters_with, stereo_input, views

from stereo_ranging.conversions.pairing import StampPairer
from stereo_ranging.core.stamp_join import StampJoin
from stereo_ranging.errors import InputError


def paired(arrivals, **values):
    """From (side, stamp, item) in the order of arrival."""
    pairer = StampPairer(parameters_with(**values).input, StampJoin(30))
    pairs = [pair for arrival in arrivals for pair in pairer.add(*arrival)]
    return pairs + pairer.flush(), pairer.watch


def stream(numbers, period_ms=100, lag_ms=0, lost=()):
    return [
        (side, START_NS + (number * period_ms + lag) * MS, number)
        for number in numbers
        for side, lag in (("left", 0), ("right", lag_ms))
        if (side, number) not in lost
    ]


@given(
    st.sampled_from([10, 16, 33, 100]),
    st.integers(-3, 3),
    st.sets(st.tuples(st.sampled_from(["left", "right"]), st.integers(0, 19)), max_size=3),
    st.integers(0, 6),
)
def test_each_image_finds_its_own_partner_or_none(period_ms, lag_ms, lost, frames_late):
    arrivals = stream(range(20), period_ms, lag_ms, lost)
    arrivals.sort(key=lambda arrival: arrival[2] + frames_late * (arrival[0] == "right"))
    whole = [number for number in range(20) if not {("left", number), ("right", number)} & lost]
    assert paired(arrivals)[0] == [(number, number) for number in whole]


def test_a_single_pair_a_little_apart_is_paired():
    assert paired(stream([0], lag_ms=4))[0] == [(0, 0)]


def test_exact_sync_takes_only_equal_stamps():
    assert paired(stream(range(3), lag_ms=1), input__approximate_sync=False)[0] == []


def test_pairs_resume_on_the_first_frame_after_time_jumps_back():
    arrivals = stream(range(50, 54), lag_ms=2, lost={("left", 53)}) + stream(range(3), lag_ms=2)
    assert [left for left, _ in paired(arrivals)[0]] == [50, 51, 52, 0, 1, 2]


@pytest.mark.parametrize("lag_ms", [45, 37_000])
def test_stamps_that_never_meet_are_named_with_their_gap(lag_ms):
    pairs, watch = paired(stream(range(10), lag_ms=lag_ms))
    assert not pairs
    assert f"the gap is {lag_ms}.0 ms, and 20.0 ms is allowed" in watch.fault


def test_zero_stamps_are_named():
    pairs, watch = paired([(side, 0, number) for number in range(6) for side in ("left", "right")])
    assert not pairs and "left images' stamps are zero" in watch.fault
    with pytest.raises(InputError, match="stamps are zero"):
        stereo_input().pair(*(image(grey, stamp_ns=0) for grey in views()))


def test_a_silent_camera_is_named_until_it_is_back():
    silence = stream(range(10), lost={("right", number) for number in range(3, 10)})
    assert "no right images come" in paired(silence)[1].fault
    assert paired(silence + stream([10]))[1].fault == ""
