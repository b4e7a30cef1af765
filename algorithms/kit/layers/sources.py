"""The file behind a table, where it can be read anew. QGIS's providers know nothing of titles and footers."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProcessingUtils, QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ..compat import source_of
from ..run import Run
from ..tables import workbooks
from ..tables.files import read_sheet
from ..tables.sheet import Sheet

LAYER_KINDS = ("source", "layer", "raster", "multilayer")  # Types of parameters.
TABLES = ("TABLE", "RATES", "STANDARD_TABLE")
_SUFFIXES = (".csv", ".tsv", ".psv", ".txt", ".tab", ".dat", *workbooks.SUFFIXES)


class TableFile(NamedTuple):
    """What the user chose when adding the file as a `layer`, if there is one."""

    path: Path
    layer: Any = None
    sheet: str = ""
    encoding: str = ""
    skipped: int = 0
    decimal: str = ""

    def read(self, run: Run) -> Sheet | None:
        sheet = read_sheet(self.path, run.progress.check, self.sheet, self.encoding, self.skipped)
        if sheet is not None and self.decimal:
            sheet.decimal = self.decimal
        return sheet


def table_file(run: Run, parameter: str) -> TableFile | None:
    """None for another format, and for a layer that is filtered, selected from, edited or joined."""
    given = run.raw(parameter)
    if isinstance(given, QgsProcessingFeatureSourceDefinition) and (
        given.selectedFeaturesOnly or given.featureLimit >= 0 or getattr(given, "filterExpression", "")
    ):
        return None
    layer = source_of(given)
    if isinstance(layer, QgsVectorLayer) and not layer.isValid():
        layer = layer.source()
    if isinstance(layer, str):
        if Path(layer).suffix.lower() in _SUFFIXES and Path(layer).is_file():
            return TableFile(Path(layer))
        layer = QgsProcessingUtils.mapLayerFromString(layer, run.context)
    if not isinstance(layer, QgsVectorLayer) or not layer.isValid() or layer.isModified() or layer.subsetString():
        return None
    if len(layer.fields()) != len(layer.dataProvider().fields()):
        return None
    if layer.providerType() == "delimitedtext":
        address = QUrl.fromEncoded(layer.source().encode())
        encoding, skipped, decimal = map(QUrlQuery(address).queryItemValue, ("encoding", "skipLines", "decimalPoint"))
        found = TableFile(
            Path(address.toLocalFile()),
            layer,
            "",
            _chosen(encoding),
            int(skipped or 0),
            "," * (decimal in (",", "%2C")),
        )
    elif layer.providerType() == "ogr":
        parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
        found = TableFile(
            Path(parts["path"]), layer, parts.get("layerName") or "", _chosen(layer.dataProvider().encoding())
        )
    else:
        return None
    is_table = layer.providerType() == "delimitedtext" or found.path.suffix.lower() in _SUFFIXES
    return found if is_table and found.path.is_file() else None


def _chosen(encoding: str) -> str:
    """An encoding that is no default of QGIS or of the system, and so was the user's choice."""
    with suppress(LookupError):
        name = codecs.lookup(encoding).name
        return "" if name in ("utf-8", "cp1252", "iso8859-1") else name
    return ""


def as_layer(run: Run, value: Any) -> Any:
    """The layer that an input names, if that is open already; otherwise the name."""
    value = source_of(value)
    return (
        QgsProcessingUtils.mapLayerFromString(value, run.context, False) or value if isinstance(value, str) else value
    )


def inputs_of(run: Run) -> Iterator[tuple[str, Any]]:
    """Each layer or file that is given, after the name of its parameter."""
    for definition in run.algorithm.parameterDefinitions():
        if definition.type() in (*LAYER_KINDS, "file"):
            given = run.raw(definition.name())
            for value in given if isinstance(given, list) else [given]:
                yield definition.name(), as_layer(run, value)
