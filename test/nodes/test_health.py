"""What a node says in /diagnostics, by a clock that the test sets."""

import logging
import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from stereo_ranging.calibration.movement import FLEXES, KNOCKED
from stereo_ranging.core.findings import Findings
from stereo_ranging.core.offsets import CalibrationStatus as Status
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.health.input_check import DISAGREEMENT, DROPPED, FROZEN, MISFITS, WRONG_CALIBRATION
from stereo_ranging.parameters import Parameters
from stereo_ranging.ros import topics
from stereo_ranging.ros.runtime.monitor import Monitor


class Node:
    """It has worked on ten frames, at 10 Hz, each in 20 ms."""

    def __init__(self, monkeypatch):
        self.now_s, self.number, self.monitor = 100.0, 0, Monitor("dropping frames")
        monkeypatch.setattr("stereo_ranging.ros.runtime.monitor.monotonic", lambda: self.now_s)
        self.monitor.start()
        self.monitor.watch("left", "/left")
        self.learn(Status.CALIBRATED)
        self.work(10)

    def work(self, count, latency_s=0.02, skipped=0):
        self.number += skipped
        for _ in range(count):
            self.now_s, self.number = self.now_s + 0.1, self.number + 1
            self.monitor.heard("left")
            self.monitor.begin_frame(self.number)
            self.monitor.finish_frame(self.now_s - latency_s)

    def wait(self, seconds):
        self.now_s += seconds

    def learn(self, status):
        self.monitor.calibration = lambda: OffsetEstimate(0.25, 0.5, status, progress=0.4, detail="no radar")

    def warn(self, text):
        with self.monitor:
            logging.getLogger("stereo_ranging.stage").warning(text)

    def find(self, *finding):
        self.monitor.findings.append(Findings())
        with self.monitor:
            self.monitor.findings[-1].note(*finding)

    def status(self, has_publishers=False):
        return [
            (str(one), one.is_grave) for one in self.monitor.status(Parameters(), lambda _: has_publishers)
        ]


@pytest.fixture
def node(monkeypatch):
    return Node(monkeypatch)


def without_radar(node, fault=""):
    node.monitor.watch("radar", "/radar", "less")
    node.monitor.input_faults["radar"] = fault
    node.work(10)


def refuse_all(node):
    node.wait(4)
    node.monitor.heard("left")
    node.monitor.note_refusal("cut short")


def get_stuck(node):
    node.monitor.busy_since_s = node.now_s
    node.wait(12)


def lose_gpu(node):
    node.monitor.kernels = SimpleNamespace(fault="out of memory")


FAULTS = [
    (lambda node: node.wait(3), "silent input: nothing on /left for 3 s", True),
    (without_radar, "silent input: nothing on /radar for 2 s, so less", False),
    (lambda node: without_radar(node, "odd"), "unusable topic: /radar: odd", False),
    (lambda node: node.monitor.note_refusal("cut short"), "input refused: cut short", False),
    (refuse_all, "input refused: cut short", True),
    (lambda node: node.monitor.note("stamps do not meet", "40 ms", True), "stamps do not meet: 40 ms", True),
    (lambda node: node.find("wrong mount", "low"), "wrong mount: low", False),
    (lambda node: node.find("boxes do not fit", "none", True), "boxes do not fit: none", True),
    (lose_gpu, "GPU given up: out of memory", False),
    (
        lambda node: node.learn(Status.UNCALIBRATED),
        "uncalibrated: 40% of the evidence is in; no radar",
        False,
    ),
    (
        lambda node: node.learn(Status.RECALIBRATING),
        "recalibrating: 40% of the evidence is in; no radar",
        False,
    ),
    (lambda node: node.learn(Status.INVALID), "invalid: 40% of the evidence is in; no radar", True),
    (lambda node: node.warn("no file yet"), "warning: no file yet", False),
    (get_stuck, "stalled: one frame has taken 12 s so far", True),
    (lambda node: node.work(1, skipped=2), "dropping frames: 2 lately, 2 in all", False),
    (lambda node: node.work(20, latency_s=0.25), "slow: the median latency is 250 ms", False),
]


def test_a_healthy_node_has_figures_and_no_findings(node):
    expected = {"frames": "10", "rate_hz": "10.0", "dropped": "0", "latency_median_ms": "20.0"}
    assert node.status() == []
    assert (
        node.monitor.figures().items()
        >= (expected | {"calibration": "calibrated", "offset_px": "0.250"}).items()
    )


@pytest.mark.parametrize(("cause", "text", "is_grave"), FAULTS, ids=[text for _, text, _ in FAULTS])
def test_each_fault_is_one_finding(node, cause, text, is_grave):
    cause(node)
    assert node.status() == [(text, is_grave)]


def test_the_most_severe_comes_first_and_what_has_passed_is_forgotten(node):
    node.monitor.note("mount assumed", "level")
    node.warn("once")
    get_stuck(node)
    assert [text.partition(":")[0] for text, _ in node.status()] == ["stalled", "mount assumed"]


def test_a_publisher_that_has_never_been_heard_gets_the_hint_about_containers(node):
    node.monitor.watch(topics.DETECTIONS, "/detections")
    without_radar(node)
    node.wait(3)
    hinted = [text.split()[4] for text, _ in node.status(has_publishers=True) if "--ipc=host" in text]
    assert hinted == ["/radar"]


def test_a_warning_goes_only_to_the_node_that_works(node):
    other = Monitor("")
    node.warn("mine")
    assert other.status(Parameters(), bool) == []


def test_the_troubleshooting_page_explains_every_heading():
    root = Path(__file__).parents[2]
    explained = set(
        re.findall(r"^\| `([^`]+)` \|", (root / "docs/troubleshooting.md").read_text(), re.MULTILINE)
    )
    sources = "".join(path.read_text() for path in (root / "stereo_ranging").rglob("*.py"))
    noted = re.findall(r'(?:\bnote\(\s*|\bFinding\(|_HEADING = |drop_heading = )"([^"]+)"', sources)
    noted += [DISAGREEMENT, DROPPED, FLEXES, FROZEN, KNOCKED, MISFITS, WRONG_CALIBRATION]
    assert {"skipping pairs", "stamps apart", "mount assumed", "stereo not trusted"} < set(noted)
    assert {*noted, *(text.partition(":")[0] for _, text, _ in FAULTS)} <= explained


def test_drops_are_the_gaps_in_frame_numbers_and_a_restart_upstream_is_none():
    monitor = Monitor("skipping pairs")
    for number in (40, 41, 45, 1, 2, 4):
        monitor.begin_frame(number)
    assert list(map(str, monitor.status(Parameters(), bool))) == ["skipping pairs: 4 lately, 4 in all"]
