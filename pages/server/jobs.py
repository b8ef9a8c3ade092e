"""Runs Dash's background callbacks on threads.

The stock manager forks a process for each job. Under a threaded server those children can hang in SQLite
and lose updates, and they take the in-memory caches with them. This touches Dash's internals, which is why
pyproject.toml bounds Dash's version.
"""

import logging
import secrets
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from dash.background_callback.managers import BaseBackgroundCallbackManager
from dash.exceptions import PreventUpdate

from mse_core.errors import InputError

# How many jobs run at once, and how many may be running or waiting. Long jobs have a lane of their own so
# that they never hold up the sliders.
LANES = {"quick": (3, 120), "long": (2, 8)}
# A poll waits this long for its result, so the answer leaves as soon as it exists.
_POLL_WAIT_SECONDS = 0.25
# Browsers let a hidden tab poll only once a minute.
_ABANDONED_SECONDS = 90
_NO_UPDATE = {"_dash_no_update": "_dash_no_update"}
_LOG = logging.getLogger(__name__)
_current = threading.local()


class Cancelled(Exception):
    """Nobody wants the job's result any more."""


@dataclass
class _Job:
    lane: str
    refused: bool
    cancelled: bool = False
    last_polled: float = field(default_factory=time.monotonic)
    done: threading.Event = field(default_factory=threading.Event)
    progress: list[Any] | None = None
    result: Any = None

    @property
    def is_unwanted(self) -> bool:
        return self.cancelled or time.monotonic() - self.last_polled > _ABANDONED_SECONDS


def checkpoint() -> None:
    """Stops the calling job if it was cancelled, superseded or abandoned, or if its lane was full."""
    job = getattr(_current, "job", None)
    if job and job.refused:
        raise InputError(
            f"The server is busy: {LANES[job.lane][1]} such jobs are already queued. Try again shortly."
        )
    if job and job.is_unwanted:
        raise Cancelled


def long_job(function: Callable[..., Any]) -> Callable[..., Any]:
    function.lane = "long"  # type: ignore[attr-defined]
    return function


class ThreadManager(BaseBackgroundCallbackManager):
    """A job's id is its cache key. It counts as running until its result has been collected."""

    def __init__(self) -> None:
        self._jobs: dict[str, _Job] = {}
        self._lock = threading.Lock()
        self._pools = {
            lane: ThreadPoolExecutor(workers, f"{lane}-job") for lane, (workers, _) in LANES.items()
        }
        self._secret = secrets.token_bytes(32)
        super().__init__(cache_by=None)

    def get_or_create_signing_secret(self, generate: Any) -> bytes:
        return self._secret

    def build_cache_key(self, *arguments: Any, **options: Any) -> str:
        return secrets.token_hex(16)

    def make_job_fn(self, fn: Callable[..., Any], progress: bool, key: Any = None) -> Any:
        return fn, progress

    def call_job_fn(self, key: str, job_fn: Any, args: Any, context: Any) -> str:
        function, reports_progress = job_fn
        lane = getattr(function, "lane", "quick")
        with self._lock:
            self._jobs = {name: job for name, job in self._jobs.items() if not job.is_unwanted}
            queued = sum(job.lane == lane and not job.done.is_set() for job in self._jobs.values())
            job = self._jobs[key] = _Job(lane, refused=queued >= LANES[lane][1])

        def set_progress(value: Any) -> None:
            job.progress = [value]

        def run() -> None:
            _current.job = job
            try:
                job.result = function(*[set_progress] * reports_progress, *args)
            except (Cancelled, PreventUpdate):
                job.result = _NO_UPDATE
            except Exception:
                _LOG.exception("A background job failed.")
                job.result = _NO_UPDATE
            finally:
                _current.job = None
                job.done.set()

        # A refused job stops at its first checkpoint, with a message in the shape that its page expects.
        if job.refused:
            run()
        else:
            self._pools[lane].submit(run)
        return key

    def get_progress(self, key: str) -> list[Any] | None:
        job = self._jobs.get(key)
        return job.progress if job and not job.done.is_set() else None

    def get_result(self, key: str, job: Any) -> Any:
        found = self._jobs.get(key)
        if found is None:
            return self.UNDEFINED
        found.last_polled = time.monotonic()
        if not found.done.wait(_POLL_WAIT_SECONDS) or found.cancelled:
            return self.UNDEFINED
        self.terminate_job(key)
        return found.result

    def result_ready(self, key: str) -> bool:
        return key in self._jobs and self._jobs[key].done.is_set()

    def job_running(self, job: str) -> bool:
        return job in self._jobs

    def terminate_job(self, job: str) -> None:
        with self._lock:
            if found := self._jobs.pop(job, None):
                found.cancelled = True

    def terminate_unhealthy_job(self, job: str) -> bool:
        return False

    def get_updated_props(self, key: str) -> dict[str, Any]:
        return {}

    def cancel_all(self) -> None:
        for key in list(self._jobs):
            self.terminate_job(key)


MANAGER = ThreadManager()
