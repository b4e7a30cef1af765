"""Turns the sampler's callback into Processing's progress bar, time left and Cancel."""

from __future__ import annotations

import time
from typing import Any

from ..sampler.progress import Cancelled

_SECONDS_BETWEEN_TEXTS = 4.0  # The dialog logs every text, so they must be rare.


class Meter:
    def __init__(self, feedback: Any) -> None:
        self._feedback = feedback
        self._started = self._spoken = time.monotonic()
        self._percent, self._stages = 0, set[str]()

    def __call__(self, done: float, stage: str) -> None:
        self.check()
        if int(100 * done) > self._percent:
            self._percent = int(100 * done)
            self._feedback.setProgress(self._percent)
        now, topic = time.monotonic(), stage.partition(",")[0]
        if topic not in self._stages or now - self._spoken > _SECONDS_BETWEEN_TEXTS:
            self._stages.add(topic)
            self._spoken, spent = now, now - self._started
            known = 0.1 < done < 1
            self._feedback.setProgressText(f"{stage}: {time_left(spent * (1 - done) / done)}" if known else stage)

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
