"""How this package's other processes start."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

ONE_THREAD_EACH = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def worker_starter(niceness: int) -> Callable[[int], None]:
    """An inner function is sent whole, so a worker lowers its priority before it spends seconds on imports."""

    def start(parent: int) -> None:
        # A worker whose parent is killed can wait on a lock for ever.
        def watch_parent() -> None:
            while os.getppid() == parent:
                time.sleep(1)
            os._exit(1)

        if os.name == "posix":
            os.nice(niceness)
            threading.Thread(target=watch_parent, daemon=True).start()

    return start


@contextmanager
def block_sigint() -> Iterator[None]:
    """Processes that start meanwhile never hear it, so none prints a traceback. Their parent stops them."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
