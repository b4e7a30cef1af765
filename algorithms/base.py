"""The thin base class of every algorithm."""

from __future__ import annotations

from enum import Enum
from html import escape
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException, QgsProcessingOutputDefinition
from qgis.PyQt.QtGui import QIcon

from .about import ICON, missing_libraries
from .parameters import tr
from .settings import chosen_executor

if TYPE_CHECKING:
    from .run import Run


class Group(Enum):
    NEIGHBOURHOODS = "Neighbourhoods"
    DISEASE_MAPPING = "Disease mapping"
    REGRESSION = "Regression"
    SPACE_AND_TIME = "Space and time"
    GEOSTATISTICS = "Geostatistics"
    POINT_PATTERNS = "Point patterns"
    LATTICES = "Lattices"


class Algorithm(QgsProcessingAlgorithm):
    """`purpose` is the help panel's text; a blank line starts a paragraph."""

    identifier: str
    title: str
    section: Group
    purpose: str
    keywords: tuple[str, ...] = ()

    def declare(self) -> list[Any]:
        """The parameters and the results."""
        raise NotImplementedError

    def execute(self, run: Run) -> None:
        """Read, compute, and then write: a refusal must come before any output exists."""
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
        return [" ".join(paragraph.split()) for paragraph in tr(self.purpose).split("\n\n")]

    def shortHelpString(self) -> str:
        return "\n".join(escape(paragraph, quote=False) for paragraph in self.paragraphs())

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        for definition in self.declare():
            if isinstance(definition, QgsProcessingOutputDefinition):
                self.addOutput(definition)
            else:
                self.addParameter(definition)

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        if missing := missing_libraries():
            raise QgsProcessingException(
                f"GeoPosterior needs the Python package(s) {', '.join(missing)}. The QGIS installers include them; "
                f"on Debian and Ubuntu, install {' '.join(f'python3-{name}' for name in missing)}."
            )
        from ..sampler.errors import InputError
        from ..sampler.execution.executor import using
        from ..sampler.linalg.threads import one_thread
        from ..sampler.progress import Cancelled
        from .run import Run
        from .writing.destinations import check_destinations

        run = Run(self, parameters, context, feedback)
        try:
            check_destinations(run)
            with one_thread(), using(chosen_executor()) as executor:
                self.execute(run)
            run.note(*executor.notes)
        except Cancelled:
            run.warn("The run was cancelled.")
            return {}
        except InputError as refusal:
            raise QgsProcessingException(str(refusal)) from None
        except MemoryError:
            raise QgsProcessingException("The computer ran out of memory. Try a smaller selection.") from None
        run.feedback.setProgress(100)
        return run.results
