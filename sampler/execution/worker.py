"""A worker process, started as a script: it answers requests on its standard streams until they close."""

from __future__ import annotations

import importlib
import os
import queue
import struct
import sys
import threading
import types
from typing import BinaryIO

LENGTH = struct.Struct("<Q")


def _listen(requests: BinaryIO, inbox: queue.Queue[bytes]) -> None:
    """Runs beside the work, so that the worker ends at once when its parent is gone."""
    while len(header := requests.read(LENGTH.size)) == LENGTH.size:
        inbox.put(requests.read(LENGTH.unpack(header)[0]))
    os._exit(0)


def serve(package: str, folder: str, *paths: str) -> None:
    """`package` is the name under which the parent knows `sampler`, whose folder is given."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must not get among the answers.
    sys.path[:] = paths
    parent = package.rpartition(".")[0]
    if parent:
        # An empty stand-in for the plugin, so that nothing of QGIS is imported.
        sys.modules[parent] = types.ModuleType(parent)
        sys.modules[parent].__path__ = [os.path.dirname(folder)]
    perform = importlib.import_module(f"{package}.execution.remote").perform
    importlib.import_module(f"{package}.inference.engine")
    inbox: queue.Queue[bytes] = queue.Queue()
    threading.Thread(target=_listen, args=(sys.stdin.buffer, inbox), daemon=True).start()
    answer = b"ready"
    while True:
        answers.write(LENGTH.pack(len(answer)))
        answers.write(answer)
        answers.flush()
        answer = perform(inbox.get().decode(), inbox.get() or None, inbox.get())


if __name__ == "__main__":
    serve(*sys.argv[1:])
