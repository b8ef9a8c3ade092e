"""Decides which jobs may compute now.

Threads share one interpreter, so a job that computes slows every other. A job's cost is the time that its size
suggests, or the time it has taken if that is more. The cost puts it in the quick lane or the big one, and
cheaper jobs go first within each. Turns change hands only when a job calls `may_run`.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

QUICK_AT_ONCE, BIG_AT_ONCE = 2, 1
QUICK_SECONDS = 1.0
_REPLICATE_YEARS_A_SECOND = 500_000  # on a slow machine
# Big jobs stand still for quick ones. So that a busy room cannot stop them for good, they then get a short turn.
_GIVE_WAY_SECONDS, _SHORT_TURN_SECONDS = 1.0, 0.25
# A job lets cheaper ones overtake it for this many times its own cost.
_PATIENCE = 10
# Most quick jobs end within this. If they changed places at every chance, all would end late.
_SLICE_SECONDS = 0.25


class _Standing(NamedTuple):
    is_big: bool
    due: float


@dataclass(eq=False)
class Ticket:
    """A job's place. Its clock runs while it computes or waits for a result, but not while it queues."""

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
    def standing(self) -> _Standing:
        cost = max(self.size / _REPLICATE_YEARS_A_SECOND, self.spent)
        return _Standing(cost > QUICK_SECONDS, self.arrived + _PATIENCE * cost)


class Turns:
    """The queue of all the jobs. `hold` is told when big jobs start and stop giving way, for their workers."""

    def __init__(self, hold: Callable[[bool], None], clock: Callable[[], float] = time.monotonic) -> None:
        self._hold, self._is_holding = hold, False
        self._clock, self._lock = clock, threading.Lock()
        self._tickets: list[Ticket] = []
        self._last_dealt = clock()
        self._giving_way_since: float | None = None

    def join(self, thread: int) -> Ticket:
        with self._changing():
            self._tickets.append(ticket := Ticket(self._clock(), thread))
        return ticket

    def leave(self, ticket: Ticket) -> None:
        with self._changing():
            self._tickets.remove(ticket)

    def may_run(self, ticket: Ticket) -> bool:
        """Offers the job's turn to any that should go first. If refused, ask again once `ticket.wake` is set."""
        if ticket.has_turn and self._clock() < ticket.keeps_turn_until and not ticket.standing.is_big:
            return True
        with self._changing():
            ticket.has_turn = False
            ticket.wake.clear()
        return ticket.has_turn or ticket.is_waiting

    @contextmanager
    def waiting(self, ticket: Ticket, thread: int | None) -> Iterator[None]:
        """The job takes no turn meanwhile, and lends its place to the job on `thread`, which does its work."""
        with self._changing():
            ticket.has_turn, ticket.is_waiting, ticket.awaited_thread = False, True, thread
        try:
            yield
        finally:
            with self._changing():
                ticket.is_waiting, ticket.awaited_thread = False, None

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """Brings the clocks up to date before a change, and deals the free turns after it."""
        with self._lock:
            now = self._clock()
            for ticket in self._tickets:
                if ticket.has_turn or ticket.is_waiting:
                    ticket.spent += now - self._last_dealt
            self._last_dealt = now
            yield
            self._deal(now)

    def _deal(self, now: float) -> None:
        cmp_summaries = {ticket: ticket.standing for ticket in self._tickets if not ticket.is_waiting}
        by_thread: dict[int | None, Ticket] = {ticket.thread: ticket for ticket in cmp_summaries}
        for waiter in self._tickets:
            if runner := by_thread.get(waiter.awaited_thread):
                cmp_summaries[runner] = min(cmp_summaries[runner], waiter.standing)
        in_order = sorted(cmp_summaries, key=cmp_summaries.__getitem__)
        quick = [ticket for ticket in in_order if not cmp_summaries[ticket].is_big]
        big = in_order[len(quick) :]

        _fill(quick, QUICK_AT_ONCE, now)
        is_crowded = bool(quick) and any(ticket.standing.is_big for ticket in self._tickets)
        gives_way = self._gives_way(is_crowded, now)
        if gives_way != self._is_holding:
            self._is_holding = gives_way
            self._hold(gives_way)
        if not gives_way:
            _fill(big, BIG_AT_ONCE, now)

    def _gives_way(self, is_crowded: bool, now: float) -> bool:
        if not is_crowded:
            self._giving_way_since = None
            return False
        if self._giving_way_since is None:
            self._giving_way_since = now
        return (now - self._giving_way_since) % (_GIVE_WAY_SECONDS + _SHORT_TURN_SECONDS) < _GIVE_WAY_SECONDS


def _fill(lane: list[Ticket], at_once: int, now: float) -> None:
    queued = [ticket for ticket in lane if not ticket.has_turn]
    free = max(at_once - (len(lane) - len(queued)), 0)
    for ticket in queued[:free]:
        ticket.has_turn, ticket.keeps_turn_until = True, now + _SLICE_SECONDS
        ticket.wake.set()
