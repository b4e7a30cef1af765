"""The thin base class of every algorithm."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from enum import Enum
from html import escape
from importlib import import_module
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException, QgsProcessingOutputDefinition
from qgis.PyQt.QtGui import QIcon

from .about import ICON, manual_page
from .desktop import Desktop
from .libraries import broken_library, library_problem
from .parameters.plain import calendar_parameters, guide, mark_as_needed, reading_parameters, tr, verdict_results


class Group(Enum):
    NEIGHBOURHOODS = "Neighbourhoods"
    DISEASE_MAPPING = "Disease mapping"
    REGRESSION = "Regression"
    SPACE_AND_TIME = "Space and time"
    GEOSTATISTICS = "Geostatistics"
    POINT_PATTERNS = "Point patterns"
    LATTICES = "Lattices"
    PUBLISHING = "Publishing"


class Algorithm(QgsProcessingAlgorithm):
    """Declares a tool. The function `execute` in the module `steps` beside it runs it.

    `purpose` is the help panel's text; a blank line starts a paragraph. `manual` is its page in docs, without the
    extension. `aliases` names the tool's own output fields.
    Each group of `needs_one_of` names optional parameters of which one at least must be set. A tool that
    `reads_values` takes missing-value codes, and it or one with a report returns a verdict.

    The dialog preselects the required fields, and the optional ones that are `likely`. Those that are `needed` in all
    but rare cases count as required there. The first of the `main_maps` that a run writes is left in sight.
    """

    identifier: str
    title: str
    section: Group
    purpose: str
    manual: str
    keywords: tuple[str, ...] = ()
    needs_one_of: tuple[tuple[str, ...], ...] = ()
    needed: tuple[str, ...] = ()
    likely: tuple[str, ...] = ()
    main_maps: tuple[str, ...] = ("OUTPUT",)
    reads_values = True
    reads_periods = False
    aliases: Mapping[str, str] = {}

    def declare(self) -> list[Any]:
        """The parameters and the results."""
        raise NotImplementedError

    def name(self) -> str:
        return self.identifier

    def displayName(self) -> str:
        return tr(self.title)

    def group(self) -> str:
        return tr(self.section.value)

    def groupId(self) -> str:
        return self.section.name.lower()

    def tags(self) -> list[str]:
        return list(self.keywords)

    def icon(self) -> QIcon:
        return QIcon(str(ICON))

    def paragraphs(self) -> list[str]:
        return [tr(" ".join(paragraph.split())) for paragraph in self.purpose.split("\n\n")]

    def shortHelpString(self) -> str:
        return "\n".join(escape(paragraph, quote=False) for paragraph in self.paragraphs())

    def helpUrl(self) -> str:
        return manual_page(self.manual).as_uri()

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return Desktop.current.dialog(self, parent)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        definitions = self.declare()
        first = [isinstance(each, QgsProcessingOutputDefinition) or each.isDestination() for each in definitions].index(
            True
        )
        definitions[first:first] = reading_parameters() * self.reads_values + calendar_parameters() * self.reads_periods
        if self.reads_values or any(each.name() == "REPORT" for each in definitions):
            definitions += verdict_results()
        by_name = {each.name(): each for each in definitions if not isinstance(each, QgsProcessingOutputDefinition)}
        for group in (*self.needs_one_of, *zip(self.needed)):
            mark_as_needed([by_name[name] for name in group])
        for name in self.likely:
            guide(by_name[name], likely=True)
        for definition in definitions:
            if isinstance(definition, QgsProcessingOutputDefinition):
                self.addOutput(definition)
            else:
                self.addParameter(definition)

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        """What can be refused without reading a feature, so that the dialog says it before the run starts."""
        try:
            with _heavy_part() as running:
                accepted, message = super().checkParameterValues(running.for_qgis(self, parameters, context), context)
                if accepted:
                    running.check(self, parameters, context)
        except QgsProcessingException as refusal:
            return False, str(refusal)
        return accepted, message

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        with _heavy_part() as running:
            steps = import_module(".steps", type(self).__module__.rpartition(".")[0])
            return running.process(self, steps.execute, parameters, context, feedback)


@contextmanager
def _heavy_part() -> Iterator[Any]:
    """Yields the module `running`. Only here do the numerical libraries load, so QGIS starts without them."""
    if problem := library_problem():
        raise QgsProcessingException(problem)
    try:
        yield import_module(".running", __package__)
    except Exception as failure:
        if problem := broken_library(failure):
            raise QgsProcessingException(problem) from None
        raise
