"""The report of a search for hot spots."""

import numpy as np

from ....sampler.areal.clusters import CLUSTERS, ISLAND
from ....sampler.areal.hotspots import HotSpots
from ....sampler.errors import counted
from ....sampler.progress import Progress
from ...kit.report.builder import Report, p_cell
from ...kit.report.figures import draw_map, outlines
from ...kit.styles.classes import Style, difference_style, z_style
from ..values import Values

_LISTED = 10


def hot_spot_report(values: Values, second: str, found: HotSpots, style: Style, progress: Progress) -> Report:
    areas, columns, rate = values.areas, found.columns, f"{100 * found.settings.false_discovery_rate:g}%"
    report, paths = Report(style.title, f"{areas.name} · {found.graph.size:,} areas tested", progress), outlines(areas)
    field = "local_i" if second else "gi_z"
    scores = (difference_style if second else z_style)("Local Moran's I" if second else "Gi*", field, columns[field])
    with report.figure(
        f"Left: what stands out at a false discovery rate of {rate}. Right: the statistic.", 1, 2, 4.2
    ) as (axes,):
        draw_map(axes[0], areas, paths, style, np.where(found.clusters < 0, np.nan, found.clusters))
        draw_map(axes[1], areas, paths, scores, columns[field])
    kinds = {round(each.lower + 0.5): each.label for each in style.classes}
    top = np.lexsort((-np.abs(columns[field]), columns["p_value"]))[: min(_LISTED, found.graph.size)]
    report.section("The areas with the smallest p-values")
    report.table(
        ["Id", scores.title, "p", "Adjusted p", "Class"],
        [
            (
                areas.ids[row],
                columns[field][row],
                *(p_cell(columns[name][row]) for name in ("p_value", "q_value")),
                kinds[found.clusters[row]],
            )
            for row in top
        ],
    )
    report.notes()
    counts = np.bincount(found.clusters[found.clusters >= 0], minlength=len(CLUSTERS))
    named = ", ".join(f"{label.lower()} {counts[code]:,}" for code, label in kinds.items() if 0 < code < ISLAND)
    caution = (
        "The statistic does not allow for the two fields' correlation within an area, so it is no evidence of an "
        "influence between neighbours."
        if second
        else "A spot marks the middle of a cluster. Neighbouring tests share values, so spots come in patches."
    )
    total = int(counts[1:ISLAND].sum())
    headline = f"{counted(total, 'area')} of {found.graph.size:,} stand out." if total else "No area stands out."
    report.verdict(headline, [f"At a false discovery rate of {rate}: {named}.", caution], is_a_result=True)
    return report


def methods(values: Values, second: str, found: HotSpots) -> str:
    statistic = (
        f'The standardised "{values.name}" of each area was multiplied by the mean standardised "{second}" of its '
        "neighbours, a bivariate form of the local Moran statistic (Anselin 1995)."
        if second
        else f'Gi* of "{values.name}" had binary weights that include the area itself (Ord and Getis 1995).'
    )
    rates = " Rates were first standardised as by Assunção and Reis (1999)." * bool(values.per)
    return (
        f"{statistic}{rates} The graph had {len(found.graph.edges):,} edges. Two-sided p-values came from at least "
        f"{found.settings.permutations:,} permutations that held the area's own value (seed {found.settings.seed}), "
        "and were adjusted as by Benjamini and Hochberg (1995)."
    )
