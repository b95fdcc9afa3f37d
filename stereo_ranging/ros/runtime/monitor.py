"""What a node says of itself in /diagnostics. The only clock that it reads is the monotonic one."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable, Iterator
from contextvars import ContextVar, Token
from math import inf
from time import monotonic

import numpy as np

from stereo_ranging.calibration.fusion import DISAGREEMENT
from stereo_ranging.core.findings import Finding, Findings
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate
from stereo_ranging.kernels.interface import Kernels
from stereo_ranging.parameters import Parameters
from stereo_ranging.ros.topics import BETWEEN_NODES

_RECENT_S, _LATENCY_SPAN_S, _STALL_S = 3.0, 10.0, 10.0
_KEPT_FRAMES = 1000
_CUT_OFF = (
    "; it has a publisher, so if that is sending, shared memory may not reach from there to here: give a "
    "container --ipc=host and the publisher's user, or, unless ROS is confined to localhost, give this node "
    "the profile config/fastdds_udp.xml"
)
_working: ContextVar[Monitor | None] = ContextVar("working", default=None)


class _WarningRouter(logging.Handler):
    """Several nodes may share a process and a thread, so a stage's warning goes to the one that works."""

    def emit(self, record: logging.LogRecord) -> None:
        if monitor := _working.get():
            monitor.on_warning(record.getMessage())
            if record.name != Findings.__module__:  # Those are shown for as long as they stand.
                monitor.note("warning", record.getMessage(), lasts_s=_RECENT_S)


logging.getLogger("stereo_ranging").addHandler(_WarningRouter(logging.WARNING))


