"""The parent's end of a worker process: how it is started, spoken to and ended on each platform."""

from __future__ import annotations

import asyncio
import os
import signal
import sys
import tempfile
from collections.abc import Awaitable
from contextlib import suppress
from pathlib import Path
from typing import Any

from .worker import GREETING, LENGTH

SILENT_SECONDS = 20.0
"""A worker that computes says so twice a second. One that says nothing for so long is stuck."""

_PART_BYTES = 2**20
_NO_WINDOW = 0x08000000


def find_python() -> str:
    """The interpreter that belongs to the running one, even where that is embedded in QGIS."""
    home, version = Path(sys.exec_prefix), "python{}.{}".format(*sys.version_info)
    own = Path(sys.executable or ".")
    places = [own] * own.name.lower().startswith("python")
    # In a Mac bundle, `python` is a script that tells the interpreter beside it where its library is.
    places = [own.with_name("python"), *places] if own.parent.name == "MacOS" else places
    places += [home / "python.exe", home / "bin" / version, own.parent / "bin" / version, own.parent / version]
    for path in places:
        if path.is_file():
            return str(path)
    raise FileNotFoundError("no Python interpreter was found beside QGIS")


def _environment() -> dict[str, str]:
    settings = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "PYTHONIOENCODING": "utf-8"}
    if sys.prefix == sys.base_prefix == sys.exec_prefix:
        settings["PYTHONHOME"] = sys.prefix  # QGIS may have set it for itself alone.
    return {**os.environ, **settings}


class Child:
    """Every failure is an `OSError` that says what the worker last wrote to its standard error."""

    def __init__(self) -> None:
        self.holding = ""  # The token of the shared data.
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._process: Any = None

    async def start(self, python: str) -> None:
        script, package = Path(__file__).with_name("worker.py"), __name__.rsplit(".", 2)[0]
        arguments = [str(script), package, str(script.parent.parent), *map(str, sys.path)]
        options: dict[str, Any] = {"creationflags": _NO_WINDOW} if os.name == "nt" else {"start_new_session": True}
        pipe = asyncio.subprocess.PIPE
        options.update(env=_environment(), stdin=pipe, stdout=pipe, stderr=self._errors, limit=2**24)
        self._process = await asyncio.create_subprocess_exec(python, *arguments, **options)

    async def greet(self) -> None:
        """Returns once the worker has loaded the engine."""
        await self._in_time(self._process.stdout.readuntil(GREETING))
        await self._answer()

    async def ask(self, token: str, shared: bytes, request: bytes) -> bytes:
        for message in (token.encode(), b"" if token == self.holding else shared, request):
            await self._send(message)
        self.holding = token
        return await self._answer()

    async def end(self) -> None:
        process = self._process
        if process is not None:
            with suppress(OSError):
                if sys.platform == "win32":
                    process.kill()
                elif process.returncode is None:
                    os.killpg(process.pid, signal.SIGKILL)  # With the interpreter that a wrapper script started.
            process.stdin.close()
            with suppress(asyncio.TimeoutError):
                await asyncio.wait_for(asyncio.gather(process.stdout.read(), process.wait()), 1)
            with suppress(OSError, asyncio.TimeoutError):  # Else asyncio prints a broken pipe's traceback later.
                await asyncio.wait_for(process.stdin.wait_closed(), 1)
        self._errors.close()

    async def _send(self, message: bytes) -> None:
        """In parts, since the pipe would copy all that it cannot pass on yet."""
        pipe = self._process.stdin
        pipe.write(LENGTH.pack(len(message)))
        with suppress(ConnectionError):  # The missing answer will tell.
            for start in range(0, len(message), _PART_BYTES):
                pipe.write(message[start : start + _PART_BYTES])
                await self._in_time(pipe.drain())

    async def _answer(self) -> bytes:
        read, left, parts = self._process.stdout.readexactly, 0, []
        while not left:
            (left,) = LENGTH.unpack(await self._in_time(read(LENGTH.size)))
        while left:
            parts.append(await self._in_time(read(min(left, 2**26))))
            left -= len(parts[-1])
        return b"".join(parts)

    async def _in_time(self, step: Awaitable[Any]) -> Any:
        try:
            return await asyncio.wait_for(step, SILENT_SECONDS)
        except asyncio.TimeoutError:
            raise ChildProcessError(f"a worker gave no answer for {SILENT_SECONDS:g} s{self._last_words()}") from None
        except asyncio.IncompleteReadError:
            with suppress(asyncio.TimeoutError):  # Its last words may still be on their way.
                await asyncio.wait_for(self._process.wait(), 1)
            code = f" with code {self._process.returncode}" * bool(self._process.returncode)
            raise ChildProcessError(f"a worker ended{code}{self._last_words()}") from None

    def _last_words(self) -> str:
        """The last line that names an error, or else the last line."""
        self._errors.seek(max(0, self._errors.seek(0, os.SEEK_END) - 4000))
        lines = [line.strip() for line in self._errors.read().decode(errors="replace").splitlines() if line.strip()]
        errors = [line for line in lines if "error" in line.lower()] or lines
        return f": {errors[-1][:300]}" if errors else ""
