"""Which jobs compute when, on a clock that the test moves."""

from itertools import count

import pytest

from pages.server.scheduler import Scheduler

SLIDER = 24_000
MEDIUM = 2_000_000
BIG = 31_000_000


class Queue(Scheduler):
    def __init__(self):
        self.now = 0.0
        self.pauses = []
        self._threads = count()
        super().__init__(self.pauses.append, lambda: self.now)

    def add(self, size):
        self.now += 0.001
        ticket = self.join(next(self._threads))
        ticket.size = size
        self.may_run(ticket)
        return ticket


@pytest.fixture
def queue():
    return Queue()


def turns_of(*tickets):
    return [ticket.has_turn for ticket in tickets]


def test_one_big_job_runs_at_a_time_and_two_quick_ones_beside_it(queue):
    assert turns_of(*(queue.add(BIG) for _ in range(4))) == [True, False, False, False]
    quick = [queue.add(SLIDER) for _ in range(3)]
    assert turns_of(*quick) == [True, True, False]
    queue.leave(quick[0])
    assert quick[2].has_turn
    assert quick[2].wake.is_set()


def test_a_big_job_pauses_for_a_quick_one(queue):
    big = queue.add(BIG)
    quick = queue.add(SLIDER)
    assert not queue.may_run(big)
    queue.leave(quick)
    assert big.has_turn


def test_a_big_job_gets_a_fifth_of_the_time_when_quick_ones_never_stop(queue):
    big = queue.add(BIG)
    quick = queue.add(SLIDER)
    turns = []
    for _ in range(500):
        previous = quick
        quick = queue.add(SLIDER)
        queue.leave(previous)
        queue.now += 0.009
        turns.append(queue.may_run(big))
    assert sum(turns) == pytest.approx(100, abs=4)


def test_a_smaller_study_overtakes_a_larger_but_not_for_ever(queue):
    big = queue.add(BIG)
    medium = queue.add(MEDIUM)
    assert not queue.may_run(big)
    assert medium.has_turn
    queue.now += 700
    latecomer = queue.add(MEDIUM)
    queue.leave(medium)
    assert turns_of(big, latecomer) == [True, False]


def test_jobs_that_state_no_size_and_never_pause_become_big(queue):
    for _ in range(2):
        queue.add(0)
    slider = queue.add(SLIDER)
    assert not slider.has_turn
    queue.now += 1.1
    assert queue.may_run(slider)


def test_time_in_the_queue_does_not_make_a_job_big(queue):
    *_, last = (queue.add(SLIDER) for _ in range(4))
    queue.now += 60
    assert queue.may_run(last)
    assert not last.priority.is_big


def test_a_waiting_job_gives_up_its_turn_and_passes_on_its_priority(queue):
    first = queue.add(BIG)
    second = queue.add(BIG)
    small = [queue.add(SLIDER) for _ in range(2)]
    assert not queue.may_run(first)
    with (
        queue.waiting(small[0], second.thread),
        queue.waiting(small[1], second.thread),
    ):
        assert turns_of(first, second, queue.add(SLIDER)) == [False, True, True]
    assert not queue.may_run(second)


def test_a_searchs_workers_are_paused_while_a_quick_job_runs(queue):
    search = queue.add(BIG)
    with queue.waiting(search, None):
        assert queue.pauses == []
        slider = queue.add(SLIDER)
        assert queue.pauses == [True]
        queue.leave(slider)
        assert queue.pauses == [True, False]


def test_a_quick_job_keeps_its_turn_for_a_moment_and_then_yields_to_a_cheaper_one(queue):
    running = [queue.add(10 * SLIDER) for _ in range(2)]
    cheaper = queue.add(0)
    assert all(map(queue.may_run, running))
    assert not cheaper.has_turn
    queue.now += 0.3
    assert not queue.may_run(running[0])
    assert cheaper.has_turn
