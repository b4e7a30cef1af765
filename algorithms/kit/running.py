"""Checks and runs a tool, and turns what the user can mend into a message without a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProcessing, QgsProcessingException, QgsProcessingUtils, QgsVectorLayer

from ...sampler.errors import InputError
from ...sampler.execution.cluster import Cluster
from ...sampler.execution.executor import Executor, using
from ...sampler.execution.processes import Processes, cores
from ...sampler.inference.stopped import Keeper, keeping
from ...sampler.linalg.threads import one_thread
from ...sampler.progress import Cancelled
from .desktop import Desktop
from .layers.sources import TABLES, table_file
from .outputs.destinations import check_destinations
from .outputs.records import write_records
from .run import Run
from .settings import setting
from .tables.files import refuse_unreadable

_MOST_WORKERS_BY_DEFAULT = 8


def check(algorithm: Any, parameters: dict[str, Any], context: Any) -> None:
    """Refuses what needs no data to be seen."""
    run = Run(algorithm, parameters, context, None)
    with _plain_errors():
        for names in algorithm.needs_one_of:
            if not any(map(run.has, names)):
                raise InputError("Choose " + ", or ".join(f'"{run.label(name)}"' for name in names) + ".")
        check_destinations(run)


def for_qgis(algorithm: Any, parameters: dict[str, Any], context: Any) -> dict[str, Any]:
    """The parameters for QGIS's own check, with a stand-in for each table file: QGIS cannot open all that we read."""
    run, stand_ins = Run(algorithm, parameters, context, None), {}
    with _plain_errors():
        for name in filter(run.offers, TABLES):
            if (file := table_file(run, name)) and file.layer is None:
                refuse_unreadable(file.path)
                stand_ins[name] = QgsVectorLayer("None", name, "memory")
    return {**parameters, **stand_ins}


def process(
    algorithm: Any, execute: Callable[[Run], None], parameters: dict[str, Any], context: Any, feedback: Any
) -> dict[str, Any]:
    """The results of a run; none if it is cancelled."""
    check(algorithm, parameters, context)  # A graphical model does not check its steps.
    run = Run(algorithm, parameters, context, feedback)
    keeper = _keeper(run) if run.offers("RESUME") else None
    try:
        with _plain_errors(), one_thread(), keeping(keeper), using(chosen_executor()) as executor:
            _warn_of_row_numbers(run)
            execute(run)
    except Cancelled:
        run.warn("The run was cancelled.")
        return {}
    finally:
        if keeper:
            _say_what_is_kept(run, keeper)
    run.note(*executor.notes)
    record, has_verdict = write_records(run), algorithm.outputDefinition("VERDICT") is not None
    if has_verdict or record.subject.get("cut"):
        Desktop.current.run_ended(record)
    if has_verdict:
        run.results.update(VERDICT=run.verdict.grade, N_FINDINGS=len(run.findings))
        run.feedback.pushInfo(f"Verdict: {run.verdict.headline('Nothing speaks against the results.')}")
    run.feedback.setProgress(100)
    return run.results


def _warn_of_row_numbers(run: Run) -> None:
    """The batch dialog and the model designer start a required field at the layer's first."""
    for definition in run.algorithm.parameterDefinitions():
        name = definition.name()
        if definition.type() == "field" and "ID_FIELD" not in name and "fid" in run.fields(name):
            run.warn(f'"{run.label(name)}" is set to "fid", which usually just numbers the rows. Check that choice.')


def _keeper(run: Run) -> Keeper:
    is_named = run.offers("DRAWS") and run.has("DRAWS") and run.raw("DRAWS") != QgsProcessing.TEMPORARY_OUTPUT
    folder = Path(run.get("FileOutput", "DRAWS")).parent if is_named else Path(QgsProcessingUtils.tempFolder())
    return Keeper(folder, run.flag("RESUME"))


def _say_what_is_kept(run: Run, keeper: Keeper) -> None:
    if keeper.taken_up:
        run.note(f"Sampling went on from a stopped run, which had {keeper.taken_up[0]:,} draws per chain.")
    elif keeper.resumes:
        run.note(f"No stopped run with these data, priors, seed and chains was in {keeper.folder}.")
    if keeper.failure:
        run.note(f"The draws so far could not be saved: {keeper.failure}")
    elif keeper.has_saved:
        run.note(
            f'The draws so far are saved in {keeper.folder}. To add to them, run again with "{run.label("RESUME")}" '
            "(RESUME)."
        )


def chosen_executor() -> Executor:
    """The cluster or the worker processes that the provider's settings ask for."""
    if address := setting("GEOPOSTERIOR_DASK_SCHEDULER"):
        return Cluster(address)
    workers = setting("GEOPOSTERIOR_WORKERS")
    return Processes((workers.isdecimal() and int(workers)) or min(cores(), _MOST_WORKERS_BY_DEFAULT))


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except InputError as refusal:
        raise QgsProcessingException(str(refusal)) from None
    except MemoryError:
        raise QgsProcessingException("The computer ran out of memory. Try a smaller selection.") from None
