"""Runs Dash's background callbacks on threads.

Dash's own manager forks a process for each job. Under a threaded server those processes can hang in SQLite and
lose updates, and their caches in memory end with them. This manager uses Dash's internals, which is why
pyproject.toml limits Dash's version.
"""

import logging
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import flask
from cachetools import LRUCache
from dash.background_callback.managers import BaseBackgroundCallbackManager
from dash.exceptions import PreventUpdate

from mse_core.errors import InputError
from mse_core.languages import current_language, using_language
from mse_core.runtime.workers import WAIT_HANDLER, pause_workers
from mse_core.wording import _

from .scheduler import Scheduler, Ticket

# How many jobs may be running or queued. The big ones can never fill the queue.
MOST_JOBS = 160
MOST_BIG_JOBS = 40
# A request waits this long for its result, so that the response is sent as soon as the result exists.
# A job that is still queued has no progress to show, so its tab need not ask so often.
_POLL_WAIT_SECONDS = 0.25
_QUEUED_POLL_WAIT_SECONDS = 2.0
# A queued job is woken for its turn. A big one also checks regularly, because it gets a turn after a set time.
_QUEUE_WAIT_SECONDS = 5.0
_BIG_QUEUE_WAIT_SECONDS = 0.2
# For a tab that closed without telling the server. Browsers let a hidden tab poll only once a minute.
_ABANDONED_SECONDS = 90
_CLOSED_TABS_KEPT = 1000
_NO_UPDATE = {"_dash_no_update": "_dash_no_update"}
_LOG = logging.getLogger(__name__)
_SCHEDULER = Scheduler(pause_workers)
_BIG_JOB_SLOTS = threading.Semaphore(MOST_BIG_JOBS)
_current = threading.local()


class Cancelled(Exception):
    """The job's result is no longer needed."""


@dataclass
class _Job:
    tab: str | None
    outputs: str
    turn: int  # counts the tab's requests; 0 if it does not
    cancelled: bool = False
    ticket: Ticket | None = None  # None if the queue was full
    has_big_slot: bool = False
    last_polled: float = field(default_factory=time.monotonic)
    done: threading.Event = field(default_factory=threading.Event)
    progress: list[Any] | None = None
    result: Any = None
    early: deque[dict[str, Any]] = field(default_factory=lambda: deque(maxlen=1))  # shown before the result
    has_update: threading.Event = field(default_factory=threading.Event)

    @property
    def should_stop(self) -> bool:
        return self.cancelled or time.monotonic() - self.last_polled > _ABANDONED_SECONDS

    def supersedes(self, other: "_Job") -> bool:
        return (self.tab, self.outputs) == (other.tab, other.outputs) and self.turn > other.turn > 0

    def cancel(self) -> None:
        self.cancelled = True
        self.has_update.set()
        if self.ticket:
            self.ticket.wake.set()

    def wait_for_update(self) -> None:
        self.last_polled = time.monotonic()
        self.has_update.clear()
        if self.early or self.done.is_set() or self.cancelled:
            return
        if not self.has_update.wait(_POLL_WAIT_SECONDS) and self.progress is None:
            self.has_update.wait(_QUEUED_POLL_WAIT_SECONDS)

    def wait_for_turn(self, size: int) -> None:
        ticket = self.ticket
        if ticket is None:
            raise InputError(
                _(
                    "The server is busy: {count} updates are already under way. Try again shortly.",
                    count=MOST_JOBS,
                ),
                code="server-busy",
            )
        ticket.size = max(ticket.size, size)
        while not self.should_stop:
            if ticket.priority.is_big and not self.has_big_slot:
                self.has_big_slot = _BIG_JOB_SLOTS.acquire(blocking=False)
                if not self.has_big_slot:
                    raise InputError(
                        _(
                            "The server is busy: {count} big studies and searches are already under way. "
                            "Try again shortly.",
                            count=MOST_BIG_JOBS,
                        ),
                        code="server-busy",
                    )
            if _SCHEDULER.may_run(ticket):
                return
            ticket.wake.wait(_BIG_QUEUE_WAIT_SECONDS if ticket.priority.is_big else _QUEUE_WAIT_SECONDS)
        raise Cancelled

    def run(self, work: Callable[[], Any]) -> None:
        _current.job = self
        try:
            self.result = work()
        except (Cancelled, PreventUpdate):
            self.result = _NO_UPDATE
        except Exception:
            _LOG.exception("A background job failed.")
            self.result = _NO_UPDATE
        finally:
            _current.job = None
            if self.has_big_slot:
                _BIG_JOB_SLOTS.release()
            self.done.set()
            self.has_update.set()

    def run_in_turn(self, work: Callable[[], Any]) -> None:
        ticket = self.ticket = _SCHEDULER.join(threading.get_ident())

        @contextmanager
        def waiting(thread: int | None) -> Iterator[None]:
            with _SCHEDULER.waiting(ticket, thread):
                yield
            checkpoint()

        WAIT_HANDLER.set(waiting)
        try:
            self.run(work)
        finally:
            _SCHEDULER.leave(ticket)


