"""Diagnostics are a pure function of a node's state."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from stereo_ranging.calibration.movement import FLEXES, KNOCKED
from stereo_ranging.core.findings import Finding
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate
from stereo_ranging.health.input_check import DISAGREEMENT, DROPPED, FROZEN, MISFITS, WRONG_CALIBRATION
from stereo_ranging.parameters import Parameters
from stereo_ranging.ros.runtime.health import InputState, Level, NodeState, figures, findings
from stereo_ranging.ros.runtime.monitor import Monitor

HEALTHY = NodeState(
    frames=100,
    dropped=3,
    rate_hz=10.0,
    latencies_ms=(10.0, 20.0, 900.0),
    inputs=(InputState("/left", 0.9),),
    matched=(3, 10),
    calibration=OffsetEstimate(0.25, 0.02, CalibrationStatus.CALIBRATED),
)


def calibration(status):
    return {"calibration": OffsetEstimate(0.0, 0.5, status, progress=0.4, detail="no radar")}


FAULTS = [
    ({"inputs": (InputState("/left", 3.0),)}, Level.ERROR, "silent input: nothing on /left for 3 s"),
    (
        {"inputs": (InputState("/radar", 2.0, "less"),)},
        Level.WARN,
        "silent input: nothing on /radar for 2 s, so less",
    ),
    ({"inputs": (InputState("/radar", 9.0, "less", "odd"),)}, Level.WARN, "unusable topic: /radar: odd"),
    ({"recent_refusal": "cut short"}, Level.WARN, "input refused: cut short"),
    ({"recent_refusal": "cut short", "rate_hz": 0.0}, Level.ERROR, "input refused: cut short"),
    ({"sync_fault": "40 ms"}, Level.ERROR, "stamps do not meet: 40 ms"),
    ({"gap_warning": "5 ms"}, Level.WARN, "stamps apart: 5 ms"),
    ({"mount_warning": "level"}, Level.WARN, "mount assumed: level"),
    ({"pair_fault": "swapped", "matched": (0, 50)}, Level.ERROR, "stereo not trusted: swapped"),
    ({"findings": (Finding("wrong mount", "low"),)}, Level.WARN, "wrong mount: low"),
    ({"findings": (Finding("boxes do not fit", "none", True),)}, Level.ERROR, "boxes do not fit: none"),
    ({"kernel_fault": "out of memory"}, Level.WARN, "GPU given up: out of memory"),
    (
        calibration(CalibrationStatus.UNCALIBRATED),
        Level.WARN,
        "uncalibrated: 40% of the evidence is in; no radar",
    ),
    (
        calibration(CalibrationStatus.RECALIBRATING),
        Level.WARN,
        "recalibrating: 40% of the evidence is in; no radar",
    ),
    (calibration(CalibrationStatus.INVALID), Level.ERROR, "invalid: 40% of the evidence is in; no radar"),
    ({"recent_warning": "no file yet"}, Level.WARN, "warning: no file yet"),
    ({"busy_s": 12.0}, Level.ERROR, "stalled: one frame has taken 12 s so far"),
    ({"recent_drops": 2}, Level.WARN, "dropping frames: 2 lately, 3 in all"),
    ({"recent_drops": 2, "drop_heading": "skipping pairs"}, Level.WARN, "skipping pairs: 2 lately, 3 in all"),
    ({"latencies_ms": (250.0,)}, Level.WARN, "slow: the median latency is 250 ms"),
]


def test_a_healthy_node_has_figures_and_no_findings():
    assert findings(HEALTHY, Parameters()) == []
    expected = {"rate_hz": "10.0", "dropped": "3", "latency_median_ms": "20.0", "matched_share": "0.30"}
    assert (
        figures(HEALTHY).items() >= (expected | {"calibration": "calibrated", "offset_px": "0.250"}).items()
    )


@pytest.mark.parametrize(("change", "level", "text"), FAULTS, ids=[text for *_, text in FAULTS])
def test_each_fault_is_one_finding(change, level, text):
    (finding,) = findings(replace(HEALTHY, **change), Parameters())
    assert (finding.level, str(finding)) == (level, text)


def test_the_gravest_comes_first():
    found = findings(replace(HEALTHY, mount_warning="level", busy_s=20.0), Parameters())
    assert [finding.heading for finding in found] == ["stalled", "mount assumed"]


def test_the_troubleshooting_page_explains_every_heading():
    page = (Path(__file__).parents[2] / "docs/troubleshooting.md").read_text()
    explained = set(re.findall(r"^\| `([^`]+)` \|", page, re.MULTILINE))
    sources = "".join(
        path.read_text() for path in (Path(__file__).parents[2] / "stereo_ranging").rglob("*.py")
    )
    noted = re.findall(r'(?:\bnote\(\s*|_HEADING = )"([^"]+)"', sources)
    noted += [DISAGREEMENT, DROPPED, FLEXES, FROZEN, KNOCKED, MISFITS, WRONG_CALIBRATION]
    assert len(noted) > 12
    assert {*noted, *(text.partition(":")[0] for *_, text in FAULTS)} <= explained


def test_drops_are_the_gaps_in_frame_numbers_and_a_restart_upstream_is_none():
    monitor = Monitor("dropping frames")
    for number in (40, 41, 45, 1, 2, 4):
        monitor.begin_frame(number)
    assert (monitor.state().dropped, monitor.state().recent_drops) == (4, 4)
