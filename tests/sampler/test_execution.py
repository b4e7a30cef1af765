import asyncio
import gc
import os
import sys
from pathlib import Path

import numpy as np
import pytest

from geoposterior.sampler.areal.adaptivemap import Adaptation, fit_adaptive_map
from geoposterior.sampler.areal.diseasemap import fit_disease_map
from geoposterior.sampler.execution import child, processes
from geoposterior.sampler.execution.executor import using
from geoposterior.sampler.execution.processes import Processes
from geoposterior.sampler.geostatistics.kriging import Kriging
from geoposterior.sampler.geostatistics.survey import Survey, Targets
from geoposterior.sampler.graphs.proximity import Centres
from geoposterior.sampler.inference import chain
from geoposterior.sampler.inference.mcmc import Sampling
from geoposterior.sampler.model.covariance import Structure, Variogram
from geoposterior.sampler.model.outcome import Outcome
from geoposterior.sampler.points.cox import CellCounts, fit_cox
from geoposterior.sampler.progress import Cancelled
from support.work import busy, loaded, process_id, stuck_in_a_worker

RNG = np.random.default_rng(4)
XY = RNG.random((150, 2))
OUTCOME, GRAPH = Outcome(RNG.poisson(20 * np.exp(XY[:, 0])), np.full(150, 20.0)), Centres(XY).delaunay()
SHORT = Sampling(max_draws=40)
CELLS = Targets.at(RNG.random((40_000, 2)))


def leroux(sampling=SHORT, progress=lambda done, stage: None):
    return fit_disease_map(OUTCOME, GRAPH, "leroux", sampling=sampling, progress=progress).columns["risk_mean"]


def structured():
    small = Outcome(OUTCOME.values[:12], OUTCOME.size[:12]), Centres(XY[:12]).delaunay()
    return fit_adaptive_map(*small, Adaptation(structured=True), sampling=SHORT).borders["w_mean"]


def approximated():
    return leroux(Sampling(inference="laplace", target_ess=100))


def kriged():
    variogram = Variogram(0.1, (Structure("exponential", 1.0, 0.3),))
    return np.array(Kriging(Survey(XY, OUTCOME.raw), variogram).predict(CELLS, 1.5))


def cox_process():
    counts = CellCounts((10, 15), 10.0, np.arange(150), OUTCOME.y, np.full(150, 100.0))
    return fit_cox(counts, sampling=SHORT).surfaces["intensity"]


def ready_workers():
    executor = Processes(2)
    executor.prepare(lambda: None)
    return executor


def workers_of(executor):
    return [each._process for each in executor._children]


def have_ended(executor):
    return all(worker.returncode is not None for worker in workers_of(executor))


@pytest.mark.parametrize("job", [leroux, structured, approximated, kriged, cox_process])
def test_workers_give_the_same_bits(job):
    alone = job()
    with using(ready_workers()) as executor:
        executor.run_here = None  # Nothing may fall back to this process.
        assert np.array_equal(job(), alone, equal_nan=True)
    assert len(workers_of(executor)) == 2 and have_ended(executor) and not executor.notes


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_workers_import_no_qgis():
    with using(ready_workers()) as executor:
        kriged()
        assert [("qgis/_core" in Path(f"/proc/{w.pid}/maps").read_text()) for w in workers_of(executor)] == [False] * 2


def test_a_waiting_worker_can_load_fortran_libraries():
    with using(ready_workers()) as executor:
        used = set(executor.map(loaded, None, ["scipy.interpolate", "scipy.integrate", "scipy.stats"], lambda: None))
    assert os.getpid() not in used and not executor.notes


def test_no_more_workers_take_part_than_tasks_run_at_once():
    with using(Processes(4)) as executor:
        executor.prepare(lambda: None)
        used = set(executor.map(process_id, None, range(40), lambda: None, ahead=2))
    assert 1 <= len(used) <= 2 and os.getpid() not in used


