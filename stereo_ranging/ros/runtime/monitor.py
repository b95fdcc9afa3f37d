"""Gathers a node's state as it works. The only clock that it reads is the monotonic one."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable, Sequence
from contextvars import ContextVar, Token
from math import inf
from time import monotonic

from stereo_ranging.core.findings import Findings
from stereo_ranging.core.objects import MatchStatus, ObjectDisparities
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.kernels.interface import Kernels
from stereo_ranging.ros.runtime.health import InputState, NodeState
from stereo_ranging.ros.topics import BETWEEN_NODES

_RECENT_S = 3.0
_LATENCY_SPAN_S = 10.0
_KEPT_FRAMES = 1000
_KEPT_MATCHES = 30


_working: ContextVar[Monitor | None] = ContextVar("working", default=None)


class _WarningRouter(logging.Handler):
    """Several nodes may share a process and a thread, so a stage's warning goes to the one that works."""

    def emit(self, record: logging.LogRecord) -> None:
        if monitor := _working.get():
            monitor.note_warning(record)


logging.getLogger("stereo_ranging").addHandler(_WarningRouter(logging.WARNING))


class Monitor:
    """The node works inside `with monitor:`. Another thread may read the state."""

    def __init__(self, drop_heading: str, on_warning: Callable[[str], None] = lambda _: None) -> None:
        self.sync_fault = self.gap_warning = self.mount_warning = ""
        self.kernels: Kernels | None = None
        self.calibration: Callable[[], OffsetEstimate] | None = None
        self.findings: list[Findings] = []
        self.facts: dict[str, str] = {}
        self.input_faults: dict[str, str] = {}
        self.started_s = inf
        self.busy_since_s: float | None = None
        self._drop_heading, self._on_warning = drop_heading, on_warning
        self._entries: list[Token[Monitor | None]] = []
        self._watched: dict[str, tuple[str, str]] = {}
        self._heard_s: dict[str, float] = {}
        self._frames = self._dropped = self._refused = self._last_number = 0
        self._finished: deque[tuple[float, float]] = deque(maxlen=_KEPT_FRAMES)
        self._drops: deque[tuple[float, int]] = deque(maxlen=_KEPT_FRAMES)
        self._matches: deque[tuple[int, int]] = deque(maxlen=_KEPT_MATCHES)
        self._pair_fault = ""
        self._refusal = self._warning = (0.0, "")

    def __enter__(self) -> None:
        self.busy_since_s = self.busy_since_s or monotonic()
        self._entries.append(_working.set(self))

    def __exit__(self, *_: object) -> None:
        _working.reset(self._entries.pop())
        if not self._entries:
            self.busy_since_s = None

    def watch(self, topic: str, full_name: str, consequence: str = "") -> None:
        self._watched[topic] = full_name, consequence

    def start(self) -> None:
        """The time that a node takes to start is no input's silence."""
        self.started_s = min(self.started_s, monotonic())

    def heard(self, topic: str) -> None:
        self._heard_s[topic] = monotonic()

    def begin_frame(self, number: int) -> None:
        """Frames are numbered where they arise, so a gap counts every drop, wherever on the way it was."""
        missed = number - self._last_number - 1
        if self._last_number and missed > 0:
            self._dropped += missed
            self._drops.append((monotonic(), missed))
        self._last_number = number

    def finish_frame(self, arrived_s: float) -> None:
        now_s = monotonic()
        self._frames += 1
        self._finished.append((now_s, (now_s - arrived_s) * 1000))

    def note_matches(self, disparities: ObjectDisparities) -> None:
        statuses = [entry.status for entry in disparities.objects if entry.status != MatchStatus.OVER_BUDGET]
        self._matches.append((statuses.count(MatchStatus.MATCHED), len(statuses)))
        self._pair_fault = disparities.pair_fault

    def note_refusal(self, cause: str) -> None:
        self._refused += 1
        self._refusal = monotonic(), cause

    def note_warning(self, record: logging.LogRecord) -> None:
        self._on_warning(record.getMessage())
        if record.name != Findings.__module__:  # Those are shown for as long as they stand.
            self._warning = monotonic(), record.getMessage()

    def _may_be_cut_off(self, topic: str) -> bool:
        """Our other nodes are silent whenever the camera is, so any message shows that they reach us."""
        return not (self._heard_s if topic in BETWEEN_NODES else topic in self._heard_s)

    def state(self, has_publisher: Callable[[str], object] = lambda _: False) -> NodeState:
        now_s = monotonic()
        recently_s, listened_s = now_s - _RECENT_S, self.busy_since_s or now_s
        finished, matches = list(self._finished), list(self._matches)
        recent_drops = sum(count for at_s, count in list(self._drops) if at_s > recently_s)
        return NodeState(
            frames=self._frames,
            dropped=self._dropped,
            refused=self._refused,
            rate_hz=_rate_hz([at_s for at_s, _ in finished if at_s > recently_s]),
            latencies_ms=tuple(ms for at_s, ms in finished if at_s > now_s - _LATENCY_SPAN_S),
            recent_drops=recent_drops,
            drop_heading=self._drop_heading,
            busy_s=now_s - listened_s,
            inputs=tuple(
                InputState(
                    name,
                    listened_s - self._heard_s.get(topic, self.started_s),
                    consequence,
                    self.input_faults.get(topic, ""),
                    self._may_be_cut_off(topic) and bool(has_publisher(name)),
                )
                for topic, (name, consequence) in list(self._watched.items())
            ),
            findings=tuple(one for each in self.findings for one in list(each.standing.values())),
            sync_fault=self.sync_fault,
            gap_warning=self.gap_warning,
            mount_warning=self.mount_warning,
            matched=(sum(m for m, _ in matches), sum(n for _, n in matches)) if matches else None,
            calibration=self.calibration() if self.calibration else None,
            pair_fault=self._pair_fault,
            kernel_fault=self.kernels.fault if self.kernels else "",
            recent_refusal=self._refusal[1] if self._refusal[0] > recently_s else "",
            recent_warning=self._warning[1] if self._warning[0] > recently_s else "",
            facts={**self.facts, **({"backend": self.kernels.name} if self.kernels else {})},
        )


def _rate_hz(times_s: Sequence[float]) -> float:
    if len(times_s) < 2:
        return len(times_s) / _RECENT_S
    return (len(times_s) - 1) / (times_s[-1] - times_s[0])
