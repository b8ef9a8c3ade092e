"""Simulates assessments whose truth is known, for tests of the importer's defaults."""

import numpy as np
import pandas as pd

WEIGHT = np.array([0.1, 0.4, 0.9, 1.5, 2.1, 2.9])
MATURITY = np.array([0, 0.2, 0.7, 1, 1, 1])
SELECTIVITY = np.array([0.1, 0.5, 1, 1, 1, 1])


def simulated(
    recruits=None, f=0.4, m=0.2, years=40, plus_group=True, selectivity=SELECTIVITY, first_age=1, sd=0.2
):
    """Tables by their TAF names, to 2020. `recruits` is a function of the year and last year's SSB."""
    random, index = np.random.default_rng(3), range(2021 - years, 2021)
    fishing = np.outer(np.broadcast_to(f, years), selectivity)
    numbers = [1000 * np.exp(-np.arange(6) * (m + fishing[0, -1]))]
    for year, mortality in zip(index[1:], fishing + m, strict=False):
        alive = numbers[-1] * np.exp(-mortality)
        young = recruits(year, numbers[-1] @ (WEIGHT * MATURITY)) if recruits else 1000
        numbers.append(
            np.array([young * random.lognormal(0, sd), *alive[:-2], alive[-2] + plus_group * alive[-1]])
        )
    cells = {"natage": numbers, "fatage": fishing, "wstock": WEIGHT, "maturity": MATURITY, "natmort": m}
    ages = range(first_age, first_age + 6)
    return {
        name: pd.DataFrame(np.broadcast_to(values, (years, 6)), index, ages).copy()
        for name, values in cells.items()
    }


def as_files(tables, folder=""):
    return {
        f"{folder}{name}.csv": table.to_csv(index_label="Year").encode() for name, table in tables.items()
    }


def ssb_in(tables, f_share=0.0, m_share=0.0):
    alive = tables["natage"] * np.exp(-f_share * tables["fatage"] - m_share * tables["natmort"])
    return (alive * tables["wstock"] * tables["maturity"]).sum(axis=1)


def catch_in(tables):
    total = tables["fatage"] + tables["natmort"]
    return (tables["natage"] * tables["wstock"] * tables["fatage"] / total * (1 - np.exp(-total))).sum(axis=1)


def said(lines, *words):
    """The one line that has all the words."""
    (line,) = (line for line in lines if all(word in line for word in words))
    return line
