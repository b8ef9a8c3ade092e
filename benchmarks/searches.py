"""Tuning and sweeping. Every round has new seeds or settings, so that nothing comes from the cache."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from mse_core import Cmp, Study, load_case, sweep, tune
from mse_core.engine.loop import simulate
from tests.support.helpers import simulation

from .timing import Finding, both, medians


def findings() -> Iterator[Finding]:
    case, nudges = load_case("halibut-2023"), count(1)

    def new_study() -> Study:
        return Study(cmps=(Cmp(preset="combined", settings={"alpha": 0.972 + 1e-7 * next(nudges)}),))

    tuning, single = medians(
        lambda: tune(case, new_study(), parameter="mu", statistic="b_end_over_bmsy", target=1),
        lambda: simulate(simulation(case, replicates=1000)),
    )
    yield Finding(
        "Tuning μ, with its check on fresh draws, over one bare run",
        tuning / single,
        "×",
        "<= 12",
        both(tuning, single),
    )

    grid = {"gamma": np.linspace(0, 0.5, 20).tolist(), "mu": np.linspace(0.9, 1.05, 20).tolist()}
    one, two = medians(
        lambda: sweep(case, new_study(), grid=grid, workers=1),
        lambda: sweep(case, new_study(), grid=grid, workers=2),
        rounds=3,
    )
    yield Finding(
        "20 × 20 sweep, one core over two (workers started)", one / two, "×", ">= 1.6", both(one, two)
    )
