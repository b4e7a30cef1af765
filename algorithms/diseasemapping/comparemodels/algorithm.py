"""The parameters and the help of "Compare models"."""

from qgis.core import QgsProcessing, QgsProcessingParameterMultipleLayers

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p


class Tool(Algorithm):
    identifier = "comparemodels"
    title = "Compare models"
    section = Group.DISEASE_MAPPING
    manual = "rates"
    keywords = ("dic", "waic", "loo", "model choice", "draws")
    reads_values = False
    purpose = """Compares fits of the same data from their saved draws, by DIC, WAIC and leave-one-out
        cross-validation. Each difference from the best model comes with its standard error.

        Fits of different data cannot be compared, and are refused."""
    aliases = {
        "bad_k": "Rows where LOO is unreliable",
        "dic": "DIC",
        "dic_p": "DIC: effective parameters",
        "dic_diff": "DIC: above the best",
        "dic_se": "DIC: standard error of the difference",
        "waic": "WAIC",
        "waic_p": "WAIC: effective parameters",
        "waic_diff": "WAIC: above the best",
        "waic_se": "WAIC: standard error of the difference",
        "loo": "LOO",
        "loo_p": "LOO: effective parameters",
        "loo_diff": "LOO: above the best",
        "loo_se": "LOO: standard error of the difference",
    }

    def declare(self) -> list[p.Definition]:
        draws = QgsProcessingParameterMultipleLayers("DRAWS", p.tr("Draws files"), QgsProcessing.SourceType.TypeFile)
        offsets = "To compare two standardisations of the same cases, or a Poisson with a binomial model."
        return [
            p.explained(draws, "The posterior draws of two or more fits."),
            *p.advanced(p.flag("ANY_EXPECTED", "Allow different expected counts", offsets)),
            p.sink("OUTPUT", "Model comparison", "A row per model, the best by LOO first.", p.TABLE, optional=False),
            p.report(),
        ]
