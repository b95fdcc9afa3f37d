"""What a node says of itself in /diagnostics: a pure function of its state."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from stereo_ranging.calibration.fusion import DISAGREEMENT
from stereo_ranging.core.findings import Finding
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate
from stereo_ranging.parameters import Parameters

_STALL_S = 10.0
_UNREACHED = (
    "; it has a publisher, so if that is sending, shared memory may not reach from there to here: give a "
    "container --ipc=host and the publisher's user, or else use the profile config/fastdds_udp.xml"
)


class Level(IntEnum):
    OK = 0
    WARN = 1
    ERROR = 2


class Status(NamedTuple):
    level: Level
    heading: str
    """Fixed words, under which the troubleshooting page explains it."""
    detail: str

    def __str__(self) -> str:
        return f"{self.heading}: {self.detail}"


class InputState(NamedTuple):
    topic: str
    silent_s: float
    consequence: str = ""
    """What is degraded without this input; empty where no frame can be had without it."""
    fault: str = ""
    is_unreached: bool = False
    """It has a publisher, but no message has ever come."""


@dataclass(frozen=True)
class NodeState:
    frames: int = 0
    dropped: int = 0
    refused: int = 0
    rate_hz: float = 0.0
    latencies_ms: tuple[float, ...] = ()
    """Of the latest frames, from the arrival of a frame's last input to the end of the node's work."""
    recent_drops: int = 0
    drop_heading: str = "dropping frames"
    busy_s: float = 0.0
    inputs: tuple[InputState, ...] = ()
    findings: tuple[Finding, ...] = ()
    sync_fault: str = ""
    gap_warning: str = ""
    mount_warning: str = ""
    matched: tuple[int, int] | None = None
    """Of the latest frames' objects: how many were matched, and how many there were."""
    calibration: OffsetEstimate | None = None
    pair_fault: str = ""
    kernel_fault: str = ""
    recent_refusal: str = ""
    recent_warning: str = ""
    facts: Mapping[str, str] = field(default_factory=dict)


def findings(state: NodeState, parameters: Parameters) -> list[Status]:
    """The gravest first; none for a healthy node."""
    found = [*_about_inputs(state, parameters), *_about_results(state), *_about_load(state, parameters)]
    return sorted(found, key=lambda finding: -finding.level)


def _about_inputs(state: NodeState, parameters: Parameters) -> Iterator[Status]:
    for topic, silent_s, consequence, fault, is_unreached in state.inputs:
        level = Level.WARN if consequence else Level.ERROR
        if fault:
            yield Status(level, "unusable topic", f"{topic}: {fault}")
        elif silent_s > parameters.ros.silence_timeout_s:
            suffix = f", so {consequence}" if consequence else ""
            suffix += _UNREACHED * is_unreached
            yield Status(level, "silent input", f"nothing on {topic} for {silent_s:.0f} s{suffix}")
    if state.recent_refusal:
        yield Status(Level.WARN if state.rate_hz else Level.ERROR, "input refused", state.recent_refusal)
    if state.sync_fault:
        yield Status(Level.ERROR, "stamps do not meet", state.sync_fault)
    if state.gap_warning:
        yield Status(Level.WARN, "stamps apart", state.gap_warning)
    if state.mount_warning:
        yield Status(Level.WARN, "mount assumed", state.mount_warning)


def _about_results(state: NodeState) -> Iterator[Status]:
    for heading, detail, is_grave in state.findings:
        yield Status(Level.ERROR if is_grave else Level.WARN, heading, detail)
    if state.pair_fault:
        yield Status(Level.ERROR, "stereo not trusted", state.pair_fault)
    if state.kernel_fault:
        yield Status(Level.WARN, "GPU given up", state.kernel_fault)
    if state.calibration and state.calibration.status is not CalibrationStatus.CALIBRATED:
        estimate = state.calibration
        level = Level.ERROR if estimate.status is CalibrationStatus.INVALID else Level.WARN
        detail = "; ".join(filter(None, [f"{estimate.progress:.0%} of the evidence is in", estimate.detail]))
        yield Status(level, estimate.status.value, detail)
    elif state.calibration and state.calibration.detail.startswith(DISAGREEMENT):
        yield Status(Level.WARN, "offsets disagree", state.calibration.detail)
    if state.recent_warning:
        yield Status(Level.WARN, "warning", state.recent_warning)


def _about_load(state: NodeState, parameters: Parameters) -> Iterator[Status]:
    if state.busy_s > _STALL_S:
        yield Status(Level.ERROR, "stalled", f"one frame has taken {state.busy_s:.0f} s so far")
    if state.recent_drops and state.drop_heading:
        yield Status(Level.WARN, state.drop_heading, f"{state.recent_drops} lately, {state.dropped} in all")
    if state.rate_hz and state.latencies_ms:
        median_ms = np.median(state.latencies_ms)
        if median_ms > parameters.ros.max_latency_ms:
            yield Status(Level.WARN, "slow", f"the median latency is {median_ms:.0f} ms")


def figures(state: NodeState) -> dict[str, str]:
    shown = {
        "frames": str(state.frames),
        "dropped": str(state.dropped),
        "refused": str(state.refused),
        "rate_hz": f"{state.rate_hz:.1f}",
    }
    if state.latencies_ms:
        median_ms, p99_ms = np.percentile(state.latencies_ms, (50, 99))
        shown |= {"latency_median_ms": f"{median_ms:.1f}", "latency_p99_ms": f"{p99_ms:.1f}"}
    if state.matched and state.matched[1]:
        shown["matched_share"] = f"{state.matched[0] / state.matched[1]:.2f}"
    if state.calibration:
        shown["calibration"] = state.calibration.status.value
        shown["offset_px"] = f"{state.calibration.offset_px:.3f}"
        shown["sigma_px"] = f"{state.calibration.sigma_px:.3f}"
        shown["calibration_detail"] = state.calibration.detail
    return shown | dict(state.facts)
