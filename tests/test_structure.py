"""The source's own rules: which way imports point, and what QGIS 4 and Python 3.9 need."""

import ast
import re
import sys

import pytest

from support.data import ROOT

PACKAGES = ("sampler", "algorithms", "plugin")
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text(encoding="utf-8")
    for package in PACKAGES
    for path in sorted((ROOT / package).rglob("*.py"))
}
SHARED = ("reading", "styles", "reports", "writing")
QT_ENUM = re.compile(r"\b(?:Qgs[A-Z]\w+|Q[A-Z]\w+|Qt|Qgis)\.([A-Z]\w*)\b(?![.(])")
NO_ENUM_VALUES = {"TEMPORARY_OUTPUT", "QGIS_VERSION", "QGIS_VERSION_INT", "Type", "Flag"}


def imports(module):
    """The full names of all that a module imports, also inside functions. Parsed as Python 3.9."""
    for node in ast.walk(ast.parse(SOURCES[module], feature_version=(3, 9))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = module.split(".")[: -node.level] if node.level else []
            yield from (".".join(filter(None, [*start, node.module, alias.name])) for alias in node.names)


IMPORTS = [(module, name) for module in SOURCES for name in imports(module)]


def layer(name):
    """The place in the order of imports; None for a library, or for a file directly in `algorithms`."""
    package, folder = [*name.split("."), ""][:2]
    if package != "algorithms":
        return {"sampler": 0, "plugin": len(SHARED) + 2}.get(package)
    if folder in SHARED:
        return 1 + SHARED.index(folder)
    return len(SHARED) + 1 if f"algorithms.{folder}.__init__" in SOURCES else None


def test_imports_point_from_plugin_to_algorithms_to_sampler():
    ours = [(m, name, *(each.split(".")[0] for each in (m, name))) for m, name in IMPORTS if name.startswith(PACKAGES)]
    assert {("plugin", "algorithms"), ("algorithms", "sampler")} <= {row[2:] for row in ours}
    assert [(m, name) for m, name, user, used in ours if PACKAGES.index(used) > PACKAGES.index(user)] == []


def test_imports_point_from_an_algorithm_to_writing_reports_styles_and_reading():
    placed = [(module, name) for module, name in IMPORTS if None not in (layer(module), layer(name))]
    assert {layer(module) for module, _ in placed} >= set(range(len(SHARED) + 2))
    assert [(module, name) for module, name in placed if layer(name) > layer(module)] == []


def test_no_private_name_is_imported():
    assert [(module, name) for module, name in IMPORTS if name.startswith(PACKAGES) and "._" in name] == []


@pytest.mark.skipif(sys.version_info < (3, 10), reason="needs the list of standard modules")
@pytest.mark.parametrize("package", PACKAGES)
def test_only_the_promised_libraries_are_imported(package):
    allowed = {"numpy", "scipy", "shapely", "sksparse", "distributed", *PACKAGES, *sys.stdlib_module_names}
    if package != "sampler":
        allowed |= {"qgis", "osgeo", "processing", "matplotlib"}
    assert {name.split(".")[0] for module, name in IMPORTS if module.startswith(package)} - allowed == set()


def test_enums_are_written_in_full_and_qvariant_stays_in_compat():
    texts = {module: text for module, text in SOURCES.items() if module != "algorithms.compat"}
    assert [module for module, text in texts.items() if "QVariant" in text] == []
    assert {value for text in texts.values() for value in QT_ENUM.findall(text)} - NO_ENUM_VALUES == set()


@pytest.mark.parametrize(
    ("pattern", "home"),
    [(r"#[0-9a-f]{6}\b|\bClass\(", "algorithms.styles."), (r"</(p|td|div|li|h\d)>", "algorithms.reports.builder")],
)
def test_colours_and_html_have_one_home(pattern, home):
    found = [module for module, text in SOURCES.items() if re.search(pattern, text)]
    assert found and [module for module in found if not module.startswith(home)] == []
