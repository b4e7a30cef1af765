"""The one callback through which a caller follows and cancels long work."""

from __future__ import annotations

from typing import Callable

Progress = Callable[[float, str], None]
"""Called often, with the share done (0 to 1) and the current stage. Raise `Cancelled` to stop."""


class Cancelled(Exception):
    """The user stopped the run."""


def silent(done: float, stage: str) -> None:
    """The default callback."""


def part(progress: Progress, start: float, end: float) -> Progress:
    """A callback for a piece of work that covers `start` to `end` of the whole."""
    return lambda done, stage: progress(start + (end - start) * done, stage)
