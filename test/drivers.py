"""A vehicle's drivers, for tests of running nodes."""

from itertools import count
from time import monotonic

from node_helpers import PATIENCE_S, await_diagnosis, knocked_frames

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.images import read_pair
from stereo_ranging.ros.messages.parts import header_message, image_message
from stereo_ranging.ros.messages.rclpy_types import new_message as new
from stereo_ranging.ros.messages.sensors import camera_info_message

IMAGES = ("/camera/left/image_raw", "/camera/right/image_raw")
INFOS = {"left": topics.LEFT_INFO, "right": topics.RIGHT_INFO}
STAMPS_NS = count(10**18, 10**8)


class Vehicle:
    """Drivers that come and go with each test, around nodes that stay."""

    def __init__(self, nodes, player):
        from stereo_ranging.ros.runtime import qos

        self.nodes, self.player, self.qos = nodes, player, qos
        self.pair = knocked_frames()[0].pair
        self.publishers, self.subscriptions = {}, []
        self.pairs = self.listen("stereo_ranging/msg/StereoPair", topics.PAIR)

    def listen(self, type_name, topic):
        heard = []
        self.subscriptions.append(
            self.qos.create_subscription(self.nodes.node, type_name, topic, self.qos.SMALL, heard.append)
        )
        return heard

    def publish(self, topic, message, **quality):
        if topic not in self.publishers:
            type_name = f"{type(message).__module__.split('.')[0]}/msg/{type(message).__name__}"
            self.publishers[topic] = self.qos.create_publisher(
                self.nodes.node, type_name, topic, self.qos.Quality(5, **quality)
            )
        self.publishers[topic].publish(message)

    def send_infos(self, rig=None, change=lambda side, info: None, **quality):
        for side, topic in INFOS.items():
            info = camera_info_message(new, 5, rig or self.pair.rig, side)
            change(side, info)
            self.publish(topic, info, **quality)

    def send_images(
        self, encode=None, gap_ns=0, suffix="", frame_id="left_optical", stamp_ns=None, **quality
    ):
        stamp_ns = next(STAMPS_NS) if stamp_ns is None else stamp_ns
        for topic, grey, late_ns in zip(IMAGES, (self.pair.left, self.pair.right), (0, gap_ns), strict=True):
            header = header_message(new, stamp_ns + late_ns, frame_id)
            message = encode(header, grey) if encode else image_message(new, header, grey)
            self.publish(topic + suffix, message, **quality)
        return stamp_ns

    def until(self, is_done, send):
        deadline_s = monotonic() + PATIENCE_S
        while not is_done():
            assert monotonic() < deadline_s, self.player.reports
            send()
            self.player.play([[]], rate_hz=10)

    def shared_pair(self, will_do=lambda pair: True, with_infos=True, **options):
        first_ns = next(STAMPS_NS)

        def send():
            if with_infos:
                self.send_infos(reliable=options.get("reliable", True))
            self.send_images(**options)

        self.until(
            lambda: (
                self.pairs and stamp_ns_of(self.pairs[-1]) > first_ns and will_do(read_pair(self.pairs[-1]))
            ),
            send,
        )
        return read_pair(self.pairs[-1])

    def diagnosis(self, words, send, name="detection"):
        return await_diagnosis(self.player, name, words, send)

    def stop_drivers(self):
        while self.publishers:
            self.nodes.node.destroy_publisher(self.publishers.popitem()[1])

    def leave(self):
        self.stop_drivers()
        for subscription in self.subscriptions:
            self.nodes.node.destroy_subscription(subscription)
