from stereo_ranging.ros.runtime.inbox import Arrival, Inbox


def test_the_inbox_keeps_the_order_and_sheds_only_the_topic_that_floods():
    inbox = Inbox()
    for topic, number in [("radar", 1), ("image", 2), ("image", 3), ("radar", 4), ("image", 5)]:
        inbox.put(print, Arrival(topic, None, number, 0.0), capacity=2)
    assert [taken.number for _, taken in inbox.take()] == [1, 3, 4, 5]
    inbox.close()
    assert inbox.take() == [] and inbox.is_closed
