"""A small assessment of a stock that does not exist."""

import numpy as np
import pandas as pd

YEARS, AGES = range(1990, 2021), range(1, 7)
WEIGHT = [0.12, 0.45, 1.05, 1.85, 2.75, 4.25]
MATURITY = [0, 0.2, 0.7, 1, 1, 1]
M = [0.5, 0.3, 0.2, 0.2, 0.2, 0.2]
SELECTIVITY = np.array([0.05, 0.35, 0.85, 1, 0.95, 0.9])


def tables():
    """The arguments of an Assessment. Numbers run one year past F."""
    random = np.random.default_rng(11)
    f = np.outer(0.4 + 0.22 * np.sin(np.arange(len(YEARS) - 1) / 4), SELECTIVITY)
    f = np.round(f * random.lognormal(0, 0.05, f.shape), 4)
    numbers = [np.array([50_000, 30_000, 18_000, 9_000, 4_500, 4_000.0])]
    for fishing in f:
        spawners = numbers[-1] @ np.multiply(WEIGHT, MATURITY)
        alive = numbers[-1] * np.exp(-fishing - M)
        recruits = 70_000 * spawners / (20_000 + spawners) * random.lognormal(0, 0.3)
        numbers.append(np.round([recruits, *alive[:-2], alive[-2:].sum()], 1))
    return {
        "numbers": pd.DataFrame(numbers, YEARS, AGES),
        "fishing_mortality": pd.DataFrame(f, YEARS[:-1], AGES),
        "weight": WEIGHT,
        "maturity": MATURITY,
        "natural_mortality": M,
    }
