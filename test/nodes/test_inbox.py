import numpy as np
import pytest
from node_helpers import GIVEN_BOXES, PATIENCE_S, needs_ros

from stereo_ranging.errors import InputError
from stereo_ranging.ros.replay.local_nodes import LocalNodes

pytestmark = needs_ros
NUMBER = "std_msgs/msg/Float32"


@pytest.fixture
def wired():
    """An inbox with a topic that wakes it and one that does not, and a function that sends to them."""
    from std_msgs.msg import Float32

    from stereo_ranging.ros.runtime import qos
    from stereo_ranging.ros.runtime.inbox import Inbox

    with LocalNodes(GIVEN_BOXES, []) as nodes:
        inbox, publishers = Inbox(nodes.node), {}
        for topic in ("loud", "quiet"):
            inbox.subscribe(NUMBER, topic, qos.SMALL, print, wakes=topic == "loud")
            publishers[topic] = qos.create_publisher(nodes.node, NUMBER, topic, qos.SMALL)
            nodes.spin_until(publishers[topic].get_subscription_count, "subscriber", PATIENCE_S)
        yield inbox, lambda topic, value: publishers[topic].publish(Float32(data=value, check_fields=False))


def messages(inbox):
    return [taken.message for _, taken in inbox.take(PATIENCE_S)]


def test_messages_come_in_their_order_and_only_a_flooding_topic_is_shed(wired):
    inbox, send = wired
    send("quiet", -1.0)
    for number in range(15):
        send("loud", float(number))
    send("quiet", -2.0)
    assert [message.data for message in messages(inbox)] == [-1, *range(5, 15), -2]


def test_a_message_that_rclpy_cannot_convert_is_refused_and_the_next_is_heard(wired, monkeypatch):
    """With field checks, as Humble always has, the largest float32 is out of range."""
    monkeypatch.setattr("std_msgs.msg._float32.ros_python_check_fields", "1")
    inbox, send = wired
    send("loud", float(np.finfo("f4").max))
    (refusal,) = messages(inbox)
    send("loud", 1.0)
    assert isinstance(refusal, InputError) and "/loud" in str(refusal)
    assert messages(inbox)[0].data == 1
