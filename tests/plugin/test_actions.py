"""The buttons, on a record that someone else may have written."""

from dataclasses import replace
from types import SimpleNamespace

import pytest
from qgis.gui import QgsMessageBar

from geoposterior.algorithms.kit.record import record_of
from geoposterior.plugin.runs import actions
from support.layers import run
from support.results import NASTY, wave_areas


@pytest.fixture
def iface():
    bar = QgsMessageBar()
    return SimpleNamespace(messageBar=lambda: bar)


@pytest.fixture
def record():
    return record_of(run("smr", INPUT=wave_areas(), CASES=NASTY, EXPECTED="expected")["OUTPUT"])


@pytest.mark.parametrize(("name", "is_page"), [("a.html", True), ("a.HTM", True), ("a.html.bat", False), ("a", False)])
def test_only_a_page_is_opened_as_the_report(name, is_page, iface, record, tmp_path, monkeypatch):
    opened, path = [], tmp_path / name
    path.touch()
    monkeypatch.setattr(actions, "open_file", opened.append)
    actions.open_report(iface, replace(record, files={"REPORT": str(path)}))
    assert opened == [path] * is_page
    assert [str(path) in item.text() for item in iface.messageBar().items()] == [True] * (not is_page)


def test_only_our_own_tools_are_repeated(iface, record, monkeypatch):
    opened = []
    monkeypatch.setattr(actions, "open_tool", lambda _, algorithm, settings: opened.append(algorithm))
    for each in (record, replace(record, algorithm="native:buffer")):
        actions.repeat(iface, each)
    assert (
        opened == ["geoposterior:smr"] and "a tool that this version lacks" in iface.messageBar().currentItem().text()
    )
