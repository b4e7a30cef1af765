"""Worker processes on this machine.

multiprocessing would start `sys.executable`, which on Windows is QGIS itself, and would run the user's script
again in each worker. So workers are plain Python processes, and asyncio serves their pipes on every platform.
"""

from __future__ import annotations

import asyncio
import os
import sys
import threading
import time
from concurrent import futures
from contextlib import suppress
from pathlib import Path
from typing import Any

from .executor import Tick, Work
from .remote import POLL_SECONDS, Remote
from .worker import LENGTH

PATIENCE_SECONDS = 1.0
_START_SECONDS = 60
_PART_BYTES = 2**20
_NO_WINDOW = 0x08000000


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def find_python() -> str:
    """The interpreter that belongs to the running one, even where that is embedded in QGIS."""
    home, version = Path(sys.exec_prefix), "python{}.{}".format(*sys.version_info)
    own = Path(sys.executable or ".")
    places = [own] * own.name.lower().startswith("python")
    places += [home / "python.exe", home / "bin" / version, own.parent / "bin" / version, own.parent / version]
    for path in places:
        if path.is_file():
            return str(path)
    raise FileNotFoundError("no Python interpreter was found beside QGIS")


class Processes(Remote):
    """Workers start only once the calling thread has worked for `patience` seconds, so small jobs need none."""

    name = "Worker processes"

    def __init__(self, workers: int | None = None, patience: float = PATIENCE_SECONDS) -> None:
        super().__init__(workers or cores())
        self._patience, self._children = patience, list[Any]()
        self._loop: Any = None
        self._started: futures.Future[None] | None = None

    def __str__(self) -> str:
        return f"{self.threads} worker processes" if self.threads > 1 else super().__str__()

    def capacity(self) -> int:
        if self._started is None and self._patience <= 0 and self.threads > 1:
            self._loop = getattr(asyncio, "ProactorEventLoop", asyncio.SelectorEventLoop)()
            self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
            self._thread.start()
            self._started = asyncio.run_coroutine_threadsafe(self._start_workers(), self._loop)
        if self._loop is None or self._started is None or not self._started.done():
            return 0
        if (failure := self._started.exception()) is not None:
            self.give_up(failure)
            return 0
        return 2 * self.threads

    def run_here(self, work: Work, shared: Any, task: Any, tick: Tick) -> Any:
        deadline = time.monotonic() + self._patience

        def wearing_out() -> None:
            self._patience = deadline - time.monotonic()
            self.capacity()
            tick()

        result = super().run_here(work, shared, task, wearing_out)
        wearing_out()
        return result

    def submit(self, token: str, shared: bytes, request: bytes) -> futures.Future[bytes]:
        return asyncio.run_coroutine_threadsafe(self._ask(token, shared, request), self._loop)

    def wait(self, future: Any) -> None:
        futures.wait([future], POLL_SECONDS)

    def expect(self, seconds: float) -> None:
        if seconds > 2 * self._patience:
            self._patience = 0
            self.capacity()

    def prepare(self, tick: Tick) -> None:
        self._patience = 0
        while not self.capacity() and self._loop is not None:
            self.wait(self._started)
            tick()

    def close(self) -> None:
        loop, self._loop = self._loop, None
        if loop is not None:
            asyncio.run_coroutine_threadsafe(self._end_workers(), loop).result()
            loop.call_soon_threadsafe(loop.stop)
            self._thread.join()
            loop.close()

    async def _start_workers(self) -> None:
        script, package = Path(__file__).with_name("worker.py"), __name__.rsplit(".", 2)[0]
        python, arguments = find_python(), [str(script), package, str(script.parent.parent), *map(str, sys.path)]
        options: dict[str, Any] = {"creationflags": _NO_WINDOW} if sys.platform == "win32" else {}
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        pipe, nowhere = asyncio.subprocess.PIPE, asyncio.subprocess.DEVNULL
        options.update(env=environment, stdin=pipe, stdout=pipe, stderr=nowhere, limit=2**24)
        # Last in, first out: a worker that is never needed never takes the memory for a model.
        self._idle: asyncio.Queue[tuple[Any, str]] = asyncio.LifoQueue()
        for _ in range(self.threads):
            self._children.append(await asyncio.create_subprocess_exec(python, *arguments, **options))
        for child in self._children:
            await asyncio.wait_for(_answer(child), _START_SECONDS)
            self._idle.put_nowait((child, ""))

    async def _ask(self, token: str, shared: bytes, request: bytes) -> bytes:
        child, known = await self._idle.get()
        for message in (token.encode(), b"" if known == token else shared, request):
            await _send(child, message)
        answer = await _answer(child)
        self._idle.put_nowait((child, token))
        return answer

    async def _end_workers(self) -> None:
        pending = asyncio.all_tasks() - {asyncio.current_task()}
        for task in pending:
            task.cancel()
        await asyncio.gather(*pending, return_exceptions=True)
        for child in self._children:
            with suppress(ProcessLookupError):
                child.kill()
            child.stdin.close()
            await child.stdout.read()
            await child.wait()


async def _send(child: Any, message: bytes) -> None:
    """In parts, since the pipe would copy all that it cannot pass on yet."""
    child.stdin.write(LENGTH.pack(len(message)))
    with suppress(ConnectionError):  # The missing answer will tell.
        for start in range(0, len(message), _PART_BYTES):
            child.stdin.write(message[start : start + _PART_BYTES])
            await child.stdin.drain()


async def _answer(child: Any) -> bytes:
    try:
        return await child.stdout.readexactly(LENGTH.unpack(await child.stdout.readexactly(LENGTH.size))[0])
    except asyncio.IncompleteReadError:
        raise ChildProcessError("a worker ended unexpectedly") from None
