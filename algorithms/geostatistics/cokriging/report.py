"""The report of co-kriging."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations_with_replacement

import numpy as np

from ....sampler.geostatistics.cofit import cross_variogram
from ....sampler.geostatistics.cokriging import CoKriging, shared_rows
from ....sampler.geostatistics.validation import CrossValidation
from ....sampler.progress import Progress, part
from ...kit.about import version
from ...kit.report.builder import Report
from ...kit.report.figures import label
from ...kit.styles.classes import Preview
from ..surfacereport import scale_methods, surfaces_section, trend_methods, validation_section
from ..targets import Destination
from ..variogramreport import draw_semivariances


def cokriging_report(
    destination: Destination,
    kriging: CoKriging,
    validation: CrossValidation | None,
    previews: Mapping[str, Preview],
    progress: Progress,
) -> Report:
    data, (main, *helpers), total = destination.data, kriging.surveys, kriging.model.total
    names = ", ".join(f'"{helper.name}"' for helper in helpers)
    report = Report(f"Co-kriging of {main.name}", f"{data.layer.name} · {len(main):,} points · with {names}", progress)
    surfaces_section(report, destination, previews)
    source = "the other sites, without the helpers' values at its own"
    results = [] if validation is None else validation_section(report, validation, data, source)
    report.section("The helpers")
    correlations = total[0] / np.sqrt(total[0, 0] * total.diagonal())
    rows = [(each.name, len(each), len(shared_rows(main, each)[0]), r) for each, r in zip(helpers, correlations[1:])]
    report.table(["Helper", "Points", f"Sites shared with {main.name}", "Correlation in the model"], rows)
    _model_section(report, kriging, progress)
    report.notes()
    report.verdict("The surface and its sd can be trusted, as far as cross-validation can tell.", results)
    return report


def _model_section(report: Report, kriging: CoKriging, progress: Progress) -> None:
    surveys, model = kriging.surveys, kriging.model
    report.section("The model", f"All variograms are sums of the same parts: {model}.")
    caption = (
        "Above, the variogram of each variable. Below, its cross variogram with the measured field, on the sites that "
        "they share. Larger dots have more pairs, and the lines are the model."
    )
    with report.figure(caption, 2, len(surveys), 5.4) as panels:
        panels[1, 0].set_axis_off()
        for (row, column), axes in np.ndenumerate(panels):
            first = 0 if row else column
            if column or not row:
                bins, cutoff = cross_variogram(surveys[first], surveys[column], part(progress, 0, 0))
                distances, pair = np.linspace(0, cutoff, 200), model.lag(np.array([first]), np.array([column]))
                draw_semivariances(axes, bins, distances, model.total[first, column] - model.at(distances, pair))
                label(axes, _pair_name(kriging, first, column), "Distance", "Semivariance")
    report.table(
        ["Variogram", "Nugget", *(f"Partial sill at range {shape.range:.4g}" for shape in model.shapes)],
        [
            (_pair_name(kriging, *pair), *(float(matrix[pair]) for matrix in (model.nuggets, *model.sills)))
            for pair in combinations_with_replacement(range(len(surveys)), 2)
        ],
    )


def _pair_name(kriging: CoKriging, *pair: int) -> str:
    return " × ".join(kriging.surveys[number].name for number in dict.fromkeys(pair))


def methods(destination: Destination, kriging: CoKriging, is_given: bool) -> str:
    data, (main, *helpers) = destination.data, kriging.surveys
    names = ", ".join(f'"{helper.name}"' for helper in helpers)
    used = "all points" if kriging.neighbours >= len(kriging.survey) else f"{kriging.neighbours} near points per target"
    return (
        f'"{main.name}" was interpolated from {len(main):,} points by co-kriging with {names} in GeoPosterior '
        f"{version()}, using {used}. The linear model of coregionalisation was: {kriging.model}."
        + " It was fitted by weakly penalised REML with positive semi-definite matrices, and then held fixed."
        * (not is_given)
        + trend_methods(main)
        + scale_methods(main)
        + " Distances were chords of the globe, in metres." * data.space.lonlat
    )
