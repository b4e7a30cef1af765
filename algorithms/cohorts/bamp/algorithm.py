"""The parameters and the help of "Run a BAMP project"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.bayesian import inference, sampling_parameters, term_priors
from ..parameters import ALIASES, cohort_outputs


class Tool(Algorithm):
    identifier = "bamp"
    title = "Run a BAMP project"
    section = Group.SPACE_AND_TIME
    manual = "bamp"
    reads_values = False
    keywords = ("apc", "age-period-cohort", "ini", "projection", "cancer registry", "bayesian")
    purpose = """Runs the .ini file of BAMP, the program for Bayesian age-period-cohort models, with its matrices of
        cases and populations as they are.

        You get BAMP's own output files, and the tables and the report of "Age-period-cohort model". The log names
        the keys that have no effect here, such as the number of iterations: sampling goes on until it has converged."""
    aliases = ALIASES

    def declare(self) -> list[p.Definition]:
        folder = "For theta.txt, pr.txt and the others. Files of those names are replaced. By default a temporary one."
        return [
            p.file("FILE", "BAMP's .ini file", "The files that it names lie beside it.", "BAMP (*.ini);;All files (*)"),
            *p.advanced(p.reading_parameters()[0], term_priors(), inference()),
            *sampling_parameters(),
            *cohort_outputs(p.folder_output("FOLDER", "Folder for BAMP's files", folder, by_default=True)),
        ]
