"""The parameters and the help of "Disease atlas"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.areal import FAMILIES, MODELS, map_parameters
from ...kit.parameters.bayesian import covariate_parameters, inference, prior_parameters, sampling_parameters


class Tool(Algorithm):
    identifier = "atlas"
    title = "Disease atlas"
    section = Group.DISEASE_MAPPING
    manual = "parallel"
    keywords = ("many outcomes", "batch", "resume", "cluster", "dask", "bym", "relative risk")
    needed = ("EXPECTED",)
    purpose = """Fits a disease map for each of many outcomes on the same areas, several at a time. Use it for a
        layer with a field per cause, sex or period.

        Give a folder for finished outcomes, and an interrupted run goes on where it stopped when you start it
        again. The map shows the first outcome; set the layer variable "outcome" to a field's name to see another."""
    aliases = {"outcome": "Outcome"}

    def declare(self) -> list[p.Definition]:
        expected = "One field for all outcomes, or one for each in the same order. For binomial data, the trials."
        return [
            p.source("INPUT", "Areas", "Polygons. Points need a neighbours layer.", [p.POLYGONS, p.POINTS]),
            p.id_field(),
            p.fields("CASES", "Cases", "A field of observed counts for each outcome.", optional=False),
            p.fields("EXPECTED", "Expected cases, or trials", expected),
            *p.advanced(p.neighbours_layer(), *covariate_parameters()),
            p.choice("FAMILY", "Family", "The distribution of the cases, given the risk.", FAMILIES),
            p.choice("MODEL", "Model", "How the risks of neighbouring areas hang together.", MODELS),
            *map_parameters(),
            *prior_parameters(),
            *p.advanced(inference()),
            *sampling_parameters(resumable=False),
            p.sink("OUTPUT", "Atlas", "A row per outcome and area, with the fields of a disease map.", optional=False),
            p.folder_output("FOLDER", "Folder for finished outcomes", "Lets an interrupted run go on."),
            p.sink("SUMMARY", "Parameter summary", "A row per outcome and parameter.", p.TABLE, by_default=False),
            p.report(),
            p.yes_or_no("CONVERGED", "All converged"),
            *p.results(N_FITTED="Outcomes fitted in this run", N_RESUMED="Outcomes taken from the folder"),
        ]
