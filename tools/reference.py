"""`make docs`: writes docs/reference.md and the translators' template from the algorithm definitions."""

from __future__ import annotations

from html import escape
from itertools import groupby
from typing import Any

from headless import ROOT, start_qgis
from qgis.core import QgsProcessingParameterDefinition
from qgis.PyQt.QtCore import QCoreApplication, QTranslator

REFERENCE, TEMPLATE = ROOT / "docs" / "reference.md", ROOT / "resources" / "i18n" / "geoposterior.ts"
INTRODUCTION = """# Reference

`make docs` writes this page from the algorithms themselves. Ids start with `geoposterior:`. An option is given by its
number. Advanced parameters are in italics, and required ones without a default are marked as such.
"""
Flag = QgsProcessingParameterDefinition.Flag


def algorithms() -> list[Any]:
    from geoposterior.algorithms.catalogue import ALGORITHMS
    from geoposterior.algorithms.kit.base import Group

    ordered = sorted(ALGORITHMS, key=lambda algorithm: list(Group).index(algorithm.section))
    return [algorithm().create() for algorithm in ordered]


def _row(definition: Any) -> str:
    default, meaning = definition.defaultValue(), f"{definition.description()}. {definition.help()}"
    if definition.type() == "enum":
        meaning += " " + "; ".join(f"{number}: {text}" for number, text in enumerate(definition.options())) + "."
    if default is None or (hasattr(default, "isNull") and default.isNull()):
        default = "" if definition.flags() & Flag.FlagOptional else "required"
    name = f"*`{definition.name()}`*" if definition.flags() & Flag.FlagAdvanced else f"`{definition.name()}`"
    return f"| {name} | {'output' if definition.isDestination() else definition.type()} | {default} | {meaning} |"


def _entry(algorithm: Any) -> str:
    definitions = [each for each in algorithm.parameterDefinitions() if not each.flags() & Flag.FlagHidden]
    outputs = [each for each in algorithm.outputDefinitions() if algorithm.parameterDefinition(each.name()) is None]
    results = "; ".join(f"`{each.name()}` ({each.description()})" for each in outputs)
    table = "\n".join(["| Parameter | Kind | Default | Meaning |", "|---|---|---|---|", *map(_row, definitions)])
    parts = [f"### {algorithm.displayName()}: `{algorithm.name()}`", *algorithm.paragraphs(), table]
    return "\n\n".join(parts + [f"Results: {results}."] * bool(outputs))


def reference_page() -> str:
    groups = groupby(algorithms(), lambda algorithm: algorithm.group())
    return (
        "\n\n".join([INTRODUCTION.strip(), *("\n\n".join([f"## {name}", *map(_entry, some)]) for name, some in groups)])
        + "\n"
    )


class _Listener(QTranslator):
    """Many texts are put together at run time, so they are collected as they are asked for."""

    def __init__(self) -> None:
        super().__init__()
        self.texts: set[str] = set()

    def isEmpty(self) -> bool:
        return False

    def translate(self, context: str, text: str, *_: Any) -> str:
        if context == "GeoPosterior":
            self.texts.add(text)
        return text


def translators_template() -> str:
    from geoposterior.algorithms.kit.settings import SETTINGS
    from geoposterior.plugin.menu import ENTRIES
    from geoposterior.plugin.samples import SAMPLES

    listener = _Listener()
    QCoreApplication.installTranslator(listener)
    try:
        reference_page()
    finally:
        QCoreApplication.removeTranslator(listener)
    texts = sorted(
        {
            *listener.texts,
            *ENTRIES,
            *(each.group for each in SAMPLES.values()),
            *(label for label, _ in SETTINGS.values()),
        }
    )
    messages = (f'<message><source>{escape(text)}</source><translation type="unfinished"/></message>' for text in texts)
    head = ['<?xml version="1.0" encoding="utf-8"?>', '<TS version="2.1"><context><name>GeoPosterior</name>']
    return "\n".join([*head, *messages, "</context></TS>\n"])


if __name__ == "__main__":
    start_qgis()
    TEMPLATE.parent.mkdir(exist_ok=True)
    REFERENCE.write_text(reference_page(), encoding="utf-8")
    TEMPLATE.write_text(translators_template(), encoding="utf-8")
