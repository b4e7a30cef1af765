"""Whether to trust a result: what was found in the data, and what is in doubt about the fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Array


@dataclass(frozen=True)
class Finding:
    """Something in the data that may not be what it seems. `text` names it, its effect on the map, and the remedy.

    `features` are the ids concerned. A grave finding makes the result wrong for certain, if it is what it looks like.
    """

    kind: str
    text: str
    features: tuple[str, ...] = ()
    is_grave: bool = False

    @classmethod
    def at(cls, kind: str, rows: Array, ids: Sequence[object] | None, text: str, is_grave: bool = False) -> Finding:
        """For the rows that a mask or an index array selects."""
        indices = np.flatnonzero(rows) if rows.dtype == bool else rows
        return cls(kind, text, tuple(str(row + 1 if ids is None else ids[row]) for row in indices.tolist()), is_grave)


@dataclass(frozen=True)
class Verdict:
    """A `failure` says why the fit must not be used.

    >>> Verdict().grade, Verdict(doubts=["Few points."]).grade, Verdict([Finding("code", "-9999", (), True)]).grade
    ('trusted', 'care', 'unreliable')
    """

    findings: Sequence[Finding] = ()
    doubts: Sequence[str] = ()
    failure: str = ""

    @property
    def grade(self) -> str:
        if self.failure or any(finding.is_grave for finding in self.findings):
            return "unreliable"
        return "care" if self.findings or self.doubts else "trusted"

    @property
    def concerns(self) -> list[str]:
        """The findings, the grave ones first, and then the doubts."""
        findings = sorted(self.findings, key=lambda finding: not finding.is_grave)
        return list(dict.fromkeys([*(finding.text for finding in findings), *self.doubts]))

    def headline(self, when_trusted: str) -> str:
        if self.grade == "unreliable":
            return self.failure or "Do not use these results until the data are checked."
        return "Use the results with care." if self.grade == "care" else when_trusted


class Journal:
    """What was said during one analysis, each thing once. Findings, warnings and a failure decide the verdict."""

    def __init__(self) -> None:
        self.notes, self.remarks, self.warnings = list[str](), list[str](), list[str]()
        self.findings: list[Finding] = []
        self.outliers: list[str] = []  # The ids of the values that a fit would not have predicted.
        self.failure = ""

    def say(self, message: str, is_warning: bool) -> None:
        """Called with each new message."""

    def note(self, *messages: str) -> None:
        self._add(messages, self.notes)

    def remark(self, *messages: str) -> None:
        """Notes that belong in the verdict, although they cast no doubt."""
        self._add(messages, self.remarks)

    def warn(self, *messages: str) -> None:
        self._add(messages, self.warnings)

    def _add(self, messages: Sequence[str], kept: list[str]) -> None:
        for message in messages:
            if message not in kept:
                kept.append(message)
                self.say(message, kept is self.warnings)

    def find(self, *findings: Finding) -> None:
        """A surprising value that the screening has named is no new finding, nor is the gap that marks leave."""
        for finding in findings:
            named = {feature for earlier in self.findings for feature in earlier.features}
            is_known = finding.kind == "surprise" and set(finding.features) <= named
            is_known |= (
                finding.kind == "absent" and not finding.features and any(f.kind == "mark" for f in self.findings)
            )
            if not is_known and finding.text not in self.warnings:
                self.findings.append(finding)
                self.warn(finding.text)

    def fail(self, reason: str) -> None:
        """The results are written all the same, but must not be used. An empty reason is none."""
        self.failure = self.failure or reason

    @property
    def verdict(self) -> Verdict:
        return Verdict(self.findings, self.warnings, self.failure)
