"""A run of "Raw ratios (SMR)"."""

from ....sampler.areal.diseasemap import Exceedance
from ....sampler.areal.rates import raw_ratios
from ...kit.about import version
from ...kit.outputs.risks import joined_counts
from ...kit.outputs.vector import write_beside
from ...kit.run import Run
from ...kit.styles.classes import ratio_style
from ...kit.styles.subjects import Subject
from ..counts import read_counts


def execute(run: Run) -> None:
    areas, outcome = read_counts(run, "poisson")
    exceedance = Exceedance(rates_per=run.above_zero("RATES_PER"))
    ratios = raw_ratios(outcome, run.progress, exceedance)
    run.note(*ratios.notes)
    run.warn(*exceedance.warnings(outcome))
    centre = outcome.pooled if ratios.is_rate else 1
    style = ratio_style(f"Raw ratio ({outcome.name})", "smr", ratios.columns["smr"], centre)
    run.methods.append(
        f'The field "{outcome.name}" of {len(areas):,} areas was divided by "{outcome.size_name}", with exact Poisson '
        f"95% limits and without smoothing, in GeoPosterior {version()}."
    )
    subject = Subject.of(style, ratios.columns, counts=(outcome.name, outcome.size_name))
    write_beside(run, "OUTPUT", areas, joined_counts(areas, outcome) | ratios.columns, style, subject=subject)
