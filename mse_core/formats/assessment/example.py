"""A small assessment of a stock that does not exist."""

from typing import Any

import numpy as np
import pandas as pd

from ..workbooks import write_workbook

YEARS, AGES = range(1990, 2021), range(1, 7)
WEIGHT = [0.12, 0.45, 1.05, 1.85, 2.75, 4.25]
MATURITY = [0.0, 0.2, 0.7, 1, 1, 1]
M = [0.5, 0.3, 0.2, 0.2, 0.2, 0.2]
SELECTIVITY = np.array([0.05, 0.35, 0.85, 1, 0.95, 0.9])


def tables() -> dict[str, Any]:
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


_INSTRUCTIONS = (
    "How to fill this in",
    "The numbers in these sheets are made up. Replace them with your assessment's, and keep the sheets' names.",
    "Each sheet has a row for each year and a column for each age. Add or delete as many as you need.",
    "numbers: thousands of fish at the start of the year. It may run one year past fishing_mortality.",
    "stock_weights and catch_weights: kg. Delete catch_weights if it is the same.",
    "maturity: a share from 0 to 1. natural_mortality: per year.",
    "Weights, maturity and natural_mortality may have one row and no year column, if they never change.",
    "surveys: optional. A column for each index of biomass; leave a cell empty where there is no value.",
)


def template_tables() -> dict[str, pd.DataFrame]:
    """What the template holds for each role, by year and age, and its survey."""
    example = tables()
    noise = np.random.default_rng(5).lognormal(0, 0.2, len(YEARS))
    index = (example["numbers"] @ (SELECTIVITY * WEIGHT) / 1000 * noise).round(2).iloc[10:-1]
    by_age = {
        "weight": WEIGHT,
        "catch_weight": [round(1.1 * weight, 3) for weight in WEIGHT],
        "maturity": MATURITY,
        "natural_mortality": M,
    }
    return {
        "numbers": example["numbers"],
        "fishing_mortality": example["fishing_mortality"],
        **{role: pd.DataFrame([row] * len(YEARS), YEARS, AGES) for role, row in by_age.items()},
        "survey": index.to_frame("all"),
    }


def template_workbook() -> bytes:
    """An Excel workbook that imports as it is, for users to overwrite."""
    example = template_tables()
    headings = [*AGES[:-1], f"{AGES[-1]}+"]

    def by_year(role: str) -> list[list[Any]]:
        return [["Year", *headings], *example[role].reset_index().to_numpy(dtype=object).tolist()]

    return write_workbook(
        {
            "Read me": [[line] for line in _INSTRUCTIONS],
            "numbers": by_year("numbers"),
            "fishing_mortality": by_year("fishing_mortality"),
            "stock_weights": by_year("weight"),
            "catch_weights": by_year("catch_weight"),
            "maturity": [headings, MATURITY],
            "natural_mortality": [headings, M],
            "surveys": [["Year", "Autumn trawl"], *by_year("survey")[1:]],
        }
    )
