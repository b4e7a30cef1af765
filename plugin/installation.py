"""What "Check installation" says."""

from __future__ import annotations

import importlib
import platform

from qgis.core import Qgis

from ..algorithms.about import LIBRARIES, advice_on_missing, missing_libraries, version

_OPTIONAL = {"sksparse": "scikit-sparse (optional)", "distributed": "Dask distributed (optional)"}
_ADDING_CHOLMOD = """Large maps are somewhat faster with scikit-sparse, which is optional.

- conda: `conda install -c conda-forge scikit-sparse`
- Debian and Ubuntu: install `libsuitesparse-dev`, `python3-dev` and `g++`, then `scikit-sparse` with the pip of
  QGIS's Python. With SuiteSparse older than 7.4, ask for `"scikit-sparse<0.5"`.

Restart QGIS afterwards."""


def describe_installation() -> str:
    """As Markdown."""
    versions = {"GeoPosterior": version(), "QGIS": Qgis.QGIS_VERSION, "Python": platform.python_version()}
    versions |= {_OPTIONAL.get(name, name): _version_of(name) for name in (*LIBRARIES, *_OPTIONAL)}
    table = "\n".join(
        ["| Part | Version |", "|---|---|", *(f"| {name} | {found} |" for name, found in versions.items())]
    )
    if missing_libraries():
        return f"**{advice_on_missing()}**\n\n{table}"
    from ..algorithms.settings import chosen_executor
    from ..sampler.linalg import cholmod

    backend = "CHOLMOD, and LAPACK for small problems." if cholmod.library() else f"scipy. {_ADDING_CHOLMOD}"
    parts = [f"**Linear algebra:** {backend}", f"**Long runs use:** {chosen_executor()}."]
    return "\n\n".join(["**Everything that GeoPosterior needs is installed.**", table, *parts])


def _version_of(name: str) -> str:
    try:
        return getattr(importlib.import_module(name), "__version__", "installed")
    except (ImportError, ValueError):
        return "not installed"
