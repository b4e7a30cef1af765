"""The parameters and the help of "Scan for clusters"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.areal import count_table

MODELS = {
    "poisson": "Poisson: cases and a population",
    "bernoulli": "Bernoulli: cases and controls",
    "permutation": "space-time permutation: cases alone",
}
DIRECTIONS = {"high": "high rates", "low": "low rates", "both": "both"}


class Tool(Algorithm):
    identifier = "scan"
    title = "Scan for clusters"
    section = Group.DISEASE_MAPPING
    manual = "scan"
    reads_periods = True
    keywords = (
        "satscan",
        "kulldorff",
        "scan statistic",
        "cluster detection",
        "space-time",
        "prospective",
        "case-control",
    )
    needed = ("CASES", "EXPECTED")
    purpose = """Looks for the circle with the most surprising number of cases, among circles of all sizes around every
        area or point, and tests it against random redistributions of the cases. The p-values allow for the whole
        search.

        With a field of periods, it looks for clusters in space and time. A prospective scan keeps to those that last
        until the latest period, as in daily surveillance.

        For points with a row per person, choose Bernoulli and a field of 1 for a case and 0 for a control. For dated
        cases without a population, choose the permutation model."""
    aliases = {
        "cluster": "Cluster (1 is the strongest)",
        "rel_risk": "Risk inside over risk outside",
        "llr": "Log likelihood ratio",
        "radius": "Radius",
        "n_members": "Areas or points",
        "centre": "Id of the centre",
        "start": "First period",
        "end": "Last period",
        "grade": "Grade (2 significant, 1 not; negative for low rates)",
    }

    def declare(self) -> list[p.Definition]:
        cases = "Counts, or 1 and 0 for cases and controls. Without it, each row of a permutation scan is one case."
        sizes = "Expected cases or a population. For Bernoulli, cases and controls together; by default 1."
        table = count_table()
        table[0].setHelp(p.tr("A row per area, or per area and period, if the counts are not in the layer."))
        return [
            p.source("INPUT", "Areas or points", "Circles grow around their centres.", [p.POLYGONS, p.POINTS]),
            p.id_field(),
            p.field("CASES", "Cases", cases, optional=True),
            p.field("EXPECTED", "Expected cases, or population", sizes, optional=True),
            p.choice("MODEL", "Model", "What the cases are compared with.", MODELS),
            p.field("TIME", "Period", "Years, dates, weeks or numbers, for a scan in space and time.", optional=True),
            p.choice("DIRECTION", "Look for", "Clusters of too many cases, or of too few.", DIRECTIONS),
            *p.advanced(
                *table,
                p.field("TABLE_TIME", "Period, from the table", "Instead of a field of the layer.", "TABLE", True),
                p.period_columns(),
                p.flag("PROSPECTIVE", "Prospective", "Only clusters that reach the last period."),
                p.number("MAX_SHARE", "Largest share of a cluster", "Of the population: 0.5 is half.", 0.5, 0, 0.9),
                p.integer("MAX_PERIODS", "Longest cluster", "In steps of time. By default any.", least=1),
                p.integer("TIME_STEP", "Periods per step", "7 joins days to weeks, counted back from the last.", 1, 1),
                p.integer("SIMULATIONS", "Simulations", "With 999, the smallest p-value is 0.001.", 999, 9, 999_999),
                p.seed(),
            ),
            *p.suppression(),
            p.sink("OUTPUT", "Clusters", "A polygon per cluster, strongest first.", p.POLYGONS, optional=False),
            p.sink("MEMBERS", "Members", "The input, with the cluster of each feature."),
            p.report(),
            *p.results(
                N_SIGNIFICANT="Clusters with p up to 0.05", LLR="Largest log likelihood ratio", P_VALUE="Its p-value"
            ),
        ]
