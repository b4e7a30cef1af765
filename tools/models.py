"""Writes the graphical models in resources/models. Run it with QGIS's Python after changing one here."""

from __future__ import annotations

from typing import Any

from headless import ROOT, start_qgis
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterString,
)
from qgis.PyQt.QtCore import QPointF

Source, Flag = QgsProcessingModelChildParameterSource, QgsProcessingParameterDefinition.Flag
HIDDEN_COUNTS = "SUPPRESSED_BELOW", "SUPPRESSED_FROM"


class Model:
    def __init__(self, name: str, group: str, purpose: str) -> None:
        self.model = QgsProcessingModelAlgorithm(name, group)
        self.model.setHelpContent({"ALG_DESC": " ".join(purpose.split())})
        self._order: list[str] = []

    def inputs(self, algorithm: str, *names: str, required: tuple[str, ...] = ()) -> dict[str, Any]:
        """Inputs that copy an algorithm's own parameters."""
        original = QgsApplication.processingRegistry().algorithmById(f"geoposterior:{algorithm}")
        definitions = [original.parameterDefinition(name).clone() for name in names]
        for definition in definitions:
            if definition.name() in required:
                definition.setFlags(definition.flags() & ~Flag.FlagOptional)
        return self._added(definitions)

    def column(
        self, name: str, label: str, explanation: str, default: str = "", is_rare: bool = False
    ) -> dict[str, Any]:
        """An input that names columns of a table which does not exist yet. Without a default it is optional."""
        definition = QgsProcessingParameterString(name, label, default or None, optional=not default)
        definition.setHelp(explanation)
        if is_rare:
            definition.setFlags(definition.flags() | Flag.FlagAdvanced)
        return self._added([definition])

    def _added(self, definitions: list[Any]) -> dict[str, Any]:
        names = [definition.name() for definition in definitions]
        for name, definition in zip(names, definitions):
            component = QgsProcessingModelParameter(name)
            component.setPosition(QPointF(130, 50 + 70 * len(self._order)))
            self.model.addModelParameter(definition, component)
            self._order.append(name)
        self.model.setParameterOrder(self._order)
        return {name: Source.fromModelParameter(name) for name in names}

    def step(self, algorithm: str, outputs: dict[str, str], **parameters: Any) -> None:
        """A parameter is a source, a list of sources, a pair of step and output, or a plain value."""
        child = QgsProcessingModelChildAlgorithm(f"geoposterior:{algorithm}")
        child.setChildId(algorithm)
        child.setDescription(child.algorithm().displayName())
        steps = len(self.model.childAlgorithms())
        child.setPosition(QPointF(430 + 170 * steps, 90 + 190 * steps))
        # The model designer wants a value for every parameter that is not optional.
        definitions = child.algorithm().parameterDefinitions()
        defaults = {each.name(): each.defaultValue() for each in definitions if each.defaultValue() is not None}
        for name, value in (defaults | parameters).items():
            child.addParameterSources(name, [_source(each) for each in (value if isinstance(value, list) else [value])])
        shown = {}
        for number, (name, title) in enumerate(outputs.items()):
            output = shown[title] = QgsProcessingModelOutput(title, title)
            output.setChildOutputName(name)
            output.setPosition(child.position() + QPointF(280, 45 * number))
        child.setModelOutputs(shown)
        self.model.addChildAlgorithm(child)

    def save(self, stem: str) -> None:
        self.model.updateDestinationParameters()
        if not self.model.toFile(str(ROOT / "resources" / "models" / f"{stem}.model3")):
            raise OSError(f"Could not write the model {stem}.")


def _source(value: Any) -> Any:
    if isinstance(value, tuple):
        return Source.fromChildOutput(*value)
    return value if isinstance(value, Source) else Source.fromStaticValue(value)


def stratified_counts() -> None:
    purpose = """From a table of cases and population by area, age and sex to maps of risk and exceedance. It runs
        Expected counts, Neighbours and Disease map with their defaults."""
    model = Model("Stratified counts to a risk map", "Workflows", purpose)
    areas = model.inputs("diseasemap", "INPUT", "ID_FIELD", required=("ID_FIELD",))
    table = model.inputs(
        "expectedcounts",
        "TABLE",
        "TABLE_ID_FIELD",
        "CASES",
        "POPULATION",
        "STRATA",
        *HIDDEN_COUNTS,
        "MISSING_CODES",
        required=("CASES",),
    )
    model.step("expectedcounts", {}, **areas, **table)
    model.step("neighbours", {}, **areas)
    model.step(
        "diseasemap",
        {"OUTPUT": "Relative risk", "EXCEEDANCE": "Exceedance probability", "REPORT": "Report"},
        **model.inputs("diseasemap", "THRESHOLD"),
        **after_expected_counts(areas),
        NEIGHBOURS=("neighbours", "OUTPUT"),
    )
    model.save("stratified_counts")


def download_to_map() -> None:
    purpose = """From a table as it was downloaded to maps of risk and exceedance. It runs Import table, Expected counts
        and Disease map. To see the names of the columns, run Import table alone."""
    model = Model("Download to a risk map", "Workflows", purpose)
    areas = model.inputs("diseasemap", "INPUT", "ID_FIELD", required=("ID_FIELD",))
    files = model.inputs("importtable", "FILE", "POPULATION_FILE", "FILTER")
    columns = {
        **model.column("TABLE_ID_FIELD", "Column of the ids", "By default the one that is named like the id field."),
        **model.column("CASES", "Column of the cases", 'Columns that have become rows are in "value".', "value"),
        **model.column("STRATA", "Columns of the strata", "Such as age and sex, separated by semicolons."),
        **model.column("POPULATION", "Column of the population", "People, or person-years.", "population", True),
    }
    files |= model.inputs("importtable", "SHEET", "WIDE_COLUMNS", "DASH", "DECIMAL_MARK", "MISSING_CODES")
    for name in ("SHEET", "WIDE_COLUMNS"):
        definition = model.model.parameterDefinition(name)
        definition.setFlags(definition.flags() | Flag.FlagAdvanced)
    model.step("importtable", {}, **files)
    hidden = model.inputs("expectedcounts", *HIDDEN_COUNTS)
    model.step("expectedcounts", {}, **areas, **columns, **hidden, TABLE=("importtable", "OUTPUT"))
    model.step(
        "diseasemap",
        {"OUTPUT": "Relative risk", "EXCEEDANCE": "Exceedance probability", "REPORT": "Report", "DRAWS": "Draws"},
        **after_expected_counts(areas),
    )
    model.save("download_to_map")


def rates_with_clusters() -> None:
    purpose = """Maps age-standardised rates, and scans for clusters with an allowance for age. It runs Standardised
        rates, Expected counts and Scan for clusters."""
    model = Model("Standardised rates with clusters", "Workflows", purpose)
    areas = model.inputs("diseasemap", "INPUT", "ID_FIELD", required=("ID_FIELD",))
    table = model.inputs("standardisedrates", "TABLE", "TABLE_ID_FIELD", "CASES", "POPULATION")
    ages = model.inputs("standardisedrates", "AGE", "STANDARD")
    table |= model.inputs("standardisedrates", *HIDDEN_COUNTS, "MISSING_CODES")
    outputs = {"OUTPUT": "Standardised rates", "REPORT": "Report of the rates", "DRAWS": "Draws"}
    model.step("standardisedrates", outputs, **areas, **table, **ages)
    model.step("expectedcounts", {}, **areas, **table, STRATA=ages["AGE"])
    model.step("scan", {"OUTPUT": "Clusters", "REPORT": "Report of the scan"}, **after_expected_counts(areas))
    model.save("rates_with_clusters")


def after_expected_counts(areas: dict[str, Any]) -> dict[str, Any]:
    fields = {name: ("expectedcounts", f"{name}_FIELD") for name in ("CASES", "EXPECTED")}
    return {"INPUT": ("expectedcounts", "OUTPUT"), "ID_FIELD": areas["ID_FIELD"], **fields}


def variogram_to_exceedance() -> None:
    purpose = """Fits a variogram by REML, kriges with it, and maps the probability of a value above a threshold."""
    model = Model("Variogram to an exceedance map", "Workflows", purpose)
    survey = model.inputs("kriging", "INPUT", "FIELD", "TRANSFORM", "LOG_SCALE", "DETECTION_LIMIT", "MISSING_CODES")
    model.step("variogram", {"VARIOGRAM": "Variogram"}, **survey, FIT=2)
    outputs = {"OUTPUT": "Prediction", "OUTPUT_SD": "Standard deviation", "EXCEEDANCE": "Exceedance probability"}
    surface = model.inputs("kriging", "THRESHOLD", "MASK", "CELL_SIZE", required=("THRESHOLD",))
    model.step("kriging", {**outputs, "REPORT": "Report"}, **survey, **surface, VARIOGRAM=("variogram", "VARIOGRAM"))
    model.save("variogram_to_exceedance")


def adaptive_against_bym2() -> None:
    purpose = """Fits BYM2 and the adaptive model to the same counts, and compares them by DIC, WAIC and LOO."""
    model = Model("BYM2 against adaptive smoothing", "Workflows", purpose)
    data = model.inputs(
        "diseasemap",
        "INPUT",
        "ID_FIELD",
        "CASES",
        "EXPECTED",
        "COVARIATES",
        *HIDDEN_COUNTS,
        "MISSING_CODES",
        required=("CASES", "EXPECTED"),
    )
    model.step("diseasemap", {"OUTPUT": "Relative risk by BYM2"}, **data)
    model.step("adaptivemap", {"OUTPUT": "Adaptive relative risk", "BOUNDARIES": "Boundaries"}, **data)
    model.step(
        "comparemodels",
        {"OUTPUT": "Comparison", "REPORT": "Report"},
        DRAWS=[("diseasemap", "DRAWS"), ("adaptivemap", "DRAWS")],
    )
    model.save("adaptive_against_bym2")


if __name__ == "__main__":
    start_qgis()
    stratified_counts()
    download_to_map()
    rates_with_clusters()
    variogram_to_exceedance()
    adaptive_against_bym2()
