import pytest
from hypothesis import given
from hypothesis import strategies as st

from stereo_ranging.core.stamp_join import StampJoin
from stereo_ranging.errors import InputError


@pytest.fixture(scope="module", params=["StampJoin", "message_filters"])
def make_join(request):
    if request.param == "StampJoin":
        return StampJoin
    pytest.importorskip("message_filters", reason="needs message_filters, which the wheels lack")
    from stereo_ranging.ros.runtime.synchronizer import FilterJoin, stamp_join

    assert isinstance(stamp_join(), FilterJoin)
    return stamp_join


def joins(make_join, script, max_gap=20):
    """`script` reads "L0 R3": streams with their stamps."""
    join = make_join(3)
    messages = [("LR".index(word[0]), int(word[1:])) for word in script.split()]
    return [pair for stream, stamp in messages for pair in join.add(stream, stamp, stamp, max_gap)]


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        pytest.param("L0 R0 R100 L100", [(0, 0), (100, 100)], id="either order"),
        pytest.param("L0 R4 L100 R120", [(0, 4), (100, 120)], id="up to the tolerance"),
        pytest.param("L0 R21 L100 R121", [], id="beyond it"),
        pytest.param("R0 R15 L14", [(14, 15)], id="the nearest"),
        pytest.param("L0 L100 R100 R200 L200", [(100, 100), (200, 200)], id="a lost image"),
        pytest.param("L0 L100 L200 R0 R100", [(0, 0), (100, 100)], id="one side lags"),
        pytest.param("L0 L100 L200 L300 R0 R100", [(100, 100)], id="a full queue sheds its oldest"),
        pytest.param("L0 L15 R15 R16", [(15, 15)], id="never back to what was overtaken"),
        pytest.param("L700 L800 L900 R950 R1050 R1150 L0 R0", [(0, 0)], id="a loop, with full queues"),
        pytest.param(
            "L900 L0 R900 R0", [(900, 900), (0, 0)], id="a loop, with the last image still on its way"
        ),
        pytest.param("L5 R5 L5 R5", [(5, 5), (5, 5)], id="a repeated stamp"),
    ],
)
def test_joins(make_join, script, expected):
    assert joins(make_join, script) == expected


def test_no_tolerance_means_equal_stamps(make_join):
    assert joins(make_join, "L0 R1 L1", max_gap=0) == [(1, 1)]


def test_a_fast_camera_does_not_slip_a_frame_after_a_lost_image(make_join):
    assert joins(make_join, "R0 L10 R10 L20 R20", max_gap=4) == [(10, 10), (20, 20)]


def test_a_negative_stamp_is_refused_and_the_join_goes_on(make_join):
    join = make_join()
    with pytest.raises(InputError, match="negative stamp"):
        join.add(0, -1, "bad")
    join.add(0, 1, "left")
    assert join.add(1, 1, "right") == [("left", "right")]


@given(st.lists(st.tuples(st.sampled_from([0, 1]), st.integers(0, 100)), max_size=30))
def test_in_any_order_partners_are_near_and_each_stream_keeps_its_order(make_join, messages):
    join = make_join(3)
    pairs = [
        pair for place, (stream, stamp) in enumerate(messages) for pair in join.add(stream, stamp, place, 20)
    ]
    assert all(abs(messages[first][1] - messages[second][1]) <= 20 for first, second in pairs)
    for stream, places in enumerate(zip(*pairs, strict=True)):
        assert list(places) == sorted(set(places))
        assert {messages[place][0] for place in places} == {stream}


@given(st.lists(st.tuples(st.sampled_from("LR"), st.integers(0, 100)), max_size=30, unique=True))
def test_both_give_the_same_pairs_however_time_jumps(make_join, messages):
    script = " ".join(f"{side}{stamp}" for side, stamp in messages)
    assert joins(make_join, script) == joins(StampJoin, script)
