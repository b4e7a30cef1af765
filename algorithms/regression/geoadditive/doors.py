"""What the short forms of "Geoadditive regression" share. Each shows some of its parameters, and fits the same."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsProcessingOutputDefinition

from ...kit.parameters import plain as p
from .. import parameters as shared
from .algorithm import Tool as Whole

_SPECIAL = {
    each.name() for make in (shared.region_parameters, shared.term_parameters, shared.map_parameters) for each in make()
}


class FrontDoor(Whole):
    """The special terms that are neither `first` nor `advanced` are hidden, and keep their defaults."""

    rows: tuple[str, str, Sequence[Any]]  # The label, the help and the geometries of INPUT.
    first: tuple[str, ...]
    advanced: tuple[str, ...]
    maps: tuple[str, ...]

    def declare(self) -> list[p.Definition]:
        coefficients = "The regions, styled by the first coefficient. The others are fields."
        whole = [*super().declare(), p.sink("REGION_COEFFICIENTS", "Regions: varying coefficients", coefficients)]
        results = [each for each in whole if isinstance(each, QgsProcessingOutputDefinition)]
        parameters = {each.name(): each for each in whole if not isinstance(each, QgsProcessingOutputDefinition)}
        parameters["INPUT"] = p.source("INPUT", *self.rows)
        shown = [parameters.pop(name) for name in ("INPUT", *self.first)]
        others = [each for each in parameters.values() if not each.isDestination()]
        for definition in shown:
            p.set_flag(definition, "Advanced", False)
        for definition in p.advanced(*others):
            is_special = definition.name() in (*_SPECIAL, "SPATIAL")
            p.set_flag(definition, "Hidden", is_special and definition.name() not in self.advanced)
        for name in self.maps:
            parameters[name].setCreateByDefault(True)
        outputs = [
            parameters[name] for name in (*self.maps, "OUTPUT", "CURVES", "OUTLIERS", "SUMMARY", "REPORT", "DRAWS")
        ]
        return [*shown, *others, *outputs, *results]
