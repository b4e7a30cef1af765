"""One run of an algorithm: its parameter values, its log and its results."""

from __future__ import annotations

import math
import re
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from qgis.core import QgsProcessingFeedback, QgsProcessingOutputLayerDefinition, QgsProperty

from ...sampler.errors import InputError
from ...sampler.verdict import Finding, Journal
from .compat import FIELD_NAMES, plain
from .meter import Meter
from .record import Record


class Run(Journal):
    """What the journal is told goes to the log at once."""

    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Any) -> None:
        super().__init__()
        self.algorithm, self.parameters, self.context = algorithm, parameters, context
        self.feedback = feedback if feedback is not None else QgsProcessingFeedback()
        self.progress = Meter(self.feedback)
        self.results: dict[str, Any] = {}
        self.methods: list[str] = []  # The sentences of the methods paragraph.
        self.token = uuid.uuid4().hex
        self.input_ids: Sequence[str] = ()
        self.layers: dict[str, Any] = {}  # By output: what each layer holds,
        self.records: dict[str, Record] = {}  # and what its metadata say, once the run has ended.
        self._elsewhere: list[Finding] = []
        self.when_trusted = "Nothing speaks against the results."

    def say(self, message: str, is_warning: bool) -> None:
        (self.feedback.pushWarning if is_warning else self.feedback.pushInfo)(message)

    @contextmanager
    def beside_input(self) -> Iterator[None]:
        """What is found within names other rows than those of INPUT, whose ids may look the same."""
        findings, outliers = len(self.findings), len(self.outliers)
        yield
        self._elsewhere += self.findings[findings:]
        del self.outliers[outliers:]

    def flagged(self) -> list[str]:
        """The ids of INPUT that have a finding or an outlier, or whose rows in a table have."""
        named = {name for finding in self.findings if finding not in self._elsewhere for name in finding.features}
        known, found = set(self.input_ids), set()
        for name in named.union(self.outliers):
            heads = [name[: mark.start()] for mark in re.finditer(r"/| \(| in |$", name)]
            found.add(next(filter(known.__contains__, reversed(heads)), None))
        return [each for each in self.input_ids if each in found]

    def label(self, name: str) -> str:
        return self.algorithm.parameterDefinition(name).description()

    def raw(self, name: str) -> Any:
        """The value as given, with output definitions and expressions resolved; None if it is empty."""
        value = plain(self.parameters.get(name))
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if isinstance(value, QgsProperty):
            value = plain(value.value(self.context.expressionContext())[0])
        return None if isinstance(value, (str, list)) and not value else value

    def offers(self, name: str) -> bool:
        """Whether the algorithm has this parameter at all."""
        return self.algorithm.parameterDefinition(name) is not None

    def has(self, name: str) -> bool:
        return self.raw(name) is not None

    def get(self, kind: str, name: str, *more: Any) -> Any:
        """The value through QGIS's own `parameterAs...` conversion."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context, *more)

    def number(self, name: str) -> float:
        value = self.get("Double", name)
        if not math.isfinite(value):
            raise InputError(f'"{self.label(name)}" must be a finite number.')
        return value

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.has(name) else None

    def above_zero(self, name: str) -> float:
        if self.number(name) <= 0:
            raise InputError(f'"{self.label(name)}" must be above 0.')
        return self.number(name)

    def positive(self, name: str) -> float | None:
        """Above 0, or None if the number is empty."""
        return self.above_zero(name) if self.has(name) else None

    def integer(self, name: str) -> int:
        return self.get("Int", name)

    def optional_integer(self, name: str) -> int | None:
        return self.integer(name) if self.has(name) else None

    def flag(self, name: str) -> bool:
        return self.get("Boolean", name)

    def text(self, name: str) -> str:
        return self.get("String", name) if self.has(name) else ""

    def fields(self, name: str) -> list[str]:
        return list(dict.fromkeys(filter(None, self.get(FIELD_NAMES, name)))) if self.has(name) else []

    def words(self, name: str) -> list[str]:
        """A text parted by semicolons, or a script's list."""
        given = self.raw(name)
        parts = map(str, given) if isinstance(given, (list, tuple)) else self.text(name).split(";")
        return [part.strip() for part in parts if part.strip()]

    def choice(self, name: str) -> str:
        return self.algorithm.parameterDefinition(name).metadata()["keys"][self.get("Enum", name)]

    def assignments(self, name: str) -> dict[str, str]:
        """A text such as `a=1; b=2`."""
        pairs = [entry.partition("=") for entry in self.text(name).split(";") if entry.strip()]
        for key, _, value in pairs:
            if not key.strip() or not value.strip():
                raise InputError(f'"{self.label(name)}" takes name=value, separated by semicolons, not "{key}{value}".')
        return {key.strip(): value.strip() for key, _, value in pairs}
