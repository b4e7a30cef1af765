"""Runs the `main` of every file in tests/benchmarks or tests/validation, or of those named.

A `main` prints its table and returns whether its aims were met.
"""

import importlib
import os
import sys
from pathlib import Path

TESTS = Path(__file__).resolve().parent
for variable in ("GEOPOSTERIOR_WORKERS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[variable] = "1"
sys.path += [str(TESTS.parent / "tools")]


def main(suite, *names):
    import pytest
    from headless import import_plugin

    import_plugin()
    missed = []
    for name in names or sorted(path.stem for path in (TESTS / suite).glob("[a-z]*.py")):
        print(f"\n## {name}\n", flush=True)
        try:
            if not importlib.import_module(f"{suite}.{name}").main():
                missed.append(name)
        except pytest.skip.Exception as reason:
            print(f"Skipped: {reason}")
    return f"\nAims missed in: {', '.join(missed)}" if missed else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