def checkpoint(size: int = 0) -> None:
    """Wait until the calling job has a turn. Raise if it was cancelled, or if the queue is full.

    `size` is the job's work in replicate-years, if that is known.
    """
    if job := getattr(_current, "job", None):
        job.wait_for_turn(size)


def show_early(properties: dict[str, dict[str, Any]]) -> None:
    """Set properties of components, by id, while the calling job continues."""
    if job := getattr(_current, "job", None):
        job.early.append(properties)
        job.has_update.set()


class ThreadManager(BaseBackgroundCallbackManager):
    """A job's id is its cache key. It counts as running until its result has been collected."""

    def __init__(self) -> None:
        self._jobs: dict[str, _Job] = {}
        self._lock = threading.Lock()
        self._closed_tabs: LRUCache[str | None, bool] = LRUCache(_CLOSED_TABS_KEPT)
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
        request = flask.request
        job = _Job(
            request.args.get("tab"), str(request.get_json()["output"]), request.args.get("turn", 0, int)
        )
        with self._lock:
            # A tab's last request can arrive after the message that it has closed.
            if job.tab in self._closed_tabs:
                return key
            if any(other.supersedes(job) for other in self._jobs.values()):
                return key
            for name in [name for name, old in self._jobs.items() if old.should_stop or job.supersedes(old)]:
                self._jobs.pop(name).cancel()
            has_room = sum(not other.done.is_set() for other in self._jobs.values()) < MOST_JOBS
            self._jobs[key] = job

        def set_progress(value: Any) -> None:
            job.progress = [value]

        language = current_language.get()

        def work() -> Any:
            with using_language(language):
                return function(set_progress, *args) if reports_progress else function(*args)

        if has_room:
            threading.Thread(target=job.run_in_turn, args=(work,), name="job", daemon=True).start()
        else:
            job.run(work)  # stops at its first checkpoint, with a message in the shape that its page expects
        return key

    def get_progress(self, key: str) -> list[Any] | None:
        job = self._jobs.get(key)
        return job.progress if job and not job.done.is_set() else None

    def get_result(self, key: str, job: Any) -> Any:
        found = self._jobs.get(key)
        if found is None:
            return self.UNDEFINED
        found.wait_for_update()
        if not found.done.is_set() or found.cancelled:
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
                found.cancel()

    def terminate_unhealthy_job(self, job: str) -> bool:
        return False

    def get_updated_props(self, key: str) -> dict[str, Any]:
        job = self._jobs.get(key)
        return job.early.popleft() if job and job.early else {}

    def close_tab(self, tab: str) -> None:
        """Stop the jobs of a tab that has reloaded or closed. assets/connection.js names the tabs."""
        with self._lock:
            self._closed_tabs[tab] = True
            for key in [key for key, job in self._jobs.items() if job.tab == tab]:
                self._jobs.pop(key).cancel()

    def cancel_all(self, wait_seconds: float) -> None:
        """Stop every job, and wait up to `wait_seconds` for them to reach a checkpoint."""
        with self._lock:
            jobs = list(self._jobs.values())
            self._jobs = {}
        for job in jobs:
            job.cancel()
        deadline = time.monotonic() + wait_seconds
        for job in jobs:
            job.done.wait(max(deadline - time.monotonic(), 0))


MANAGER = ThreadManager()
