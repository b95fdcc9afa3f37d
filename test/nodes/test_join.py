"""One set of tests for the join, over message_filters and over its stand-in."""

from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stereo_ranging.errors import InputError
from stereo_ranging.ros.runtime import filters_stand_in
from stereo_ranging.ros.runtime.inbox import Arrival, Inbox
from stereo_ranging.ros.runtime.join import Join

MS = 1_000_000
START_NS = 1_700_000_000 * 10**9


def arrival(topic, stamp_ns):
    seconds, nanoseconds = divmod(stamp_ns, 10**9)
    stamp = SimpleNamespace(sec=seconds, nanosec=nanoseconds)
    try:
        from builtin_interfaces.msg import Time

        stamp = Time(**vars(stamp))
    except ImportError:
        pass
    return Arrival(topic, SimpleNamespace(header=SimpleNamespace(stamp=stamp)), stamp_ns, 0.0)


def joins(filters, script, tolerance_ms=20, max_gap_ms=None):
    """`script` reads "L0 R3": topics with their stamps in milliseconds."""
    join = Join(("L", "R"), 3, tolerance_ms * MS, filters)
    max_gap_ns = None if max_gap_ms is None else max_gap_ms * MS
    results = [
        join.add(arrival(word[0], START_NS + int(word[1:]) * MS), max_gap_ns) for word in script.split()
    ]
    return [tuple((one.number - START_NS) // MS for one in joined) for joined in results if joined]


@pytest.fixture(params=["stand-in", "message_filters"])
def filters(request):
    return filters_stand_in if request.param == "stand-in" else pytest.importorskip("message_filters")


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
        pytest.param("L900 L0 R900 R0", [(0, 0)], id="a loop, with the last image still on its way"),
        pytest.param("L5 R5 L5 R5", [(5, 5), (5, 5)], id="a repeated stamp"),
    ],
)
def test_joins(filters, script, expected):
    assert joins(filters, script) == expected


def test_no_tolerance_means_equal_stamps(filters):
    join = Join(("L", "R"), filters=filters)
    assert not join.add(arrival("L", START_NS)) and not join.add(arrival("R", START_NS + 1))
    assert (join.unjoined, join.gap_ns) == (1, -1)
    assert join.add(arrival("L", START_NS + 1))
    assert join.unjoined == 0


def test_a_fast_camera_does_not_slip_a_frame_after_a_lost_image(filters):
    assert joins(filters, "R0 L10 R10 L20 R20", max_gap_ms=4) == [(10, 10), (20, 20)]


def test_a_negative_stamp_is_refused_and_the_join_goes_on(filters):
    join = Join(("L", "R"), filters=filters)
    with pytest.raises(InputError, match="negative stamp"):
        join.add(arrival("L", -1))
    join.add(arrival("L", 1))
    assert join.add(arrival("R", 1))


@given(st.lists(st.tuples(st.sampled_from("LR"), st.integers(0, 30)), max_size=30))
def test_the_stand_in_and_message_filters_agree_on_any_order(messages):
    # The last term keeps two candidates from being equally near, where either would be right.
    script = " ".join(f"{topic}{4 * stamp + (topic == 'L')}" for topic, stamp in messages)
    assert joins(filters_stand_in, script) == joins(pytest.importorskip("message_filters"), script)


def test_the_inbox_keeps_the_order_and_sheds_only_the_topic_that_floods():
    inbox = Inbox()
    for topic, number in [("radar", 1), ("image", 2), ("image", 3), ("radar", 4), ("image", 5)]:
        inbox.put(print, Arrival(topic, None, number, 0.0), capacity=2)
    assert [taken.number for _, taken in inbox.take()] == [1, 3, 4, 5]
    inbox.close()
    assert inbox.take() == [] and inbox.is_closed
