"""What the explorer says of an area, of several together, or of a cell of a surface."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsRasterLayer

from ...algorithms.kit.outputs.results import Result
from ...algorithms.kit.styles.subjects import Subject
from ...sampler.arrays import Array
from .areas import Areas

_MOST_ROWS = 10


class Estimate(NamedTuple):
    """Any of its numbers may be NaN."""

    label: str
    value: float
    lower: float
    upper: float
    raw: float = np.nan


class Answer(NamedTuple):
    """The first of the `estimates` is the one asked for, and the others are there to compare it with."""

    title: str
    lines: Sequence[str] = ()
    estimates: Sequence[Estimate] = ()
    draws: Array = np.empty(0)
    course: Sequence[Estimate] = ()
    others: str = ""  # What those are.


def about_area(areas: Areas, area: int, frame: int, threshold: float | None) -> Answer:
    subject, own, draws = areas.subject, _estimate(areas, area, frame), _draws(areas, [area], frame)
    lines = [_in_words(subject, own)]
    if len(draws) and threshold is not None:
        lines.append(_chance_in_words(subject, threshold, draws > threshold))
    elif subject.exceedance:
        lines.append(f"{subject.exceedance.title}: {_show(areas.chance[area, frame], 2)}")
    lines += [f"Raw: {_show(own.raw, subject.decimals)}"] * bool(np.isfinite(own.raw))
    lines += [f"{name}: {_count(values)}" for name, values in areas.counts([area], frame).items()]
    others, more = _highest(areas, areas.neighbours(area), frame)
    course = [_estimate(areas, area, k)._replace(label=label) for k, label in enumerate(subject.frames)]
    return Answer(_titled(own.label, subject, frame), lines, [own, *others], draws, course, f"neighbours{more}")


def about_group(areas: Areas, members: list[int], frame: int, threshold: float | None) -> Answer:
    subject, draws = areas.subject, _draws(areas, members, frame)
    title, (others, more) = _titled(f"{len(members):,} areas together", subject, frame), _highest(areas, members, frame)
    counts = [f"{name}: {_count(values)}" for name, values in areas.counts(members, frame).items()]
    if not len(draws):
        lacking = "Their joint risk needs draws, and data for one of them."
        return Answer(
            title, [lacking, *counts], [Estimate("Together", *[np.nan] * 3), *others], others=f"each area{more}"
        )
    lines = [_in_words(subject, together := _summary("Together", draws))]
    if threshold is not None and areas.draws is not None:
        rows = areas.rows[members, frame]
        everywhere = (areas.draws.risks[rows[rows >= 0]] > threshold / subject.draws_per).all(axis=0)
        lines += [
            _chance_in_words(subject, threshold, draws > threshold),
            f"P(every one above it): {everywhere.mean():.2f}",
        ]
    course = [_summary(label, _draws(areas, members, k)) for k, label in enumerate(subject.frames)]
    return Answer(title, [*lines, *counts], [together, *others], draws, course, f"each area{more}")


def about_cell(result: Result, point: Any, frame: int) -> Answer:
    """The limits are the fit's own, so they hold under any transform."""
    subject, options = result.subject, QgsRasterLayer.LayerOptions(loadDefaultStyle=False)
    options.skipCrsValidation = True
    companion = QgsRasterLayer(str(result.companion or ""), "", "gdal", options)
    if not companion.isValid():
        return Answer("The file with the limits is gone.")

    def read(part: str, number: int) -> float:
        value, is_known = companion.dataProvider().sample(point, subject.band(part, number))
        return float(value) if is_known else np.nan

    labels = subject.frames or ["Here"]
    course = [Estimate(label, read("value", k), read("lower", k), read("upper", k)) for k, label in enumerate(labels)]
    lines = [_in_words(subject, course[frame])]
    if subject.exceedance:
        lines.append(f"{subject.plain(subject.exceedance.title)}: {_show(read('probability', frame), 2)}")
    title = _titled(f"{point.x():.7g}, {point.y():.7g}", subject, frame)
    return Answer(title, lines, [course[frame]], course=course)


def _estimate(areas: Areas, area: int, frame: int) -> Estimate:
    columns = areas.value, areas.lower, areas.upper, areas.raw
    return Estimate(areas.names[area], *(float(column[area, frame]) for column in columns))


def _highest(areas: Areas, chosen: list[int], frame: int) -> tuple[list[Estimate], str]:
    """The first few by their value, and words for it if that leaves some out."""
    order = np.array(chosen, dtype=int)[np.argsort(-areas.value[chosen, frame])]
    more = f", the highest {_MOST_ROWS} of {len(chosen):,}" * (len(chosen) > _MOST_ROWS)
    return [_estimate(areas, area, frame) for area in order[:_MOST_ROWS]], more


def _draws(areas: Areas, chosen: list[int], frame: int) -> Array:
    rows = areas.rows[chosen, frame]
    if areas.draws is None or (rows < 0).all():
        return np.empty(0)
    return areas.subject.draws_per * areas.draws.joint(rows[rows >= 0])


def _summary(label: str, draws: Array) -> Estimate:
    numbers = [draws.mean(), *np.quantile(draws, [0.025, 0.975])] if len(draws) else [np.nan] * 3
    return Estimate(label, *map(float, numbers))


def _titled(name: str, subject: Subject, frame: int) -> str:
    return f"{name}, {subject.caption(frame)}" if subject.frames else name


def _show(value: float, decimals: int) -> str:
    return f"{value:,.{decimals}f}" if np.isfinite(value) else "–"


def _in_words(subject: Subject, estimate: Estimate) -> str:
    value, lower, upper = (_show(each, subject.decimals) for each in estimate[1:4])
    interval = f" (95% interval {lower} to {upper})" * bool(np.isfinite(estimate.lower))
    return f"{subject.plain(subject.value.title)}: {value}{interval}"


def _chance_in_words(subject: Subject, threshold: float, is_above: Array) -> str:
    return f"{subject.above(threshold)}: {is_above.mean():.2f}"


def _count(values: Sequence[Any]) -> str:
    """The sum, or a single cell as it stands, which may be a mark such as <5."""
    if all(isinstance(value, (int, float)) for value in values):
        return f"{sum(values):,.0f}" if abs(sum(values)) >= 1000 else f"{sum(values):.4g}"
    return str(values[0]) if len(values) == 1 and values[0] is not None else "–"
