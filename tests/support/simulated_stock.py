"""Catches and surveys of a stock whose truth is known. It shares no code with the models that are fitted to it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mse_core.estimation.state_space.layout import default_settings
from mse_core.model.fit_inputs import FitInputs, SurveyInput

FIRST_YEAR = 1981


@dataclass(frozen=True)
class Truth:
    """With no `phi`, log F is a random walk. With a `total_sd`, the catch is a total and an age composition."""

    years: int = 35
    ages: int = 7
    unfished_ages: int = 0
    f: float = 0.4
    sd_f: float = 0.1
    rho: float = 0.7
    phi: float | None = None
    sd_recruits: float = 0.5
    sd_n: float = 0.1
    sd_catch: float = 0.15
    sd_survey: float = 0.3
    total_sd: float | None = None
    m: object = 0.2
    surveys: int = 2


class Simulated(NamedTuple):
    inputs: FitInputs
    numbers: np.ndarray
    fishing: np.ndarray

    @property
    def ssb(self):
        return (self.numbers * self.inputs.weight * self.inputs.maturity).sum(axis=1)

    def settings(self, **changes):
        return default_settings(self.inputs).replace(**{"recruitment": "mean"} | changes)


def _fishing(truth, random):
    keys = np.arange(truth.ages - truth.unfished_ages - 1)
    mean = np.log(truth.f / (1 + np.exp(1.5 * (1 - keys))))
    covariance = truth.sd_f**2 * truth.rho ** abs(keys[:, None] - keys)
    departures = random.multivariate_normal(0 * mean, covariance, truth.years)
    departures[0] /= np.sqrt(1 - (truth.phi or 0) ** 2)
    for year in range(1, truth.years):
        departures[year] += (truth.phi or 1) * departures[year - 1]
    f = np.exp(mean + departures)
    return np.column_stack([np.zeros((truth.years, truth.unfished_ages)), f, f[:, -1]])


def _composition(caught, truth, random):
    """With normal errors in each age's log ratio to all older ages."""
    shares, left = np.zeros_like(caught), np.ones(len(caught))
    for age in range(truth.unfished_ages, truth.ages - 1):
        odds = (
            caught[:, age]
            / caught[:, age + 1 :].sum(axis=1)
            * random.lognormal(0, truth.sd_catch, len(caught))
        )
        shares[:, age] = left * odds / (1 + odds)
        left = left - shares[:, age]
    shares[:, -1] = left
    return shares


def simulated(seed=1, given_m=None, **changes):
    """`given_m` is the M in the inputs, if that is not the true one."""
    truth, random = Truth(**changes), np.random.default_rng(seed)
    shape, ages = (truth.years, truth.ages), np.arange(1, truth.ages + 1)
    fishing = _fishing(truth, random)
    z = fishing + truth.m
    numbers = np.empty(shape)
    numbers[:, 0] = 1e5 * random.lognormal(0, truth.sd_recruits, truth.years)
    numbers[0, 1:] = 1e5 * np.exp(-np.cumsum(z[0, :-1]))
    numbers[0, -1] /= 1 - np.exp(-z[0, -1])
    for year in range(1, truth.years):
        alive = numbers[year - 1] * np.exp(-z[year - 1])
        numbers[year, 1:] = [*alive[:-2], alive[-2:].sum()] * random.lognormal(0, truth.sd_n, truth.ages - 1)

    weight, caught = 5 * (1 - np.exp(-0.25 * ages)) ** 3, numbers * fishing / z * (1 - np.exp(-z))
    if truth.total_sd is None:
        catch = caught * random.lognormal(0, truth.sd_catch, shape)
    else:
        shares, total = (
            _composition(caught, truth, random),
            caught @ weight * random.lognormal(0, truth.total_sd, len(z)),
        )
        catch = shares * (total / (shares @ weight))[:, None]
    surveys = []
    for number, timing in enumerate(np.linspace(0.2, 0.8, truth.surveys)):
        q = 1e-3 * np.minimum(ages / 3, 1)
        values = q * numbers * np.exp(-timing * z) * random.lognormal(0, truth.sd_survey, shape)
        values[: min(3 * number, truth.years // 3)], values[:, -1] = np.nan, np.nan
        surveys.append(
            SurveyInput(
                name=f"Survey {number + 1}", values=values, ages=(1, truth.ages - 1), season=(timing, timing)
            )
        )
    tables = {
        "weight": weight,
        "catch_weight": weight,
        "maturity": np.clip((ages - 1) / 3, 0, 1),
        "natural_mortality": truth.m if given_m is None else given_m,
        "f_before_spawning": 0,
        "m_before_spawning": 0,
    }
    inputs = FitInputs(
        first_year=FIRST_YEAR,
        first_age=1,
        catch=catch,
        surveys=surveys,
        fbar_ages=(truth.unfished_ages + 2, truth.ages - 1),
        **{name: np.broadcast_to(values, shape) for name, values in tables.items()},
    )
    return Simulated(inputs, numbers, fishing)


def as_csv(inputs):
    """The files, by name."""

    def wide(table):
        return pd.DataFrame(table, pd.Index(inputs.years, name="year"), inputs.ages).to_csv()

    rows = [
        (survey.name, *survey.season, inputs.years[row], inputs.ages[column], survey.values[row, column])
        for survey in inputs.surveys
        for row, column in np.argwhere(~np.isnan(survey.values))
    ]
    texts = {
        "catage.csv": wide(inputs.catch),
        "wstock.csv": wide(inputs.weight),
        "maturity.csv": wide(inputs.maturity),
        "natmort.csv": wide(inputs.natural_mortality),
        "surveys.csv": pd.DataFrame(rows, columns=["survey", "start", "end", "year", "age", "index"]).to_csv(
            index=False
        ),
    }
    return {name: text.encode() for name, text in texts.items()}


def written(folder, inputs, **others):
    """`others` are more files' texts, with _ for the point in each name. None leaves a file out."""
    folder.mkdir(exist_ok=True)
    for name, content in (
        as_csv(inputs) | {".".join(key.rsplit("_", 1)): text for key, text in others.items()}
    ).items():
        if content is not None:
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder
