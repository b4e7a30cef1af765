"""Short ways to declare parameters, each with a label and a help text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)
from qgis.PyQt.QtCore import QCoreApplication

POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
GEOMETRIES = QgsProcessing.SourceType.TypeVectorAnyGeometry
TABLE = QgsProcessing.SourceType.TypeVector

UNITS = "In the layer's units, or in metres for longitude and latitude."

Definition = Any


def tr(text: str) -> str:
    return QCoreApplication.translate("GeoPosterior", text)


def explained(definition: Definition, explanation: str) -> Definition:
    definition.setHelp(tr(explanation))
    return definition


def advanced(*definitions: Definition) -> list[Definition]:
    for definition in definitions:
        set_flag(definition, "Advanced")
    return list(definitions)


def is_in_sight(definition: Definition) -> bool:
    return not has_flag(definition, "Advanced") and not has_flag(definition, "Hidden")


def has_flag(definition: Definition, name: str) -> bool:
    return bool(definition.flags() & getattr(QgsProcessingParameterDefinition.Flag, f"Flag{name}"))


def set_flag(definition: Definition, name: str, is_on: bool = True) -> None:
    """`name` is Advanced, Hidden or Optional."""
    flag = getattr(QgsProcessingParameterDefinition.Flag, f"Flag{name}")
    definition.setFlags(definition.flags() | flag if is_on else definition.flags() & ~flag)


def guide(definition: Definition, **hints: Any) -> Definition:
    """Hints for the dialog: `likely`, the `label` to show, the `kind` of field, and the names of its `alternatives`."""
    definition.setMetadata({**definition.metadata(), **hints})
    return definition


def mark_as_needed(group: Sequence[Definition]) -> None:
    """Of optional parameters, of which one must be set."""
    shown = [each for each in group if each.type() == "field" and is_in_sight(each)]
    for definition in shown:
        others = [each for each in shown if each is not definition]
        label = definition.description() + "".join(f" [{tr('or')}: {each.description()}]" for each in others)
        guide(definition, likely=True, label=label, alternatives=[each.name() for each in others])


def source(name: str, label: str, explanation: str, kinds: Sequence[Any], optional: bool = False) -> Definition:
    return explained(QgsProcessingParameterFeatureSource(name, tr(label), list(kinds), optional=optional), explanation)


def rasters(name: str, label: str, explanation: str) -> Definition:
    kind = QgsProcessing.SourceType.TypeRaster
    return explained(QgsProcessingParameterMultipleLayers(name, tr(label), kind, optional=True), explanation)


def raster(name: str, label: str, explanation: str) -> Definition:
    return explained(QgsProcessingParameterRasterLayer(name, tr(label), optional=True), explanation)


def raster_or_polygons(name: str, label: str, explanation: str) -> Definition:
    kinds = [QgsProcessing.SourceType.TypeRaster, POLYGONS]
    return explained(QgsProcessingParameterMapLayer(name, tr(label), types=kinds), explanation)


def file(name: str, label: str, explanation: str, file_filter: str, optional: bool = False) -> Definition:
    definition = QgsProcessingParameterFile(name, tr(label), fileFilter=file_filter, optional=optional)
    return explained(definition, explanation)


def extent(explanation: str) -> Definition:
    return explained(QgsProcessingParameterExtent("EXTENT", tr("Extent"), optional=True), explanation)


def field(name: str, label: str, explanation: str, of: str = "INPUT", optional: bool = False) -> Definition:
    """Of any type, since a CSV layer holds its numbers as text."""
    return explained(QgsProcessingParameterField(name, tr(label), None, of, optional=optional), explanation)


def fields(name: str, label: str, explanation: str, of: str = "INPUT", optional: bool = True) -> Definition:
    definition = QgsProcessingParameterField(name, tr(label), None, of, allowMultiple=True, optional=optional)
    return explained(definition, explanation)


def choice(name: str, label: str, explanation: str, options: Mapping[str, str]) -> Definition:
    """`options` maps the keys that `Run.choice` returns to labels. Scripts store positions: only ever append."""
    definition = QgsProcessingParameterEnum(name, tr(label), [tr(text) for text in options.values()], defaultValue=0)
    definition.setMetadata({"keys": list(options)})
    return explained(definition, explanation)


def number(
    name: str,
    label: str,
    explanation: str,
    default: float | None = None,
    least: float | None = None,
    most: float | None = None,
    whole: bool = False,
) -> Definition:
    """Optional if it has no default."""
    kind = QgsProcessingParameterNumber.Type.Integer if whole else QgsProcessingParameterNumber.Type.Double
    definition = QgsProcessingParameterNumber(name, tr(label), kind, default, optional=default is None)
    if least is not None:
        definition.setMinimum(least)
    if most is not None:
        definition.setMaximum(most)
    return explained(definition, explanation)


def integer(
    name: str, label: str, explanation: str, default: int | None = None, least: int = 0, most: int | None = None
) -> Definition:
    return number(name, label, explanation, default, least, most, whole=True)


def flag(name: str, label: str, explanation: str, default: bool = False) -> Definition:
    return explained(QgsProcessingParameterBoolean(name, tr(label), default), explanation)


def text(name: str, label: str, explanation: str) -> Definition:
    return explained(QgsProcessingParameterString(name, tr(label), optional=True), explanation)


def sink(
    name: str, label: str, explanation: str, kind: Any = GEOMETRIES, optional: bool = True, by_default: bool = True
) -> Definition:
    """`by_default` says whether the dialog starts with an optional output switched on."""
    definition = QgsProcessingParameterFeatureSink(name, tr(label), kind, None, optional, by_default)
    return explained(definition, explanation)


def raster_output(name: str, label: str, explanation: str, optional: bool = True) -> Definition:
    return explained(QgsProcessingParameterRasterDestination(name, tr(label), None, optional, True), explanation)


def file_output(name: str, label: str, explanation: str, file_filter: str, by_default: bool = False) -> Definition:
    definition = QgsProcessingParameterFileDestination(name, tr(label), file_filter, None, True, by_default)
    return explained(definition, explanation)


def folder_output(name: str, label: str, explanation: str, by_default: bool = False) -> Definition:
    return explained(QgsProcessingParameterFolderDestination(name, tr(label), None, True, by_default), explanation)


def report() -> Definition:
    explanation = "One self-contained page: the verdict in plain words, tables, figures and a methods paragraph."
    return file_output("REPORT", "Report", explanation, "HTML files (*.html)", by_default=True)


def results(**labels: str) -> list[Definition]:
    return [QgsProcessingOutputNumber(name, tr(label)) for name, label in labels.items()]


def field_name(name: str, label: str) -> Definition:
    """Lets a graphical model follow a result field that had to be renamed."""
    return QgsProcessingOutputString(name, tr(label))


def yes_or_no(name: str, label: str) -> Definition:
    return QgsProcessingOutputBoolean(name, tr(label))


def id_field() -> Definition:
    explanation = "A field with a different value for every feature. Without it, the feature id serves."
    return field("ID_FIELD", "Id field", explanation, optional=True)


def table(explanation: str, optional: bool = False) -> list[Definition]:
    key = "Matched with the areas' ids. By default the field that is named like theirs."
    return [
        source("TABLE", "Table", explanation, [TABLE], optional),
        *advanced(field("TABLE_ID_FIELD", "Id field of the table", key, of="TABLE", optional=True)),
    ]


def period_field(name: str, examples: str) -> Definition:
    explanation = f"{examples} Leave it and the cases empty for a table with a column per period."
    return field(name, "Period", explanation, "TABLE", optional=True)


def period_columns() -> Definition:
    explanation = (
        "For a table with a column of cases per period. Without it and without a field of periods, the columns that "
        "are named by a year or a date serve."
    )
    return advanced(fields("PERIOD_COLUMNS", "Columns of the periods", explanation, "TABLE"))[0]


def neighbours_layer() -> Definition:
    explanation = (
        "A layer from the Neighbours tool, made with the same id field. Without it, areas that touch are neighbours."
    )
    return source("NEIGHBOURS", "Neighbours", explanation, [TABLE], optional=True)


def seed() -> Definition:
    return integer("SEED", "Random seed", "The same seed and input give the same result.", 1)


def reading_parameters() -> list[Definition]:
    """What the cells of a field stand for."""
    codes = 'Values that stand for "not known" in any field or raster, separated by semicolons: -9999; -99; n/k; NULL'
    dash = "In place of a number. Where a table's own totals do not settle it, the run stops and asks."
    decimal = "For numbers such as 1.234, where the file does not show whether the mark parts thousands."
    return advanced(
        text("MISSING_CODES", "Missing-value codes", codes),
        choice("DASH", "A dash means", dash, {"": "ask", "zero": "zero", "missing": "missing"}),
        choice("DECIMAL_MARK", "Decimal mark", decimal, {"": "automatic", ".": "point", ",": "comma"}),
    )


def calendar_parameters() -> list[Definition]:
    weeks = "ISO weeks start on Monday, and epidemiological weeks on Sunday. They differ in which years have 53."
    order = "For dates such as 01/02/2021, where no day above 12 shows it."
    return advanced(
        choice("WEEKS", "Weeks", weeks, {"": "automatic", "iso": "ISO", "sunday": "Sunday"}),
        choice("DATE_ORDER", "Dates start with", order, {"": "automatic", "day": "the day", "month": "the month"}),
    )


def verdict_results() -> list[Definition]:
    verdict = QgsProcessingOutputString("VERDICT", tr("Verdict: trusted, care or unreliable"))
    return [verdict, *results(N_FINDINGS="Number of findings in the data")]


def suppression() -> list[Definition]:
    below = (
        "If small counts were withheld, give the limit: 5 means that NULL, or a mark such as * or Suppressed, is one "
        "of 0 to 4. A cell such as <5 or 1-9 needs no limit."
    )
    least = "1 if the table shows its zeros, so that a hidden count cannot be 0."
    return advanced(
        integer("SUPPRESSED_BELOW", "Hidden counts are below", below, most=1000),
        integer("SUPPRESSED_FROM", "Hidden counts are at least", least, 0, most=1000),
    )


def detection_limit() -> Definition:
    explanation = (
        "For measurements. NULL, a mark such as ND or BDL, and any lower value are then known only to lie below it. "
        "A cell such as <0.5 needs no limit."
    )
    return advanced(number("DETECTION_LIMIT", "Detection limit", explanation))[0]


def cell_size(explanation: str) -> list[Definition]:
    unit = (
        "Automatic takes the layer's units. For longitude and latitude it takes metres, unless the size fits into the "
        "extent as degrees. The log says which."
    )
    units = {"automatic": "automatic", "metres": "metres", "layer": "the layer's units, degrees too"}
    size = number(
        "CELL_SIZE",
        "Cell size",
        f"In the layer's units. For longitude and latitude, see the unit of the cell size. {explanation}",
        least=0,
    )
    return [size, *advanced(choice("CELL_UNIT", "Unit of the cell size", unit, units))]
