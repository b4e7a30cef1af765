"""Turns the sampler's callback into Processing's progress bar, time left and Cancel."""

from __future__ import annotations

import time
from collections import deque
from typing import Any

from ..sampler.progress import Cancelled

_SECONDS_BETWEEN_TEXTS = 4.0  # The dialog logs every text, so they must be rare.


class Meter:
    def __init__(self, feedback: Any) -> None:
        self._feedback = feedback
        self._spoken = time.monotonic()
        self._marks = deque([(self._spoken, 0.0)])
        self._percent, self._stages = 0, set[str]()

    def __call__(self, done: float, stage: str) -> None:
        self.check()
        if int(100 * done) > self._percent:
            self._percent = int(100 * done)
            self._feedback.setProgress(self._percent)
        now, topic = time.monotonic(), stage.partition(",")[0]
        if topic not in self._stages or now - self._spoken > _SECONDS_BETWEEN_TEXTS:
            self._stages.add(topic)
            self._spoken = now
            self._feedback.setProgressText(stage + self._forecast(now, done))

    def _forecast(self, now: float, done: float) -> str:
        """From the recent pace, since early stages are quick and say little."""
        while len(self._marks) > 1 and now - self._marks[1][0] > _SECONDS_BETWEEN_TEXTS / 2:
            self._marks.popleft()
        then, before = self._marks[0]
        self._marks.append((now, done))
        return f": {time_left((now - then) * (1 - done) / (done - before))}" if before < done and now - then > 1 else ""

    def check(self) -> None:
        if self._feedback.isCanceled():
            raise Cancelled


def time_left(seconds: float) -> str:
    """
    >>> time_left(0.2), time_left(42), time_left(400)
    ('about 1 s left', 'about 40 s left', 'about 7 min left')
    """
    if seconds > 90:
        return f"about {seconds / 60:.0f} min left"
    return f"about {max(1, round(seconds)) if seconds < 15 else 5 * round(seconds / 5)} s left"
