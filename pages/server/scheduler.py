"""Decides which jobs may compute now.

Threads share one interpreter, so a job that computes slows all others. A job's cost is the time estimated from its
size, or the time that it has used if that is more. The cost makes it a quick job or a big job. Within each kind,
cheaper jobs go first. A running job can lose its turn only when it calls `may_run`.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

QUICK_AT_ONCE = 2
BIG_AT_ONCE = 1
QUICK_SECONDS = 1.0
_REPLICATE_YEARS_A_SECOND = 500_000  # on a slow machine
# Big jobs pause for quick ones. They then get a short turn, so that many users cannot stop them completely.
_YIELD_SECONDS = 1.0
_SHORT_TURN_SECONDS = 0.25
# Cheaper jobs that arrive later may go first, for a period of this many times the job's own cost.
_DELAY_PER_COST = 10
# Most quick jobs end within this time. If they took turns more often, all would end late.
_SLICE_SECONDS = 0.25


class _Priority(NamedTuple):
    is_big: bool
    due: float


@dataclass(eq=False)
class Ticket:
    """A job's entry in the queue. `spent` counts the seconds in which it computes or waits for a result."""

    arrived: float
    thread: int
    size: int = 0  # replicate-years
    has_turn: bool = False
    is_waiting: bool = False
    awaited_thread: int | None = None
    spent: float = 0.0
    keeps_turn_until: float = 0.0
    wake: threading.Event = field(default_factory=threading.Event)

    @property
    def priority(self) -> _Priority:
        cost = max(self.size / _REPLICATE_YEARS_A_SECOND, self.spent)
        return _Priority(cost > QUICK_SECONDS, self.arrived + _DELAY_PER_COST * cost)


class Scheduler:
    """The queue of all jobs. `pause_workers` is called when the workers of big jobs should pause or resume."""

    def __init__(
        self, pause_workers: Callable[[bool], None], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._pause_workers = pause_workers
        self._workers_are_paused = False
        self._clock = clock
        self._lock = threading.Lock()
        self._tickets: list[Ticket] = []
        self._last_change = clock()
        self._yielding_since: float | None = None

    def join(self, thread: int) -> Ticket:
        with self._changing():
            self._tickets.append(ticket := Ticket(self._clock(), thread))
        return ticket

    def leave(self, ticket: Ticket) -> None:
        with self._changing():
            self._tickets.remove(ticket)

    def may_run(self, ticket: Ticket) -> bool:
        """Give the job's turn to any that should go first, and return whether it may continue.

        If it may not, call this again when `ticket.wake` is set.
        """
        if ticket.has_turn and self._clock() < ticket.keeps_turn_until and not ticket.priority.is_big:
            return True
        with self._changing():
            ticket.has_turn = False
            ticket.wake.clear()
        return ticket.has_turn or ticket.is_waiting

    @contextmanager
    def waiting(self, ticket: Ticket, thread: int | None) -> Iterator[None]:
        """Take no turn in this block. The job on `thread`, whose result this one needs, inherits its priority."""
        with self._changing():
            ticket.has_turn = False
            ticket.is_waiting = True
            ticket.awaited_thread = thread
        try:
            yield
        finally:
            with self._changing():
                ticket.is_waiting = False
                ticket.awaited_thread = None

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """Update the times spent before a change to the queue, and assign the free turns after it."""
        with self._lock:
            now = self._clock()
            for ticket in self._tickets:
                if ticket.has_turn or ticket.is_waiting:
                    ticket.spent += now - self._last_change
            self._last_change = now
            yield
            self._assign_turns(now)

    def _assign_turns(self, now: float) -> None:
        priorities = {ticket: ticket.priority for ticket in self._tickets if not ticket.is_waiting}
        by_thread: dict[int | None, Ticket] = {ticket.thread: ticket for ticket in priorities}
        for waiter in self._tickets:
            if runner := by_thread.get(waiter.awaited_thread):
                priorities[runner] = min(priorities[runner], waiter.priority)
        in_order = sorted(priorities, key=priorities.__getitem__)
        quick = [ticket for ticket in in_order if not priorities[ticket].is_big]
        big = in_order[len(quick) :]

        _fill_turns(quick, QUICK_AT_ONCE, now)
        has_both_kinds = bool(quick) and any(ticket.priority.is_big for ticket in self._tickets)
        must_yield = self._big_jobs_yield(has_both_kinds, now)
        if must_yield != self._workers_are_paused:
            self._workers_are_paused = must_yield
            self._pause_workers(must_yield)
        if not must_yield:
            _fill_turns(big, BIG_AT_ONCE, now)

    def _big_jobs_yield(self, has_both_kinds: bool, now: float) -> bool:
        if not has_both_kinds:
            self._yielding_since = None
            return False
        if self._yielding_since is None:
            self._yielding_since = now
        return (now - self._yielding_since) % (_YIELD_SECONDS + _SHORT_TURN_SECONDS) < _YIELD_SECONDS


def _fill_turns(queue: list[Ticket], at_once: int, now: float) -> None:
    queued = [ticket for ticket in queue if not ticket.has_turn]
    free = max(at_once - (len(queue) - len(queued)), 0)
    for ticket in queued[:free]:
        ticket.has_turn = True
        ticket.keeps_turn_until = now + _SLICE_SECONDS
        ticket.wake.set()