@pytest.mark.parametrize("chains", [1, 3])
def test_a_chain_waits_for_its_own_last_piece(monkeypatch, chains):
    monkeypatch.setattr(chain, "_SECONDS_PER_PIECE", 0)
    sampling = Sampling(chains=chains, max_draws=100)
    with using(ready_workers()):
        risks = leroux(sampling)
    assert np.array_equal(risks, leroux(sampling))


def test_cancelling_ends_the_workers():
    def cancel(done, stage):
        if stage.startswith("Sampling"):
            raise Cancelled

    with pytest.raises(Cancelled), using(ready_workers()) as executor:
        leroux(Sampling(target_ess=10**6, max_draws=10**6), cancel)
    assert len(workers_of(executor)) == 2 and have_ended(executor)


def test_a_killed_worker_costs_no_result():
    with using(ready_workers()) as executor:
        victims = [workers_of(executor)[0].pid]
        risks = leroux(progress=lambda done, stage: stage == "Warming up" and victims and os.kill(victims.pop(), 9))
    assert np.array_equal(risks, leroux()) and "went on in one process" in executor.notes[0]


def test_a_worker_that_dies_amid_a_message_leaves_no_traceback_for_later(caplog):
    async def write_to_the_dead():
        worker = child.Child()
        await worker.start(sys.executable)
        asyncio.get_running_loop().call_soon(worker._process.kill)
        with pytest.raises(ChildProcessError, match="a worker ended"):
            await worker.ask("token", bytes(2**24), b"")
        await worker.end()

    asyncio.run(write_to_the_dead())
    gc.collect()
    assert "never retrieved" not in caplog.text


def test_without_an_interpreter_the_work_stays_here(monkeypatch):
    monkeypatch.setattr(processes, "find_python", lambda: "/no/such/python")
    with using(ready_workers()) as executor:
        risks = leroux()
    assert np.array_equal(risks, leroux()) and "could not be used" in executor.notes[0]


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("raise ImportError('no Accelerate, café')", "ImportError: no Accelerate, café"),
        ("import time; time.sleep(1000)", "no answer for 2 s"),
    ],
)
def test_a_worker_that_does_not_start_steps_aside_with_its_cause(script, cause, monkeypatch, tmp_path):
    """Workers take their parent's path, and only they have yet to import numpy."""
    (tmp_path / "numpy.py").write_text(script, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(child, "SILENT_SECONDS", 2 if "sleep" in script else 20)
    with using(ready_workers()) as executor:
        risks = leroux()
    assert np.array_equal(risks, leroux()) and cause in executor.notes[0] and have_ended(executor)


def test_a_stuck_worker_is_given_up_and_a_slow_one_is_not(monkeypatch):
    with using(ready_workers()) as executor:
        monkeypatch.setattr(child, "SILENT_SECONDS", 2)
        assert os.getpid() not in executor.map(busy, None, [3], lambda: None) and not executor.notes
        assert list(executor.map(stuck_in_a_worker, os.getpid(), range(5), lambda: None)) == list(range(5))
    assert "no answer for 2 s" in executor.notes[0] and have_ended(executor)


@pytest.mark.skipif(os.name == "nt", reason="needs a shell")
def test_in_a_mac_bundle_the_wrapper_starts_the_workers(monkeypatch, tmp_path):
    folder = tmp_path / "QGIS é.app" / "Contents" / "MacOS"
    folder.mkdir(parents=True)
    scripts = {"python": f'echo chatter; "{sys.executable}" "$@"', "python{}.{}".format(*sys.version_info): "exit 1"}
    for name, text in scripts.items():
        (folder / name).write_text(f"#!/bin/sh\n{text}\n")
        (folder / name).chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(folder / "QGIS"))
    assert child.find_python() == str(folder / "python")
    with using(ready_workers()) as executor:
        assert os.getpid() not in executor.map(process_id, None, range(4), lambda: None)
    assert not executor.notes and have_ended(executor)