class Monitor:
    """The node works inside `with monitor:`. Another thread may read the status and the figures."""

    def __init__(self, drop_heading: str, on_warning: Callable[[str], None] = lambda _: None) -> None:
        self._drop_heading, self.on_warning = drop_heading, on_warning
        self.kernels: Kernels | None = None
        self.calibration: Callable[[], OffsetEstimate | None] = lambda: None
        self.findings: list[Findings] = []
        self.facts: dict[str, str] = {}
        self.input_faults: dict[str, str] = {}
        self.started_s, self.busy_since_s = inf, inf
        self._entries: list[Token[Monitor | None]] = []
        self._notes: dict[str, tuple[Finding, float]] = {}
        self._watched: dict[str, tuple[str, str]] = {}
        self._heard_s: dict[str, float] = {}
        self._frames = self._dropped = self._refused = 0
        self._last_number: int | None = None
        self._finished: deque[tuple[float, float]] = deque(maxlen=_KEPT_FRAMES)
        self._drops: deque[tuple[float, int]] = deque(maxlen=_KEPT_FRAMES)

    def __enter__(self) -> None:
        self.busy_since_s = min(self.busy_since_s, monotonic())
        self._entries.append(_working.set(self))

    def __exit__(self, *_: object) -> None:
        _working.reset(self._entries.pop())
        self.busy_since_s = self.busy_since_s if self._entries else inf

    def start(self) -> None:
        """The time that a node takes to start is no input's silence."""
        self.started_s = min(self.started_s, monotonic())

    def watch(self, topic: str, full_name: str, consequence: str = "") -> None:
        self._watched[topic] = full_name, consequence

    def heard(self, topic: str) -> None:
        self._heard_s[topic] = monotonic()

    def note(self, heading: str, detail: str, is_grave: bool = False, lasts_s: float = inf) -> None:
        """An empty `detail` ends the finding."""
        self._notes[heading] = Finding(heading, detail, is_grave), monotonic() + lasts_s

    def note_refusal(self, cause: str) -> None:
        self._refused += 1
        self.note("input refused", cause, is_grave=not self._rate_hz(), lasts_s=_RECENT_S)

    def begin_frame(self, number: int, oldest_waiting: int | None = None) -> None:
        """Frames are numbered where they arise, so a gap counts every drop, wherever on the way it was."""
        due = (oldest_waiting or number) if self._last_number is None else self._last_number + 1
        if (missed := number - due) > 0:
            self._dropped += missed
            self._drops.append((monotonic(), missed))
        self._last_number = number

    def finish_frame(self, arrived_s: float) -> None:
        self._frames += 1
        self._finished.append((monotonic(), (monotonic() - arrived_s) * 1000))

    def status(self, parameters: Parameters, has_publisher: Callable[[str], object]) -> list[Finding]:
        """The gravest first; none for a healthy node."""
        found = [
            *self._about_inputs(parameters.ros.silence_timeout_s, has_publisher),
            *(finding for finding, until_s in list(self._notes.values()) if monotonic() < until_s),
            *(finding for each in self.findings for finding in list(each.standing.values())),
            *self._about_calibration(),
            *self._about_load(parameters.ros.max_latency_ms),
        ]
        return sorted((one for one in found if one.heading and one.detail), key=lambda one: not one.is_grave)

    def figures(self) -> dict[str, str]:
        counts = {"frames": self._frames, "dropped": self._dropped, "refused": self._refused}
        shown = {name: str(count) for name, count in counts.items()} | {"rate_hz": f"{self._rate_hz():.1f}"}
        if latencies_ms := self._latencies_ms():
            median_ms, p99_ms = np.percentile(latencies_ms, (50, 99))
            shown |= {"latency_median_ms": f"{median_ms:.1f}", "latency_p99_ms": f"{p99_ms:.1f}"}
        if estimate := self.calibration():
            shown |= {"calibration": estimate.status.value, "calibration_detail": estimate.detail}
            shown |= {"offset_px": f"{estimate.offset_px:.3f}", "sigma_px": f"{estimate.sigma_px:.3f}"}
        return shown | self.facts | ({"backend": self.kernels.name} if self.kernels else {})

    def _about_inputs(self, timeout_s: float, has_publisher: Callable[[str], object]) -> Iterator[Finding]:
        for topic, (name, consequence) in list(self._watched.items()):
            silent_s = min(self.busy_since_s, monotonic()) - self._heard_s.get(topic, self.started_s)
            if fault := self.input_faults.get(topic):
                yield Finding("unusable topic", f"{name}: {fault}", not consequence)
            elif silent_s > timeout_s:
                # Our other nodes are silent whenever the camera is, so any message shows that they reach us.
                is_reached = self._heard_s if topic in BETWEEN_NODES else topic in self._heard_s
                detail = f"nothing on {name} for {silent_s:.0f} s" + (consequence and f", so {consequence}")
                hint = _CUT_OFF if not is_reached and has_publisher(name) else ""
                yield Finding("silent input", detail + hint, not consequence)

    def _about_calibration(self) -> Iterator[Finding]:
        estimate = self.calibration()
        if estimate and not estimate.is_calibrated:
            detail = "; ".join(
                filter(None, [f"{estimate.progress:.0%} of the evidence is in", estimate.detail])
            )
            yield Finding(estimate.status.value, detail, estimate.status is CalibrationStatus.INVALID)
        elif estimate and estimate.detail.startswith(DISAGREEMENT):
            yield Finding("offsets disagree", estimate.detail)

    def _about_load(self, max_latency_ms: float) -> Iterator[Finding]:
        yield Finding("GPU given up", self.kernels.fault if self.kernels else "")
        if (busy_s := monotonic() - self.busy_since_s) > _STALL_S:
            yield Finding("stalled", f"one frame has taken {busy_s:.0f} s so far", True)
        if drops := sum(count for at_s, count in list(self._drops) if at_s > monotonic() - _RECENT_S):
            yield Finding(self._drop_heading, f"{drops} lately, {self._dropped} in all")
        if self._rate_hz() and (median_ms := np.median(self._latencies_ms())) > max_latency_ms:
            yield Finding("slow", f"the median latency is {median_ms:.0f} ms")

    def _latencies_ms(self) -> list[float]:
        """From the arrival of a frame's last input to the end of the node's work."""
        since_s = monotonic() - _LATENCY_SPAN_S
        return [latency_ms for at_s, latency_ms in list(self._finished) if at_s > since_s]

    def _rate_hz(self) -> float:
        since_s = monotonic() - _RECENT_S
        times_s = [at_s for at_s, _ in list(self._finished) if at_s > since_s]
        return (
            len(times_s) / _RECENT_S if len(times_s) < 2 else (len(times_s) - 1) / (times_s[-1] - times_s[0])
        )
