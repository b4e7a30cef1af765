"""A run of "Exceedance, ranks and groups"."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....sampler.areal.diseasemap import Exceedance
from ....sampler.areal.mapped import as_map
from ....sampler.areal.questions import revisit
from ....sampler.progress import part
from ...kit.about import version
from ...kit.run import Run
from ..draws import read_fit
from .inputs import read_fitted_areas, read_groups, read_timeline
from .outputs import in_each_period, write_areas, write_groups


def execute(run: Run) -> None:
    fit = as_map(read_fit(run, run.get("File", "DRAWS")), run.text("OUTCOME"))
    (areas, rows), timeline, length = read_fitted_areas(run, fit), read_timeline(run, fit), len(fit.periods) or 1
    fitted, field = np.flatnonzero(rows >= 0), run.text("GROUP_FIELD")
    grouping = read_groups(areas, field, fitted) if field else None
    if field and not run.has("GROUPS"):
        run.warn(f'The output "{run.label("GROUPS")}" is skipped, so the group field has no effect.')
    exceedance = Exceedance(
        run.number("THRESHOLD") if run.has("THRESHOLD") else fit.settings.get("threshold"),
        run.number("FDR") if run.has("FDR") else fit.settings.get("false_discovery_rate", 0.05),
        fit.settings.get("rates_per", Exceedance.rates_per),
    )
    groups, cells = in_each_period(grouping[0], length) if grouping else None, in_each_period(rows[fitted], length)
    of_areas, of_groups = revisit(fit, cells, exceedance, groups, part(run.progress, 0, 0.9), periods=length)
    run.note(*filter(None, [fit.note]), *of_areas.notes)
    _take_verdict(run, fit.settings)
    run.methods.append(
        f'Risks, ranks and exceedance probabilities were computed from the {fit.count:,} draws in "{fit.path.name}" '
        f"with GeoPosterior {version()}. The report of that fit describes its model."
    )
    write_areas(run, areas, fitted, of_areas, timeline)
    if grouping and of_groups and run.has("GROUPS"):
        write_groups(run, areas, fitted, *grouping, of_groups, timeline)


def _take_verdict(run: Run, settings: Mapping[str, Any]) -> None:
    """These maps are no better than the fit. A draws file may lack its verdict."""
    if "verdict" not in settings:
        run.when_trusted = "The draws do not say what the verdict on their fit was. Read its report."
    run.warn(*(f"Of the fit: {concern}" for concern in settings.get("concerns", ())))
    if settings.get("verdict") == "unreliable" or not settings.get("converged", True):
        run.fail("Do not use these results: the fit that they come from is unreliable.")
