"""Every Qt name in the source must exist in PyQt6, on which QGIS 4 is built."""

import ast
import json
import subprocess
import sys
from collections import Counter
from functools import cache
from importlib.util import find_spec
from types import SimpleNamespace

import pytest

from support.data import ROOT

pytestmark = [
    pytest.mark.skipif(find_spec(binding) is None, reason=f"{binding} is not installed")
    for binding in ("PyQt6", "PyQt5")
]

SOURCES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for package in ("plugin", "algorithms")
    for path in sorted((ROOT / package).rglob("*.py"))
}
PREFIX = "qgis.PyQt."
QGIS_4 = SimpleNamespace(QGIS_VERSION_INT=40000)
# What QGIS's python/PyQt/PyQt/*.py.in re-export under Qt 6. Their patches to classes, such as QVariant.Double, are
# left out, since each has a proper spelling.
REEXPORTS = {f"QtWidgets.{name}": f"QtGui.{name}" for name in ("QAction", "QActionGroup", "QShortcut")}
ADDED = {"QtCore.NULL"}
OF_QGIS = {"setLayers", "setParameters"}  # Methods of QGIS, whose namesakes in Qt are gone.

LIST_MEMBERS = """
import importlib.util, json, sys

def visit(path, owner):
    names = {*dir(owner), *getattr(owner, "__members__", ())}
    members[path] = [name for name in names if not name.startswith("_")]
    for name in members[path]:
        if path.count(".") < 3 and isinstance(inner := getattr(owner, name, None), type):
            visit(f"{path}.{name}", inner)

members, binding = {}, sys.argv[1]
for module in sys.argv[2:]:
    if importlib.util.find_spec(f"{binding}.{module}"):
        visit(module, importlib.import_module(f"{binding}.{module}"))
json.dump(members, sys.stdout)
"""


@cache
def members(binding, modules):
    """The names in each module, class and enum. The two bindings cannot share a process."""
    command = [sys.executable, "-c", LIST_MEMBERS, binding, *modules]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return {path: set(names) for path, names in json.loads(done.stdout).items()}


@cache
def removed_everywhere(modules):
    old, new = (set().union(*members(binding, modules).values()) for binding in ("PyQt5", "PyQt6"))
    return old - new - OF_QGIS


class OnQgis4(ast.NodeTransformer):
    """Drops the branches that the version of QGIS alone rules out."""

    def visit_If(self, node):
        self.generic_visit(node)
        if {each.id for each in ast.walk(node.test) if isinstance(each, ast.Name)} != {"Qgis"}:
            return node
        return node.body if eval(ast.unparse(node.test), {"Qgis": QGIS_4}) else node.orelse

    visit_IfExp = visit_If


class Source:
    """Qt's things are named by their path, such as QtCore.Qt.TimeSpec. An instance has the path of its class."""

    def __init__(self, text):
        self.tree, self.imported = OnQgis4().visit(ast.parse(text)), {}
        for node in ast.walk(self.tree):
            if isinstance(node, (ast.Import, ast.ImportFrom)):
                for alias in node.names:
                    full = f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name
                    if full.startswith(PREFIX):
                        self.imported[alias.asname or alias.name] = full.removeprefix(PREFIX)
        used = {path.partition(".")[0] for path in self.imported.values()}
        self.modules = tuple(sorted(used | {"QtCore", "QtGui", "QtWidgets"}))
        self.old, self.new = members("PyQt5", self.modules), members("PyQt6", self.modules)

    def path(self, node, known):
        if isinstance(node, ast.Call):
            made = self.path(node.func, known)
            return made if made in self.new else None
        if not isinstance(node, (ast.Name, ast.Attribute)):
            return None
        path = known.get(ast.unparse(node))
        if not path and isinstance(node, ast.Attribute) and (owner := self.path(node.value, known)) in self.new:
            path = f"{owner}.{node.attr}"
        return REEXPORTS.get(path, path)

    def instances(self, scope, known):
        """The variables whose one Qt class follows from an assignment, an annotation or isinstance."""
        pairs = []
        for node in ast.walk(scope):
            if isinstance(node, ast.Assign):
                pairs += [(ast.unparse(target), node.value) for target in node.targets]
            elif isinstance(node, ast.AnnAssign):
                pairs.append((ast.unparse(node.target), node.annotation))
            elif isinstance(node, ast.arg):
                pairs.append((node.arg, node.annotation))
            elif isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance":
                pairs.append((ast.unparse(node.args[0]), node.args[1]))
        found = {(name, path) for name, value in pairs if (path := self.path(value, known)) in self.new}
        counts = Counter(name for name, _ in found)
        return {name: path for name, path in found if counts[name] == 1}

    def uses(self, scope, known):
        if isinstance(scope, ast.FunctionDef):
            known = known | self.instances(scope, known)
        elif isinstance(scope, ast.ClassDef):
            known = known | {name: path for name, path in self.instances(scope, known).items() if "." in name}
            for base in filter(None, (self.path(base, known) for base in scope.bases)):
                known["self"] = base
                # Qt would silently stop calling an override whose name is gone.
                methods = {node.name for node in scope.body if isinstance(node, ast.FunctionDef)}
                yield from (f"{base}.{name}" for name in methods & self.old.get(base, set()))
        elif isinstance(scope, ast.Attribute) and (path := self.path(scope, known)):
            owner, _, name = path.rpartition(".")
            is_own = ast.unparse(scope.value) == "self" and name not in self.old.get(owner, ())
            if not is_own:
                yield path
        for node in ast.iter_child_nodes(scope):
            yield from self.uses(node, known)

    def names(self):
        return {*(REEXPORTS.get(path, path) for path in self.imported.values()), *self.uses(self.tree, self.imported)}

    def exists(self, path):
        owner, _, name = path.rpartition(".")
        return path in self.new or path in ADDED or name in self.new.get(owner, ())

    def faults(self):
        """A method of an object of unknown class is at fault if PyQt5 has that name and no class of PyQt6 does."""
        calls = (node.func for node in ast.walk(self.tree) if isinstance(node, ast.Call))
        imports = (node for node in ast.walk(self.tree) if isinstance(node, ast.Import))
        libraries = {alias.asname or alias.name for node in imports for alias in node.names}  # np.log is not Qt's.
        methods = {f.attr for f in calls if isinstance(f, ast.Attribute) and ast.unparse(f.value) not in libraries}
        missing = {path for path in self.names() if not self.exists(path)}
        return missing | (methods & removed_everywhere(self.modules)) - {path.rpartition(".")[2] for path in missing}


