"""Workers of a Dask cluster, on which `geoposterior.sampler` is installed."""

from __future__ import annotations

import time
from contextlib import suppress
from typing import Any

from .processes import cores
from .remote import POLL_SECONDS, Remote, perform

_CONNECT_SECONDS = 1.5
_WITHOUT_WORKERS_SECONDS = 30


class Cluster(Remote):
    """Dask runs a task again if its worker dies. The connection is made when the first task comes."""

    name = "The Dask cluster"

    def __init__(self, address: str) -> None:
        super().__init__(cores())
        self._address, self._slots, self._last_seen = address, 0, 0.0
        self._client: Any = None
        self._sent: tuple[str, Any] = ("", None)

    def __str__(self) -> str:
        return f"the Dask cluster at {self._address}"

    def capacity(self) -> int:
        if self._client is None and not self._broken:
            from distributed import Client

            self._client = Client(self._address, timeout=_CONNECT_SECONDS, set_as_default=False)
            self._slots, self._last_seen = sum(self._client.nthreads().values()), time.monotonic()
            if not self._slots:
                raise ConnectionError("it has no workers")
        return 2 * self._slots

    def submit(self, token: str, shared: bytes, request: bytes) -> Any:
        if self._sent[0] != token:
            # A task's result, unlike scattered data, can be made again when a worker is lost.
            self._sent = token, self._client.submit(bytes, shared, pure=False)
        return self._client.submit(perform, token, self._sent[1], request, pure=False)

    def wait(self, future: Any) -> None:
        deadline = time.monotonic() + POLL_SECONDS
        while not future.done() and time.monotonic() < deadline:
            time.sleep(POLL_SECONDS / 20)
        if future.done():
            self._last_seen = time.monotonic()
        elif time.monotonic() > self._last_seen + _WITHOUT_WORKERS_SECONDS:
            self._check_for_workers()

    def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with suppress(OSError, TimeoutError):
                client.close(timeout=_CONNECT_SECONDS)

    def _check_for_workers(self) -> None:
        try:
            if not self._client.nthreads():
                raise ConnectionError("all its workers are gone")
            self._last_seen = time.monotonic()
        except OSError as failure:
            self.give_up(failure)
