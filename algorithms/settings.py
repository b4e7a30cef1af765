"""The provider's settings, under Options > Processing > Providers."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from qgis.core import QgsSettings

if TYPE_CHECKING:
    from ..sampler.execution.executor import Executor

SETTINGS: dict[str, tuple[str, Any]] = {
    "GEOPOSTERIOR_WORKERS": ("Worker processes (0: one per core, up to 8)", 0),
    "GEOPOSTERIOR_DASK_SCHEDULER": ("Dask scheduler address (empty: this computer)", ""),
}
_MOST_WORKERS_BY_DEFAULT = 8


def setting(key: str) -> str:
    """An environment variable of the same name comes first, for scripts and servers."""
    return str(os.environ.get(key) or QgsSettings().value(f"Processing/Configuration/{key}", "") or "").strip()


def chosen_executor() -> Executor:
    from ..sampler.execution.cluster import Cluster
    from ..sampler.execution.processes import Processes, cores

    if address := setting("GEOPOSTERIOR_DASK_SCHEDULER"):
        return Cluster(address)
    workers = setting("GEOPOSTERIOR_WORKERS")
    return Processes((workers.isdecimal() and int(workers)) or min(cores(), _MOST_WORKERS_BY_DEFAULT))