def test_every_qt_name_in_the_source_exists_in_pyqt6():
    sources = {name: Source(text) for name, text in SOURCES.items()}
    assert {name: faults for name, source in sources.items() if (faults := source.faults())} == {}
    assert {"QtWidgets.QDialog.resize", "QtWidgets.QTextBrowser.loadResource"} <= sources["plugin/windows.py"].names()


def test_compat_is_checked_on_its_qt6_branch():
    text = SOURCES["algorithms/kit/compat.py"]
    assert Source(text.replace("QMetaType.Type.Double", "QMetaType.Double")).faults() == {"QtCore.QMetaType.Double"}
    assert "QtCore.QVariant.Double" in Source(text.replace("INT >= ", "INT < ")).faults()


@pytest.mark.parametrize(
    ("code", "fault"),
    [
        ("from qgis.PyQt.QtCore import QRegExp", "QtCore.QRegExp"),
        ("from qgis.PyQt.QtWebKitWidgets import QWebView", "QtWebKitWidgets.QWebView"),
        ("from qgis.PyQt.QtCore import Qt\nQt.UTC", "QtCore.Qt.UTC"),
        ("from qgis.PyQt import QtCore as core\ncore.Qt.MouseButton.MidButton", "QtCore.Qt.MouseButton.MidButton"),
        ("import qgis.PyQt.QtGui\nqgis.PyQt.QtGui.QImage.Format_RGB32", "QtGui.QImage.Format_RGB32"),
        ("from qgis.PyQt.QtWidgets import QAction\nQAction.NoRole", "QtGui.QAction.NoRole"),
        ("def show(dialog):\n    dialog.exec_()", "exec_"),
        ("from qgis.PyQt.QtWidgets import QDialog\nQDialog().exec_()", "QtWidgets.QDialog.exec_"),
        (
            "from qgis.PyQt.QtGui import QFontMetrics\ndef f(font):\n    m = QFontMetrics(font)\n    m.width('a')",
            "QtGui.QFontMetrics.width",
        ),
        (
            "from qgis.PyQt.QtGui import QWheelEvent\ndef f(event: QWheelEvent):\n    event.pos()",
            "QtGui.QWheelEvent.pos",
        ),
        (
            "from qgis.PyQt.QtWidgets import QListView\nclass V(QListView):\n    def viewOptions(self): self.own()",
            "QtWidgets.QListView.viewOptions",
        ),
        ("from qgis.PyQt.QtCore import Qt\nQt.UTC if Qgis.QGIS_VERSION_INT > 33800 else Qt.LocalTime", "QtCore.Qt.UTC"),
    ],
)
def test_qt5_code_is_found_out(code, fault):
    assert Source(code).faults() == {fault}
