"""Gathers a node's state as it works. The only clock that it reads is the monotonic one."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable, Sequence
from time import monotonic

from stereo_ranging.core.findings import Findings
from stereo_ranging.core.objects import MatchStatus, ObjectDisparities
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.kernels.interface import Kernels
from stereo_ranging.ros.runtime.health import InputState, NodeState

_RECENT_S = 3.0
_LATENCY_SPAN_S = 10.0
_KEPT_FRAMES = 1000
_KEPT_MATCHES = 30


class Monitor(logging.Handler):
    """The working thread writes, and the diagnostics' thread reads. It also hears the stages' warnings."""

    def __init__(self, drops_matter: bool) -> None:
        super().__init__(logging.WARNING)
        self.sync_fault = self.gap_warning = self.mount_warning = ""
        self.kernels: Kernels | None = None
        self.calibration: Callable[[], OffsetEstimate] | None = None
        self.findings: list[Findings] = []
        self.facts: dict[str, str] = {}
        self.input_faults: dict[str, str] = {}
        self.started_s = monotonic()
        self.busy_since_s: float | None = None
        self._drops_matter = drops_matter
        self._watched: dict[str, tuple[str, str]] = {}
        self._heard_s: dict[str, float] = {}
        self._frames = self._dropped = self._refused = self._last_number = 0
        self._finished: deque[tuple[float, float]] = deque(maxlen=_KEPT_FRAMES)
        self._drops: deque[tuple[float, int]] = deque(maxlen=_KEPT_FRAMES)
        self._matches: deque[tuple[int, int]] = deque(maxlen=_KEPT_MATCHES)
        self._pair_fault = ""
        self._refusal = self._warning = (0.0, "")

    def watch(self, topic: str, full_name: str, consequence: str = "") -> None:
        self.heard(topic)
        self._watched[topic] = full_name, consequence

    def start(self) -> None:
        """The time that a node takes to start is no input's silence."""
        self.started_s = monotonic()
        self._heard_s = dict.fromkeys(self._watched, self.started_s)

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

    def emit(self, record: logging.LogRecord) -> None:
        if record.name != Findings.__module__:  # Those are shown for as long as they stand.
            self._warning = monotonic(), record.getMessage()

    def state(self) -> NodeState:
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
            recent_drops=recent_drops if self._drops_matter else 0,
            busy_s=now_s - listened_s,
            inputs=tuple(
                InputState(
                    name, listened_s - self._heard_s[topic], consequence, self.input_faults.get(topic, "")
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
