"""A real Dask scheduler and two workers on loopback, with `sampler` installed by pip."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from support.data import ROOT
from support.districts import fit
from support.layers import Log, column

distributed = pytest.importorskip("distributed")

LONG = {"TARGET_ESS": 1500, "MAX_DRAWS": 5000}


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline, "The cluster did not start."
        time.sleep(0.1)


@pytest.fixture
def cluster(tmp_path):
    installed, contact = tmp_path / "site", tmp_path / "scheduler.json"
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([*pip, "--target", installed, ROOT], check=True)
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
            command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", contact]
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            process = stack.enter_context(
                subprocess.Popen(command, cwd=tmp_path, env={"PYTHONPATH": str(installed)}, **quiet)
            )
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        wait_for(lambda: len(client.nthreads()) == 2)
        yield address, workers, client


def test_a_run_survives_the_loss_of_a_worker(cluster, monkeypatch):
    address, workers, client = cluster
    alone = column(fit(**LONG)["OUTPUT"], "risk_mean")
    monkeypatch.setenv("GEOPOSTERIOR_DASK_SCHEDULER", address)
    log, before_the_loss = Log(), {}

    def executed():
        return client.run(lambda dask_worker: dask_worker.state.executed_count)

    def lose_a_worker(_percent):
        """Early in warm-up: the whole of the sampling may pass between two later reports."""
        if not before_the_loss and sum(executed().values()) > 1:
            before_the_loss.update(executed())
            workers[0].kill()

    log.progressChanged.connect(lose_a_worker)
    assert column(fit(log=log, **LONG)["OUTPUT"], "risk_mean") == alone
    assert "one process" not in log.text and workers[0].poll() is not None
    ((survivor, count),) = executed().items()
    assert sum(before_the_loss.values()) > 0 and count > before_the_loss[survivor]


def test_a_scheduler_that_is_gone_leaves_the_work_here(monkeypatch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        monkeypatch.setenv("GEOPOSTERIOR_DASK_SCHEDULER", "tcp://{}:{}".format(*unused.getsockname()))
        log = Log()
        assert column(fit(log=log)["OUTPUT"], "risk_mean")[0] > 0
    assert "The Dask cluster could not be used" in log.text
