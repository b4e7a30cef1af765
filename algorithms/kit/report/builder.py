"""Builds one self-contained HTML page. Everything handed in is text, and is escaped."""

import base64
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from numbers import Integral
from string import Template
from typing import Any

import numpy as np

from ....sampler.progress import Progress
from ....sampler.verdict import Verdict
from ....sampler.wald import Estimate
from ..about import RESOURCES, version
from .figures import blank_figure, to_png

_NOTES, _STAGE = "<!-- notes -->", "Drawing the report"


def show(value: Any, digits: int = 3) -> str:
    """A cell as text, with so many significant digits.

    >>> show(0.012345), show(12345.6), show(1200), show(float("nan")), show(0.5)
    ('0.0123', '12,346', '1,200', '–', '0.500')
    """
    if isinstance(value, Integral):
        return f"{value:,}"
    if not isinstance(value, (float, np.floating)):
        return str(value)
    if not math.isfinite(value):
        return "–"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= math.fabs(value) < 1e12 else f"{value:#.{digits}g}".rstrip(".")


def show_p(p_value: float, least: float = 0.001) -> str:
    """A p-value as it stands in a sentence."""
    return f"p < {least:.2g}" if p_value < least else f"p = {p_value:.2g}"


def p_cell(p_value: float) -> str:
    """A p-value as it stands in a table."""
    return "–" if np.isnan(p_value) else "< 0.0001" if p_value < 1e-4 else f"{p_value:.2g}"


class Report:
    """`page` fills in the verdict, the notes and the methods, since writing the outputs can still add to them."""

    def __init__(self, title: str, subtitle: str, progress: Progress) -> None:
        self._title, self._subtitle, self._progress = title, subtitle, progress
        self.when_trusted, self._results, self._parts, self._figures = "", list[str](), list[str](), 0
        self._is_a_result = False

    def verdict(self, when_trusted: str, results: Iterable[str], is_a_result: bool = False) -> None:
        """The headline and the main results in words. A headline that `is_a_result` joins them under a doubt."""
        self.when_trusted, self._results, self._is_a_result = when_trusted, list(results), is_a_result

    def _verdict_box(self, verdict: Verdict, remarks: Sequence[str]) -> str:
        look = {"trusted": "sound", "care": "doubtful", "unreliable": "unsound"}[verdict.grade]
        displaced = [self.when_trusted] * (self._is_a_result and verdict.grade != "trusted")
        points = _items(f"<strong>{escape(concern)}</strong>" for concern in verdict.concerns)
        points += _items(map(escape, [*displaced, *self._results, *remarks]))
        headline = escape(verdict.headline(self.when_trusted))
        return f'<div class="verdict {look}"><h2>Verdict: {headline}</h2><ul>{points}</ul></div>'

    def section(self, heading: str, *paragraphs: str) -> None:
        self._parts.append(f"<h2>{escape(heading)}</h2>")
        self.say(*paragraphs)

    def say(self, *paragraphs: str) -> None:
        self._parts += [f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs if paragraph]

    def notes(self) -> None:
        """Marks the place for what the log said about the input."""
        self._parts.append(_NOTES)

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        head = "".join(f"<th>{escape(heading)}</th>" for heading in headings)
        body = "".join("<tr>" + "".join(f"<td>{escape(show(cell))}</td>" for cell in row) + "</tr>\n" for row in rows)
        self._parts.append(f"<table><tr>{head}</tr>\n{body}</table>")

    def estimates(self, estimates: Sequence[Estimate], **more: Iterable[Any]) -> None:
        """A table of Wald estimates, with more columns under the keywords' names."""
        rows = ((*each[:-1], p_cell(each.p_value), *extra) for each, *extra in zip(estimates, *more.values()))
        self.table(["Parameter", "Estimate", "Standard error", "2.5%", "97.5%", "p", *more], rows)

    @contextmanager
    def figure(
        self, caption: str, rows: int = 1, columns: int = 1, height: float = 3.2, width: float = 9.6
    ) -> Iterator[Any]:
        """Yields the axes as a (rows, columns) array. Sizes are in inches."""
        self._figures += 1
        self._progress(self._figures / (self._figures + 3), _STAGE)
        with blank_figure(width, height) as figure:
            yield figure.subplots(rows, columns, squeeze=False)
            self._progress(self._figures / (self._figures + 3), _STAGE)
            image = base64.b64encode(to_png(figure)).decode("ascii")
        picture = f'<img alt="{escape(caption)}" width="{100 * width:.0f}" src="data:image/png;base64,{image}">'
        self._parts.append(f"<figure>{picture}<figcaption>{escape(caption)}</figcaption></figure>")

    def page(self, verdict: Verdict, remarks: Sequence[str], notes: Sequence[str], methods: str) -> str:
        """The whole HTML document."""
        listed = f"<h2>Notes on the data</h2>\n<ul>{_items(map(escape, notes))}</ul>" * bool(notes)
        self.section("Methods", methods)
        parts = filter(None, (listed if part == _NOTES else part for part in self._parts))
        return Template((RESOURCES / "report.html").read_text(encoding="utf-8")).substitute(
            title=escape(self._title),
            subtitle=escape(self._subtitle),
            body="\n".join([self._verdict_box(verdict, remarks), *parts]),
            version=version(),
        )


def _items(markup: Iterable[str]) -> str:
    return "".join(f"<li>{item}</li>" for item in markup)
