"""Where a search's runs happen: in this process, on the local cores, or on a Dask cluster."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import cloudpickle
import loky

from ..errors import InputError
from ..runtime.cancellation import run_task, search_folder
from ..runtime.processes import ONE_THREAD_EACH, worker_starter
from ..runtime.wait_hook import waiting_for
from ..study import keys

_IDLE_SECONDS = 60
_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.2
MAX_WORKERS = 256
# loky keeps a pool for each thread that asks. One thread asks for all, so that searches share the processes.
_POOL_KEEPER = ThreadPoolExecutor(1, "pool-keeper")

Submit = Callable[..., "Future[Any]"]


@dataclass(frozen=True)
class Workers:
    """Somewhere to send tasks, and how many it runs at once."""

    submit: Submit
    count: int

    def run(
        self, tasks: Iterable[tuple[Any, tuple[Any, ...]]], tick: Callable[[], None]
    ) -> Iterator[tuple[Any, Any]]:
        """Yields (label, result) for each (label, call) as it finishes. `tick` may raise to stop.

        Only a few tasks are handed out ahead, so that stopping leaves little work behind.
        """
        waiting = iter(tasks)
        running: dict[Future[Any], Any] = {}
        try:
            while True:
                tick()
                while len(running) < 2 * self.count and (task := next(waiting, None)):
                    running[self.submit(*task[1])] = task[0]
                if not running:
                    return
                with waiting_for():
                    finished = wait(running, _POLL_SECONDS, FIRST_COMPLETED).done
                for future in finished:
                    yield running.pop(future), future.result()
        finally:
            for future in running:
                future.cancel()


def _at_once(function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
    future: Future[Any] = Future()
    future.set_result(function(*arguments))
    return future


def _with_the_same_code(version: str, packed_call: bytes) -> Any:
    """The call comes packed, since other code may not even be able to read it."""
    if version != keys.CODE_VERSION:
        raise InputError(
            "A worker has another version of mse-dashboard, numpy or scipy. Install the same on all."
        )
    function, *arguments = cloudpickle.loads(packed_call)
    return function(*arguments)


def _checking_the_code(submit: Submit) -> Submit:
    return lambda *call: submit(_with_the_same_code, keys.CODE_VERSION, cloudpickle.dumps(call))


_START_WORKER = worker_starter(10)  # the pool is reused only if it is given the same function


@contextmanager
def open_workers(count: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """`count` 1 stays in this process. Left out, it is a process for each core."""
    if scheduler:
        if count is not None:
            raise InputError("Give workers or a scheduler, not both: a cluster decides its own workers.")
        with _cluster(scheduler) as workers:
            yield workers
    elif count == 1:
        yield Workers(_at_once, 1)
    elif count is None or 1 < count <= MAX_WORKERS:
        count = count or loky.cpu_count()
        pool = _POOL_KEEPER.submit(
            loky.get_reusable_executor,
            count,
            timeout=_IDLE_SECONDS,
            initializer=_START_WORKER,
            initargs=(os.getpid(),),
            env=ONE_THREAD_EACH,
        ).result()
        with search_folder() as folder:
            yield Workers(_checking_the_code(partial(pool.submit, run_task, folder)), count)
    else:
        raise InputError(f"workers must be from 1 to {MAX_WORKERS}, not {count}.")


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. In the project folder, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"The scheduler has no workers. Start one with: dask worker {address}") from None
        # The scheduler hands a dead worker's tasks to another.
        yield Workers(
            _checking_the_code(client.get_executor(pure=False).submit), sum(client.nthreads().values())
        )
