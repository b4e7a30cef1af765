"""A real Dask scheduler and two workers on loopback, with `sampler` installed by pip."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import pytest

from .data import ROOT


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline, "The cluster did not start."
        time.sleep(0.1)


@contextmanager
def two_workers(folder):
    """The scheduler's address, the workers' processes, and a client."""
    distributed = pytest.importorskip("distributed")
    installed, contact = folder / "site", folder / "scheduler.json"
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([*pip, "--target", installed, ROOT], check=True)
    # OpenBLAS's settings choose its kernels, and so how the workers round.
    environment = {name: value for name, value in os.environ.items() if name.startswith("OPENBLAS_")}
    environment["PYTHONPATH"] = str(installed)
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
            command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", contact]
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, env=environment, **quiet))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        wait_for(lambda: len(client.nthreads()) == 2)
        yield address, workers, client


def executed(client):
    """The tasks done by each worker that is alive."""
    return client.run(lambda dask_worker: dask_worker.state.executed_count)
