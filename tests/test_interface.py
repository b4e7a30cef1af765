"""What users and their scripts see of every algorithm."""

import json
from collections import defaultdict

import pytest
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingParameterDefinition

from geoposterior.algorithms.kit.parameters.plain import is_in_sight
from support.data import ROOT
from support.districts import districts
from support.layers import TEMPORARY

import reference  # isort: skip  (needs the QGIS that support.layers starts)

Flag = QgsProcessingParameterDefinition.Flag
ALGORITHMS = {algorithm.name(): algorithm for algorithm in reference.algorithms()}
RELEASED = ROOT / "tests" / "released_interface.json"


def interface(algorithm):
    parameters = {each.name(): each.metadata().get("keys", each.type()) for each in algorithm.parameterDefinitions()}
    return {**{each.name(): "result" for each in algorithm.outputDefinitions()}, **parameters}


def first_inputs(algorithm):
    return [each for each in algorithm.parameterDefinitions() if not each.isDestination() and is_in_sight(each)]


@pytest.mark.parametrize("name", ALGORITHMS)
def test_dialogs_are_short_and_explain_themselves(name):
    algorithm = ALGORITHMS[name]
    definitions = algorithm.parameterDefinitions()
    assert len(algorithm.shortHelpString()) > 100 and algorithm.tags()
    assert [each.name() for each in definitions if not each.help() or each.description()[0].islower()] == []
    assert 1 <= len(first_inputs(algorithm)) <= 8
    assert algorithm.helpUrl() == (ROOT / "docs" / f"{algorithm.manual}.md").as_uri()
    assert (ROOT / "docs" / f"{algorithm.manual}.md").is_file()


def test_shared_parameters_read_alike():
    looks = defaultdict(set)
    for algorithm in ALGORITHMS.values():
        for each in algorithm.parameterDefinitions():
            looks[each.name()].add((each.description(), str(each.defaultValue())))
    shared = [
        "ID_FIELD",
        "NEIGHBOURS",
        "SEED",
        "CHAINS",
        "TARGET_ESS",
        "MAX_DRAWS",
        "BACKEND",
        "REPORT",
        "WINDOW",
        "EXTENT",
        "MASK",
    ]
    assert {name: looks[name] for name in shared if len(looks[name]) != 1} == {}


def test_released_ids_parameters_and_options_still_stand():
    for name, released in json.loads(RELEASED.read_text()).items():
        now = interface(ALGORITHMS[name])
        assert {key: now[key][: len(value)] for key, value in released.items()} == released


def test_the_dialog_refuses_before_the_run_starts():
    accepted, message = ALGORITHMS["diseasemap"].checkParameterValues(
        {"INPUT": districts(), "OUTPUT": TEMPORARY}, QgsProcessingContext()
    )
    assert not accepted and message.startswith('Choose "Cases"')


def test_the_shipped_models_find_their_steps():
    provider = QgsApplication.processingRegistry().providerById("geoposterior")
    models = [algorithm for algorithm in provider.algorithms() if algorithm.group() == "Workflows"]
    assert [model.validate() for model in models] == [(True, [])] * 5
    assert max(len(first_inputs(model)) for model in models) <= 8


def test_the_generated_pages_are_current():
    assert reference.REFERENCE.read_text(encoding="utf-8") == reference.reference_page(), "Run make docs."
    assert reference.TEMPLATE.read_text(encoding="utf-8") == reference.translators_template(), "Run make docs."
