"""What benchmarks share: clocks, subprocesses with their peak memory, the peers, and the table."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import pytest

from .data import ROOT

ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "RAYON_NUM_THREADS"), "1")

# Linux counts a parent's memory at the fork towards its child's peak, so the command gets a small parent.
# That also adds up the peaks of the command's own children, where /proc shows them.
SMALL_PARENT = """
import contextlib, pathlib, resource, subprocess, sys, time
command, peaks = subprocess.Popen(sys.argv[2:]), {}
while command.poll() is None:
    with contextlib.suppress(OSError, IndexError):
        for listed in pathlib.Path(f"/proc/{command.pid}/task").glob("*/children"):
            for child in listed.read_text().split():
                status = pathlib.Path(f"/proc/{child}/status").read_text()
                peaks[child] = int(status.split("VmHWM:")[1].split()[0])
    time.sleep(0.1)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
with open(sys.argv[1], "w") as file:
    print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss + sum(peaks.values()), file=file)
sys.exit(command.returncode)
"""


class Measured(NamedTuple):
    """Times are in seconds. On a busy machine `cpu` is the steadier."""

    value: Any
    wall: float
    cpu: float
    peak_megabytes: float = float("nan")


def timed(function, *arguments, **keywords):
    wall, cpu = time.perf_counter(), time.process_time()
    value = function(*arguments, **keywords)
    return Measured(value, time.perf_counter() - wall, time.process_time() - cpu)


def in_subprocess(*command, given=None, workers=1):
    """`given` goes to the standard input as JSON. The value is the last line printed, read as JSON."""
    with tempfile.NamedTemporaryFile("r") as usage:
        done = timed(
            subprocess.run,
            [sys.executable, "-S", "-c", SMALL_PARENT, usage.name, *map(str, command)],
            input=json.dumps(given, default=lambda array: array.tolist()),
            env={**os.environ, **ONE_THREAD, "GEOPOSTERIOR_WORKERS": str(workers)},
            capture_output=True,
            text=True,
        )
        if done.value.returncode:
            raise RuntimeError(f"{command[0]} failed:\n{done.value.stderr}")
        cpu, peak = map(float, usage.read().split())
    megabytes = peak / 1024 ** (2 if sys.platform == "darwin" else 1)
    return Measured(json.loads(done.value.stdout.splitlines()[-1]), done.wall, cpu, megabytes)


def fresh_run(algorithm, workers=1, **parameters):
    """One processing.run in a new process. Give files, not layers.

    The times leave out the start of QGIS, and `cpu` leaves out the workers. The memory includes theirs.
    """
    script = (
        "import json, sys; sys.path.append(sys.argv[1]); import headless; headless.start_qgis(); import processing;"
        "import time; clocks = time.perf_counter, time.process_time; before = [clock() for clock in clocks];"
        "results = processing.run(*json.load(sys.stdin));"
        "print(json.dumps([results, *(clock() - then for clock, then in zip(clocks, before))], default=str))"
    )
    parameters = {name: str(value) if isinstance(value, Path) else value for name, value in parameters.items()}
    given = [f"geoposterior:{algorithm}", parameters]
    whole = in_subprocess(sys.executable, "-c", script, ROOT / "tools", given=given, workers=workers)
    return Measured(*whole.value, whole.peak_megabytes)


def peer_python(script, given=None):
    python = ROOT / ".venv-peers" / "bin" / "python"
    if not python.exists():
        pytest.skip("needs the peers: sh tools/setup.sh bench")
    return in_subprocess(python, script, given=given)


def peer_r(code, given=None):
    """`code` sees `given`, and its last expression is the value."""
    rscript = shutil.which("Rscript") or pytest.skip("needs R: sh tools/setup.sh bench")
    with tempfile.NamedTemporaryFile("w", suffix=".R") as script:
        script.write(f'given <- jsonlite::fromJSON(file("stdin"))\nvalue <- {{\n{code}\n}}\n')
        script.write('cat("\\n", jsonlite::toJSON(value, auto_unbox = TRUE, digits = NA), "\\n", sep = "")\n')
        script.flush()
        return in_subprocess(rscript, script.name, given=given)


def print_table(header, rows):
    """Markdown. Numbers get three significant figures, or all their whole digits."""
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(_cell, row))} |")
    print(flush=True)


def _cell(value):
    if isinstance(value, str):
        return value
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
