"""What a newcomer meets first: the menu, and an example of every algorithm. `make validate ONLY=desktop` runs them."""

from qgis.core import QgsApplication, QgsProcessingContext

from support.desktop import Installation, job
from support.examples import EXAMPLES, WORKFLOWS, located, write_inputs
from support.layers import TEMPORARY


def test_every_algorithm_has_an_example_that_its_dialog_accepts(tmp_path):
    write_inputs(tmp_path)
    examples = {**EXAMPLES, **WORKFLOWS}
    algorithms = QgsApplication.processingRegistry().providerById("geoposterior").algorithms()
    assert {algorithm.name() for algorithm in algorithms} == set(examples)
    for algorithm in algorithms:
        example = located(examples[algorithm.name()], tmp_path)
        assert set(example) <= {each.name() for each in algorithm.parameterDefinitions()}
        outputs = {each.name(): TEMPORARY for each in algorithm.destinationParameterDefinitions()}
        assert algorithm.checkParameterValues({**example, **outputs}, QgsProcessingContext()) == (True, "")


def test_the_menu_works_and_a_batch_with_a_report_finishes(tmp_path):
    installed = Installation(tmp_path)
    pines = installed.plugins / "geoposterior" / "resources" / "data" / "swedishpines.gpkg"
    menu, batch = installed.dialogs(job("", {}, way="menu"), job("randomness", {"INPUT": pines}, [pines], way="batch"))
    assert list(menu["texts"]) == ["Load sample data", "Help", "Check installation"]
    assert sorted(layer["features"] for layer in menu["layers"]) == [1, 1, 71, 155, 544]
    assert 1 <= menu["view"] < 1.5 and menu["messages"] == []
    assert "Bayesian spatial statistics" in menu["texts"]["Help"]
    assert "Everything that GeoPosterior needs is installed" in menu["texts"]["Check installation"]
    assert batch["ok"] and [layer["renderer"] for layer in batch["layers"]] == ["graduatedSymbol"]
