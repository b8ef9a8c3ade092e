"""The template workbook, with its made-up stock, and the check that none of its numbers are left in use."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...diagnostics import Diagnostic, warning
from ...estimation.stock_data import EVERY_YEAR, SURVEY, AgeTable, SurveyTable, span
from ...wording import first_few
from ..workbooks import write_workbook
from .table_index import stem

YEARS = range(1990, 2021)
AGES = range(1, 7)
WEIGHT = [0.12, 0.45, 1.05, 1.85, 2.75, 4.25]
MATURITY = [0.0, 0.2, 0.7, 1, 1, 1]
M = [0.5, 0.3, 0.2, 0.2, 0.2, 0.2]
SELECTIVITY = np.array([0.05, 0.35, 0.85, 1, 0.95, 0.9])
_SPRING = (0.2, 0.3)
_SPRING_Q = np.array([0.002, 0.006, 0.009, 0.01, 0.01])


def tables() -> dict[str, Any]:
    """Return the made-up stock, as the arguments of an Assessment. Numbers run one year past F."""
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
    "To fit a model, and not import one: delete numbers and fishing_mortality, and fill in these instead.",
    "catch_numbers: thousands of fish caught. survey_spring: an index at age; add a sheet survey_NAME for each other.",
    "surveytime: for each survey's sheet, when it starts and ends, as shares of the year.",
    "If you only import, you may delete those three.",
)


def _observations(example: dict[str, Any]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Simulate the catch and a survey at age, from the same recruits but with random survival and selectivity."""
    random = np.random.default_rng(3)
    f = example["fishing_mortality"]
    drift = np.cumsum(random.normal(0, 0.06, (len(f), len(AGES) - 1)), axis=0)
    f = f * np.exp(drift - drift.mean(axis=0))[:, [*range(len(AGES) - 1), -1]]
    numbers = example["numbers"].to_numpy(copy=True)[:-1]
    z = f.to_numpy() + M
    for year in range(1, len(numbers)):
        alive = numbers[year - 1] * np.exp(-z[year - 1])
        numbers[year, 1:] = np.append(alive[:-2], alive[-2:].sum()) * random.lognormal(0, 0.12, len(AGES) - 1)
    caught = numbers * f / z * (1 - np.exp(-z)) * random.lognormal(0, 0.12, z.shape)
    seen = (numbers * np.exp(-np.mean(_SPRING) * z))[:, :-1] * _SPRING_Q
    seen *= random.lognormal(0, 0.25, seen.shape)
    return caught.round(1), pd.DataFrame(seen, f.index, AGES[:-1]).round(2).iloc[4:]


def template_tables() -> dict[str, pd.DataFrame]:
    """Return the template's tables by type, and its surveys."""
    example = tables()
    noise = np.random.default_rng(5).lognormal(0, 0.2, len(YEARS))
    index = (example["numbers"] @ (SELECTIVITY * WEIGHT) / 1000 * noise).round(2).iloc[10:-1]
    by_age = {
        "weight": WEIGHT,
        "catch_weight": [round(1.1 * weight, 3) for weight in WEIGHT],
        "maturity": MATURITY,
        "natural_mortality": M,
    }
    caught, seen = _observations(example)
    return {
        "catch_numbers": caught,
        "survey_at_age": seen,
        "numbers": example["numbers"],
        "fishing_mortality": example["fishing_mortality"],
        **{kind: pd.DataFrame([row] * len(YEARS), YEARS, AGES) for kind, row in by_age.items()},
        "survey": index.to_frame("all"),
    }


def template_workbook() -> bytes:
    """Return an Excel workbook for users to overwrite. It can be imported or fitted as it is."""
    example = template_tables()
    headings = [*AGES[:-1], f"{AGES[-1]}+"]

    def by_year(kind: str) -> list[list[Any]]:
        return [["Year", *headings], *example[kind].reset_index().to_numpy(dtype=object).tolist()]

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
            "catch_numbers": by_year("catch_numbers"),
            "survey_spring": [["Year", *AGES[:-1]], *by_year("survey_at_age")[1:]],
            "surveytime": [["survey_spring"], *([time] for time in _SPRING)],
        }
    )


def _part_from_template(kind: str, values: pd.DataFrame, example: pd.DataFrame) -> str | None:
    """Return the years or ages at which a table equals the template's: "" for all, and None for none."""
    values = values.rename(index={EVERY_YEAR: YEARS[0]}).dropna(how="all")
    is_same = np.isclose(values, example.reindex_like(values).astype(float), rtol=1e-9)
    if not is_same.any():
        return None
    if is_same.all():
        return ""
    same = pd.DataFrame(is_same, values.index, values.columns)
    shared = same.loc[same.index.isin(example.index), same.columns.isin(example.columns)]
    years = list(shared.index[shared.all(axis=1)])
    # A survey has one value a year, which could match by chance.
    if len(years) > (1 if kind == SURVEY else 0) and shared.shape[1] == example.shape[1]:
        return f" in {span(years) if len(years) > years[-1] - years[0] else first_few(years)}"
    # A real stock may well have the template's maturity or M at one age.
    is_distinctive = kind not in ("maturity", "natural_mortality")
    if is_distinctive and len(shared) > 1 and AGES[-1] in shared and shared[AGES[-1]].all():
        return f" at age {first_few(shared.columns[shared.all()])}"
    return None


def check_template_values(tables: Mapping[str, AgeTable], surveys: Sequence[SurveyTable]) -> list[Diagnostic]:
    """Return a warning if some tables of a workbook still hold the template's numbers, and others do not."""
    main = tables.get("numbers") or tables.get("catch_numbers") or tables.get("weight")
    if main is None or (", sheet " not in main.name and stem(main.name) != "numbers"):
        return []
    example = template_tables()
    parts = {
        table.name: _part_from_template(kind, table.values, example[kind])
        for kind, table in tables.items()
        if kind in example
    }
    for survey in surveys:
        example_survey = example["survey_at_age" if survey.is_by_age else SURVEY]
        parts[f"{survey.source} ({survey.name})"] = _part_from_template(SURVEY, survey.values, example_survey)
    if set(parts.values()) <= {None} or set(parts.values()) == {""}:
        return []
    first, *others = (name + part for name, part in parts.items() if part is not None)
    workbook = first.partition(", sheet ")[0] + ", "
    places = "; ".join([first, *(place.removeprefix(workbook) for place in others)])
    template = "The template's made-up numbers are still in {places}. Replace or delete them."
    return [warning("template-values", template, places=places)]
