import os
from pathlib import Path

import numpy as np
import pytest

from geoposterior.sampler.areal.adaptivemap import Adaptation, fit_adaptive_map
from geoposterior.sampler.areal.diseasemap import fit_disease_map
from geoposterior.sampler.execution import processes
from geoposterior.sampler.execution.executor import using
from geoposterior.sampler.execution.processes import Processes
from geoposterior.sampler.geostatistics.kriging import Kriging
from geoposterior.sampler.geostatistics.models import Structure, Variogram
from geoposterior.sampler.geostatistics.survey import Survey, Targets
from geoposterior.sampler.graphs.proximity import Centres
from geoposterior.sampler.inference import chain
from geoposterior.sampler.inference.mcmc import Sampling
from geoposterior.sampler.model.outcome import Outcome
from geoposterior.sampler.progress import Cancelled
from support.work import process_id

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


def ready_workers():
    executor = Processes(2)
    executor.prepare(lambda: None)
    return executor


def children():
    tasks = Path(f"/proc/{os.getpid()}/task")
    return {pid for path in tasks.glob("*/children") for pid in path.read_text().split()}


def test_workers_give_the_same_bits_and_import_no_qgis():
    jobs = leroux, structured, approximated, kriged
    before, alone = children(), [job() for job in jobs]
    with using(ready_workers()) as executor:
        executor.run_here = None  # Nothing may fall back to this process.
        assert all(np.array_equal(job(), wanted) for job, wanted in zip(jobs, alone))
        workers = children() - before
        assert len(workers) == 2 and not any("qgis" in Path(f"/proc/{pid}/maps").read_text() for pid in workers)
    assert children() == before and not executor.notes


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

    before = children()
    with pytest.raises(Cancelled), using(ready_workers()):
        leroux(Sampling(target_ess=10**6, max_draws=10**6), cancel)
    assert children() == before


def test_a_killed_worker_costs_no_result():
    before = children()
    with using(ready_workers()) as executor:
        victims = [int(min(children() - before))]
        risks = leroux(progress=lambda done, stage: stage == "Warming up" and victims and os.kill(victims.pop(), 9))
    assert np.array_equal(risks, leroux()) and "went on in one process" in executor.notes[0]


def test_without_an_interpreter_the_work_stays_here(monkeypatch):
    monkeypatch.setattr(processes, "find_python", lambda: "/no/such/python")
    with using(ready_workers()) as executor:
        risks = leroux()
    assert np.array_equal(risks, leroux()) and "could not be used" in executor.notes[0]
