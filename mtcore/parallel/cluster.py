"""Tasks on a Dask cluster whose workers share the project's file system."""

import asyncio
import functools
import logging
import secrets
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from mtcore.errors import Progress, SfericError
from mtcore.parallel.workers import WorkerLost, throttle_progress
from mtcore.version import __version__

T = TypeVar("T")
_CONNECT_S = 3
_FIRST_WORKER_S, _NEXT_WORKER_S = 5, 60  # a nanny needs time to restart its worker


def _inspect(folder: str) -> tuple[str, bool]:
    return __version__, Path(folder).is_dir()


def _reporting(task: Callable[[Progress], T], topic: str, number: int) -> T:
    from distributed import get_worker

    worker = get_worker()
    return task(throttle_progress(lambda share, stage: worker.log_event(topic, [number, share, stage]), 1.0))


async def _greet(address: str) -> None:
    """A client waits for ever on a port that is open and silent, or that is a worker's."""
    from distributed import Security, rpc

    async with rpc(address, connection_args=Security().get_connection_args("client"), timeout=_CONNECT_S) as other:
        if (await asyncio.wait_for(other.identity(), _CONNECT_S))["type"] != "Scheduler":
            raise ValueError("it is a worker's")


class Cluster:
    """The workers of the scheduler at `address`. Each must run this version of Sferic, and see `folder`."""

    def __init__(self, address: str, folder: Path) -> None:
        try:
            from distributed import Client
            from distributed.comm import get_address_host_port
        except ImportError:
            raise SfericError(
                "a cluster needs Dask; install it with `pip install 'sferic[cluster]'`", setting="scheduler"
            ) from None
        try:
            valid = 0 < get_address_host_port(address)[1] < 65536
        except (ValueError, NotImplementedError):
            valid = False
        if not valid:
            raise SfericError("is not a scheduler's address; give one such as tcp://10.0.0.5:8786", address)
        self.address, self._topic = address, f"sferic-{secrets.token_hex(8)}"
        self._listeners: list[Progress] = []
        self._futures: list[Any] = []
        # Dask logs a traceback for each fault that is reported here in one line.
        self._log, self._level = logging.getLogger("distributed"), logging.getLogger("distributed").level
        self._log.setLevel(logging.CRITICAL + 1)
        try:
            with ThreadPoolExecutor(1) as thread:  # the caller's may have an event loop already
                thread.submit(asyncio.run, _greet(address)).result()
            self._client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except Exception as error:  # the port of another service fails in many ways
            self._log.setLevel(self._level)
            cause = "" if isinstance(error, OSError | MemoryError) else f" ({error})"
            raise SfericError(
                f"no Dask scheduler answers at this address{cause}; "
                "start one with `dask scheduler`, and give the tcp:// address that it prints",
                address,
            ) from None
        try:
            self._give_up = time.monotonic() + _FIRST_WORKER_S
            while not self._threads():
                time.sleep(0.1)
            self._check_workers(folder)
            self._client.subscribe_topic(self._topic, self._heard)
        except BaseException:
            self.close()
            raise

    @property
    def slots(self) -> int:
        """Tasks to keep submitted, as workers come and go. Raises if the scheduler or all workers are gone."""
        return 2 * self._threads()

    def submit(self, task: Callable[[Progress], T], progress: Progress) -> "Future[T]":
        """The scheduler runs a lost worker's tasks again. A task that kills worker after worker is `WorkerLost`."""
        work = functools.partial(_reporting, task, self._topic, len(self._listeners))
        self._listeners.append(progress)
        result: Future[T] = Future()
        try:
            self._futures.append(self._client.submit(work, key=f"{self._topic}-{len(self._listeners)}"))
        except Exception:
            raise self._lost() from None
        self._futures[-1].add_done_callback(functools.partial(self._settle, result))
        return result

    def close(self) -> None:
        """Tasks that have not begun are dropped. The cluster goes on."""
        self._futures.clear()
        self._client.close(timeout=_CONNECT_S)
        self._log.setLevel(self._level)

    def _settle(self, result: "Future[Any]", future: Any) -> None:
        try:
            result.set_result(future.result())
        except BaseException as error:
            gone = future.cancelled() or self._client.status != "running"
            result.set_exception(self._lost() if gone else WorkerLost(type(error).__name__))
        future.release()

    def _heard(self, event: tuple[float, Any]) -> None:
        number, share, stage = event[1]
        self._listeners[number](share, stage)

    def _lost(self) -> SfericError:
        return SfericError("the scheduler has gone; start it and run this again, which resumes", self.address)

    def _threads(self) -> int:
        try:
            count = sum(self._client.nthreads().values())
        except Exception:
            raise self._lost() from None
        if count:
            self._give_up = time.monotonic() + _NEXT_WORKER_S
        elif time.monotonic() > self._give_up:
            raise SfericError(f"the scheduler has no workers; start some with `dask worker {self.address}`")
        return count

    def _check_workers(self, folder: Path) -> None:
        for worker, answer in self._client.run(_inspect, str(folder), on_error="return").items():
            if isinstance(answer, OSError):  # it has just left
                continue
            if isinstance(answer, BaseException) or answer[0] != __version__:
                raise SfericError(f"this worker does not run Sferic {__version__}; install that version there", worker)
            if not answer[1]:
                raise SfericError(f"this worker cannot see {folder}; mount it there at the same path", worker)
