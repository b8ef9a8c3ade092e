"""The speed of the closed loop, once its random numbers are cached."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from mse_core import load_case
from mse_core.engine.loop import Simulation, simulate
from tests.support import reference
from tests.support.helpers import simulation

from .timing import Finding, both, compared, medians, seconds, timings

_EXPONENTIALS_PER_CELL = 6
_SEEDS = count(2)


def _with_new_draws(run: Simulation) -> None:
    """Simulate with a new seed. A large run's random numbers do not fit in the cache, so no run may use it."""
    simulate(replace(run, seed=next(_SEEDS)))


def findings() -> Iterator[Finding]:
    case = load_case("halibut-2023")
    halibut = simulation(case, replicates=1000)
    exponents = np.random.default_rng(0).normal(size=(10, 1000))
    out = np.empty_like(exponents)

    def floor() -> None:
        # A year at a time and into a buffer, so that it stays in the processor's cache: the strictest floor.
        for _ in range(_EXPONENTIALS_PER_CELL * len(halibut.timeline.years)):
            np.exp(exponents, out=out)

    loops, floors = timings(lambda: simulate(halibut), floor, rounds=100)
    yield from compared("Loop over numpy's floor, 1,000 replicates", loops, floors, "<= 8")
    loop = float(np.median(loops))

    draws = reference.standard_draws(halibut)
    plain = seconds(lambda: [reference.one_replicate(halibut, draws, replicate) for replicate in range(1000)])
    yield Finding("Plain reference over the loop", plain / loop, "×", ">= 100", both(plain, loop))

    for what, cmp, settings, target in (
        ("The production-model rule, fitted every three years,", "production", {}, "<= 10"),
        ("The same, fitted every year,", "production", {"interval": 1}, ""),
        ("The ICES rule, with its forecast,", "ices_advice", {}, "<= 3"),
    ):
        other = simulation(case, cmp=cmp, settings=settings, replicates=1000)
        slower, usual = medians(partial(simulate, other), partial(simulate, halibut))
        yield Finding(f"{what} over the combined rule", slower / usual, "×", target, both(slower, usual))

    sardine = simulation(load_case("sardine"), replicates=200)
    long, short = medians(lambda: simulate(sardine), lambda: simulate(halibut), rounds=9)
    per_cell = (long / (200 * 1260 * 16)) / (short / (1000 * 24 * 10))
    yield Finding(
        "Sardine over halibut, per replicate, year and age", per_cell, "×", "<= 2", both(long, short)
    )

    for what, small, large in (
        ("replicates", halibut, simulation(case, replicates=10_000)),
        ("years", halibut, simulation(case, replicates=1000, years=240)),
    ):
        more, fewer = medians(partial(_with_new_draws, large), partial(_with_new_draws, small), rounds=15)
        yield Finding(f"Ten times the {what}", more / fewer, "×", "<= 11", both(more, fewer))
