"""The report of a marked pattern."""

import math
from collections.abc import Mapping

import numpy as np

from ....sampler.arrays import Array
from ....sampler.points.envelopes import LEVEL, Envelope
from ....sampler.points.marks import CrossFunction
from ....sampler.points.mingling import Index, TypeIndices
from ....sampler.progress import Progress
from ...kit.about import version
from ...kit.report.builder import Report, show, show_p
from ...kit.report.figures import frame_map
from ...kit.styles.charts import BLUE, GREY, SERIES
from ..envelopes import Wording, envelope_methods, envelope_section
from ..sections import dot_size, draw_pattern, estimator, headline, map_height, subtitle
from .inputs import MarkedData

_NULL = "random labelling"
_MOST_TYPES_SHOWN = 8
_MEANINGS = {
    "SEGREGATION": ("Nearest neighbours tend to be of the same type", "Nearest neighbours tend to differ in type"),
    "MINGLING": ("The types mingle more than by chance", "The types mingle less than by chance"),
    "CLARK_EVANS": (
        "From {0}, the nearest {1} is farther than by chance",
        "From {0}, the nearest {1} is closer than by chance",
    ),
    "CORRELATION": ("Nearest neighbours have similar marks", "Nearest neighbours have contrasting marks"),
}


def marks_report(
    title: str,
    marked: MarkedData,
    envelope: Envelope,
    theory: Array,
    indices: Mapping[str, Index],
    labels: Mapping[str, str],
    progress: Progress,
) -> Report:
    report, ends = Report(title, subtitle(marked.data), progress), _ends(marked)
    findings = [envelope_section(report, "The function", envelope, _wording(marked), theory, marked.data.unit)]
    if marked.types:
        report.say(
            f"The function runs from {ends[0]} to {ends[1]}. Under random labelling it equals that of all points, "
            "so it tests how the types are shared out among the places, not whether the places are clustered."
        )
    departures = [
        f"{_MEANINGS[name][index.value < index.expected].format(*ends)} ({show_p(index.p_value, 0)})."
        for name, index in indices.items()
        if index.p_value <= LEVEL
    ]
    if not departures and envelope.count >= 39:
        findings.append("The marks of nearest neighbours are consistent with random labelling.")
    report.section("Nearest neighbours", " ".join(departures))
    rows = ([labels[name], *index] for name, index in indices.items())
    report.table(["Index", "Observed", "Mean under random labelling", "p-value"], rows)
    if isinstance(marked.indices, TypeIndices):
        _neighbour_table(report, marked, marked.indices)
    _map_section(report, marked)
    report.notes()
    verdict = headline(envelope, _NULL)
    if departures and envelope.p_maximum > LEVEL:
        verdict = "Only the nearest neighbours depart from random labelling."
    report.verdict(verdict, findings + departures)
    return report


def _ends(marked: MarkedData) -> tuple[str, str]:
    cross = marked.statistic
    if not isinstance(cross, CrossFunction):
        return "", ""
    target = f'"{marked.types[cross.targets[0]]}"' if len(cross.targets) == 1 else "point of another type"
    return f'"{marked.types[cross.source]}"', target


def _wording(marked: MarkedData) -> Wording:
    if marked.kind == "correlation":
        larger, smaller = (f'Pairs have {word} values of "{marked.field}" than usual' for word in ("larger", "smaller"))
        return Wording("the mark correlation", _NULL, larger, smaller)
    if marked.kind == "variogram":
        less, more = (f'Pairs are {word} alike in "{marked.field}" than usual' for word in ("less", "more"))
        return Wording("the mark variogram", _NULL, less, more)
    source, target = _ends(marked)
    more, less = (f"Around {source}, a {target} is {word} common than by chance" for word in ("more", "less"))
    return Wording(f"cross {marked.kind}", _NULL, *(text.replace(', a "', ', "') for text in (more, less)))


def _neighbour_table(report: Report, marked: MarkedData, indices: TypeIndices) -> None:
    table, mingling = indices.table(marked.marks), indices.mingling(marked.marks)
    shown, sizes = marked.types[:_MOST_TYPES_SHOWN], table.sum(axis=1)
    report.say(
        "Each row counts the points of a type by the type of their nearest neighbour. Mingling is the share of the "
        f"{indices.neighbours.shape[1]} nearest that are of another type."
        + f" Only the {len(shown)} commonest types are shown."
        * (len(shown) < len(marked.types))
    )
    rows = (
        [
            name,
            sizes[k],
            *table[k, : len(shown)],
            mingling[marked.marks == k].mean(),
            1 - (sizes[k] - 1) / (sizes.sum() - 1),
        ]
        for k, name in enumerate(shown)
    )
    report.table(["Type", "Points", *shown, "Mingling", "By chance"], rows)


def _map_section(report: Report, marked: MarkedData) -> None:
    report.section("The points")
    pattern, marks = marked.data.pattern, marked.marks
    sized = f"The dots grow with the mark, from {show(float(marks.min()))} to {show(float(marks.max()))}."
    with report.figure("The points by type." if marked.types else sized, height=map_height(pattern, 7)) as axes:
        if marked.types:
            colours = np.array([*SERIES, GREY])[np.minimum(marks, len(SERIES))]
            draw_pattern(axes[0, 0], pattern, colours)
            keys = [*zip(SERIES, marked.types), *[(GREY, "Others")] * (len(marked.types) > len(SERIES))]
            frame_map(axes[0, 0], marked.field, keys)
        else:
            draw_pattern(
                axes[0, 0], pattern, BLUE, dot_size(pattern) * (0.3 + 4 * (marks - marks.min()) / np.ptp(marks))
            )


def methods(title: str, marked: MarkedData, envelope: Envelope) -> str:
    indices = "The correlation of each mark with that of the nearest neighbour is"
    if marked.types:
        indices = "Pielou's segregation index, mingling and the bivariate Clark-Evans ratio are"
    tested = ", and tested two-sided against the same relabellings" * (not math.isnan(envelope.p_maximum))
    return (
        f"The {title[0].lower()}{title[1:]} was estimated from {len(marked.marks):,} points with GeoPosterior "
        f"{version()}, {estimator(marked.statistic.function)}. {envelope_methods(envelope, _NULL)} {indices} given "
        f"without edge correction{tested}."
    )
