import doctest
import importlib

import pytest

from support.data import ROOT

WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for package in ("sampler", "algorithms")
    for path in sorted((ROOT / package).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_docstring_examples_run(name):
    outcome = doctest.testmod(importlib.import_module(f"geoposterior.{name}"))
    assert outcome.attempted and not outcome.failed
