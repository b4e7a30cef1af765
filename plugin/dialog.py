"""Processing's own dialog, which here preselects what is likely and keeps what is rare out of sight."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from processing.gui.AlgorithmDialog import AlgorithmDialog
from qgis.core import (
    QgsProcessing,
    QgsProcessingParameters,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.gui import QgsFieldComboBox

from ..algorithms.kit.compat import plain, source_of
from ..algorithms.kit.parameters import plain as p
from . import guesses
from .windows import show_manual

_BESIDE_OUTPUT = {"REPORT": "_report.html", "DRAWS": "_draws.npz"}


class GuidedDialog(AlgorithmDialog):
    """A guess never replaces what the user or a script has chosen, as long as that choice still exists."""

    def __init__(self, algorithm: Any, parent: Any) -> None:
        super().__init__(algorithm, parent=parent)
        self._wrappers = self.mainWidget().wrappers
        self._chosen, self._layers, self._is_busy = dict[str, Any](), dict[str, Any](), False
        self._beside = dict.fromkeys(_BESIDE_OUTPUT, QgsProcessing.TEMPORARY_OUTPUT)
        for name, wrapper in self._wrappers.items():
            self._arrange(self._definitions[name], wrapper)
            wrapper.widgetValueHasChanged.connect(partial(self._changed, name))
        self.buttonBox().helpRequested.disconnect()
        self.buttonBox().helpRequested.connect(partial(show_manual, self, algorithm.helpUrl()))
        self._guess()

    @property
    def _definitions(self) -> dict[str, Any]:
        """Not kept: a Python object that outlives its C++ one would stand for whatever gets that address next."""
        return {each.name(): each for each in self.algorithm().parameterDefinitions() if each.name() in self._wrappers}

    def setParameters(self, parameters: dict[str, Any]) -> None:
        with self._quietly():
            super().setParameters(parameters)
        self._chosen |= {name: self._value(name) for name in parameters if name in self._wrappers}
        self._guess()

    def _arrange(self, definition: Any, wrapper: Any) -> None:
        widget, label = wrapper.wrappedWidget(), wrapper.wrappedLabel()
        if "label" in definition.metadata():
            label.setText(definition.metadata()["label"])
        if isinstance(widget, QgsFieldComboBox):
            widget.setAllowEmptyFieldName(True)
        if definition.isDestination() and not definition.createByDefault() and p.has_flag(definition, "Optional"):
            (rare,) = p.advanced(p.text("RARE", "", ""))  # QGIS puts no output among the advanced parameters.
            self.mainWidget().addParameterLabel(rare, label)
            self.mainWidget().addParameterWidget(rare, widget, 0)

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        was_busy, self._is_busy = self._is_busy, True
        try:
            yield
        finally:
            self._is_busy = was_busy

    def _value(self, name: str) -> Any:
        return plain(self._wrappers[name].parameterValue()) if name in self._wrappers else None

    def _set(self, name: str, value: Any) -> None:
        if isinstance(widget := self._wrappers[name].wrappedWidget(), QgsFieldComboBox):
            widget.setField(value or "")
        else:
            self._wrappers[name].setParameterValue(value, self.mainWidget().processing_context)

    def _layer(self, name: str) -> Any:
        value, context = source_of(self._value(name)), self.mainWidget().processing_context
        return (
            QgsProcessingParameters.parameterAsVectorLayer(self._definitions[name], value, context) if value else None
        )

    def _changed(self, name: str, *_: Any) -> None:
        definition = self._definitions[name]
        if self._is_busy or not self.isVisible():
            return
        if name == "OUTPUT":
            self._follow_output()
        if definition.type() == "field":
            parent = definition.parentLayerParameterName()
            if self._value(parent) != self._layers.get(parent):  # Then QGIS has reset the list, and not the user.
                return
        if definition.type() in ("field", "source") or name == "FAMILY":
            self._chosen[name] = self._value(name)
            self._guess()

    def _follow_output(self) -> None:
        """A map that is saved keeps its report and its draws, which would otherwise vanish when QGIS closes."""
        given = self._value("OUTPUT")
        path = Path(given.sink.staticValue() if hasattr(given, "sink") else given or "")
        for name, ending in _BESIDE_OUTPUT.items():
            if (
                name in self._wrappers
                and self._definitions[name].isDestination()
                and self._value(name) == self._beside[name]
            ):
                is_file = path.is_absolute() and bool(path.stem)
                self._set(name, str(path.with_name(path.stem + ending)) if is_file else QgsProcessing.TEMPORARY_OUTPUT)
                self._beside[name] = self._value(name)

    def _guess(self) -> None:
        with self._quietly():
            self._guess_layers()
            for name, definition in self._definitions.items():
                if definition.type() == "field":
                    self._guess_field(name, definition)
                elif name == "FAMILY" and name not in self._chosen and self._value("FIELD"):
                    self._guess_family(definition.metadata().get("keys", []))
        self._layers = {name: self._value(name) for name, each in self._definitions.items() if each.type() == "source"}

    def _is_open(self, name: str) -> bool:
        definition = self._definitions.get(name)
        return (
            name not in self._chosen
            and definition is not None
            and definition.type() == "source"
            and p.is_in_sight(definition)
        )

    def _guess_layers(self) -> None:
        vectors = [each for each in QgsProject.instance().mapLayers().values() if isinstance(each, QgsVectorLayer)]
        polygons = [each for each in vectors if each.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry]
        layer, table = self._layer("INPUT"), self._layer("TABLE")
        if self._is_open("TABLE") and layer is not None and (table is None or table.isSpatial()):
            table = guesses.likely_partner(layer, [each for each in vectors if not each.isSpatial()], table)
            self._set("TABLE", _id_of(table))
        if self._is_open("INPUT") and table is not None and not table.isSpatial() and layer in (None, table):
            layer = guesses.likely_partner(table, polygons, layer)
            self._set("INPUT", _id_of(layer))
        if layer is None:
            return
        for name in filter(self._is_open, ("MASK", "WINDOW")):
            self._set(name, _id_of(guesses.likely_outline(layer, polygons)))

    def _guess_field(self, name: str, definition: Any) -> None:
        layer, hints = self._layer(definition.parentLayerParameterName()), definition.metadata()
        if layer is None:
            return
        chosen = self._chosen.get(name, "") or []
        if name in self._chosen and all(
            each in layer.fields().names() for each in ([chosen] if isinstance(chosen, str) else chosen)
        ):
            if self._value(name) != self._chosen[name]:
                self._set(name, self._chosen[name])
        elif name == "ID_FIELD":
            is_wanted = p.is_in_sight(definition) and hints.get("likely", True)
            self._set(name, guesses.likely_id(layer, self._layer("TABLE")) if is_wanted else None)
        elif name == "EXPECTED" and "FIELD" in self._definitions:
            self._set(name, guesses.likely_field(layer, name) if self._has_counts() else None)
        elif hints.get("likely") or not p.has_flag(definition, "Optional"):
            kind, cases = hints.get("kind", name), self._value("CASES") or []
            if any(self._value(other) for other in hints.get("alternatives") or ()):
                self._set(name, None)
            elif definition.allowMultiple():
                self._set(name, guesses.likely_fields(layer, kind, cases))
            else:
                self._set(name, guesses.likely_field(layer, kind))

    def _has_counts(self) -> bool:
        field = self._value("FIELD")
        keys = self._definitions["FAMILY"].metadata()["keys"]
        return bool(field) and guesses.is_count(field) and keys[self._value("FAMILY")] != "gaussian"

    def _guess_family(self, keys: list[str]) -> None:
        layer, field = self._layer("INPUT"), self._value("FIELD")
        if layer is None or layer.fields().lookupField(field) < 0:
            return
        values = set(guesses.sample_of(layer, field))
        are_counts = guesses.is_count(field) and all(value >= 0 and value.is_integer() for value in values)
        family = "binomial" if values and values <= {0, 1} else "poisson" if are_counts else "gaussian"
        if family in keys:
            self._set("FAMILY", keys.index(family))


def _id_of(layer: Any) -> str | None:
    return None if layer is None else str(layer.id())
