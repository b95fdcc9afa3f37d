"""When the detector runs: in the background, or in step with a replay. Either way, a pair need not wait."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import copy_context
from threading import get_native_id
from time import monotonic
from typing import NamedTuple

from stereo_ranging.core.objects import Detection
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.detection import tuning
from stereo_ranging.detection.following.tuning import MAX_DELAY_S, MAX_STEP_S, SILENT_S


class Answer(NamedTuple):
    """What a detector has found in the left image with this stamp, which may be an earlier one."""

    stamp_ns: int
    boxes: Sequence[Detection]


Job = Callable[[], Answer | None]


class Background:
    """One thread of low priority. Whenever it is free, it takes the newest job."""

    def __init__(self) -> None:
        self.thread = ThreadPoolExecutor(1, "detector", _lower_priority)
        self._jobs: list[Future[Answer | None]] = []
        self.last_duration_s = 0.0

    def answer(self, job: Job, timeout_s: float) -> Answer | None:
        """Gives it the job, and returns the newest answer that has been finished since the last call."""
        # With the caller's context, the job's warnings reach the node that it works for.
        started = self.thread.submit(copy_context().run, self._timed, job)
        self._jobs = [*(one for one in self._jobs if not one.cancel()), started]
        if timeout_s:
            wait(self._jobs, timeout_s)
        done = [one for one in self._jobs if one.done()]
        self._jobs = [one for one in self._jobs if one not in done]
        return done[-1].result() if done else None

    def _timed(self, job: Job) -> Answer | None:
        started_s = monotonic()
        answer = job()
        self.last_duration_s = monotonic() - started_s
        return answer

    def forget(self) -> None:
        for job in self._jobs:
            job.cancel()
        self._jobs = []


def patience_s(step_s: float, cnn_duration_s: float, box_wait_s: float) -> float:
    """How long a live pair, `step_s` after the one before, waits for the CNN in the background."""
    if step_s >= MAX_STEP_S:
        return MAX_DELAY_S  # Boxes cannot be carried between images that lie so far apart.
    # A CNN that needs most of the wait would often miss it, and only delay the frame.
    return box_wait_s if cnn_duration_s < box_wait_s / 2 else 0.0


class InStep:
    """Runs a job at once, but holds its answer back as a slow detector would. Time comes from stamps."""

    def __init__(self) -> None:
        self._held: Answer | None = None
        self._started_ns = 0

    def answer(self, job: Job, stamp_ns: int, delay_s: float) -> Answer | None:
        if not delay_s:
            return job()
        if self._held and 0 <= stamp_ns - self._started_ns < delay_s * NS_PER_S:
            return None
        due, self._held, self._started_ns = self._held, job(), stamp_ns
        return due


class Interval:
    """Some detectors send an empty list for each image that they skip. Their rhythm shows which those are."""

    def __init__(self) -> None:
        self._usual_count = self._count = self._found_ns = 0

    def is_skipped(self, answer: Answer) -> bool:
        if not answer.boxes:
            self._count += 1
            return self._count <= self._usual_count
        is_soon = abs(answer.stamp_ns - self._found_ns) < SILENT_S * NS_PER_S
        self._usual_count, self._count, self._found_ns = self._count * is_soon, 0, answer.stamp_ns
        return False


def _lower_priority() -> None:
    """On Linux this is for one thread, and the threads that it starts. A sandbox may forbid it."""
    with suppress(OSError):
        thread = get_native_id()
        os.setpriority(os.PRIO_PROCESS, thread, os.getpriority(os.PRIO_PROCESS, thread) + tuning.CNN_NICENESS)
