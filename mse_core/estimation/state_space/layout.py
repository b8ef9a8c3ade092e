"""The default settings of the model, and the state or parameter that belongs to each observed cell."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, Mask
from ...model.fit_inputs import FitInputs, SurveyInput
from ...model.fit_settings import ErrorKeys, Keys, StateSpace, SurveyKeys
from .bands import Positions


def _one_each(is_used: list[bool], first_key: int = 0) -> Keys:
    """Return a separate key for each age that is used, except that the last two ages share one."""
    keys = np.minimum(np.cumsum(is_used) - 1, max(sum(is_used) - 2, 0)) + first_key
    return tuple(np.where(is_used, keys, -1).tolist())


def _ages_of(inputs: FitInputs, survey: SurveyInput) -> list[bool]:
    if survey.counts != "numbers":
        return [True]
    return [survey.ages[0] <= age <= survey.ages[1] for age in inputs.ages]


def default_settings(inputs: FitInputs) -> StateSpace:
    """Return the default settings. An age that is never caught has no F. The catch and each survey have one σ."""
    surveys = []
    next_q = 0
    count = len(inputs.ages)
    for number, survey in enumerate(inputs.surveys, 1):
        is_used = _ages_of(inputs, survey)
        surveys.append(
            SurveyKeys(q=_one_each(is_used, next_q), sd=tuple(number if used else -1 for used in is_used))
        )
        next_q = max(surveys[-1].q) + 1
    return StateSpace(
        f_states=_one_each([bool(column.any()) for column in inputs.catch.T > 0]),
        f_sd=(0,) * count,
        n_sd=(0,) + (1,) * (count - 1),
        catch=ErrorKeys(sd=(0,) * count),
        surveys=tuple(surveys),
    )


class Cells(NamedTuple):
    """The observations of the catch or of one survey, in order of year and then age.

    If errors are correlated by age, `later` marks each observation that follows another in the same year. For each
    key, `gaps` counts the steps between the ages of the two.
    """

    at: tuple[Positions, Positions]
    log_observed: Array
    sd_keys: Positions
    later: Mask
    gaps: dict[int, Array]

    def keys(self, at_age: Keys) -> Positions:
        return np.array(at_age)[self.at[1]] if at_age else np.full(len(self.log_observed), -1)


def _cells(values: Array, keys: ErrorKeys, is_used: Mask | bool = True) -> Cells:
    years, ages = np.nonzero((values > 0) & is_used)
    later = (np.diff(years, prepend=-1) == 0) & bool(keys.gaps)
    gaps = {}
    for key in set(keys.gaps) - {-1}:
        passed = np.cumsum([0, *np.equal(keys.gaps, key)])[ages]
        if (between := np.diff(passed, prepend=0)[later]).any():
            gaps[key] = between.astype(float)
    return Cells((years, ages), np.log(values[years, ages]), np.array(keys.sd)[ages], later, gaps)


class Layout:
    """The positions of the states and parameters. A year's states are log N at each age, then log F for each key."""

    def __init__(self, inputs: FitInputs, settings: StateSpace) -> None:
        self.inputs = inputs
        self.settings = settings
        years, ages = inputs.catch.shape
        f_keys = np.array(settings.f_states)
        self.is_fished = f_keys >= 0
        _, first_ages, columns = np.unique(f_keys[self.is_fished], return_index=True, return_inverse=True)
        self.f_columns = np.zeros(ages, int)  # an unfished age has the first, and multiplies it by 0
        self.f_columns[self.is_fished] = columns
        self.f_sd_keys = np.array(settings.f_sd)[self.is_fished][first_ages]
        states = np.arange(years * (ages + len(first_ages))).reshape(years, -1)
        self.state_count = states.size
        self.n_states = states[:, :ages]
        self.f_states = states[:, ages:]

        self.catch = _cells(inputs.catch, settings.catch, self.is_fished)
        self.surveys = [
            _cells(survey.values, keys) for survey, keys in zip(inputs.surveys, settings.surveys, strict=True)
        ]
        self.n_sd_keys = np.broadcast_to(settings.n_sd, (years, ages))
        self.periods = np.searchsorted(sorted(settings.recruitment_breaks), inputs.years[1:])
        self.scale_keys = np.array([settings.scaled_years.get(year, (-1,) * ages) for year in inputs.years])
        self.m_keys = np.full((years, ages), -1)
        for key, block in enumerate(settings.mortality):
            in_years = [block.years[0] <= year <= block.years[1] for year in inputs.years]
            in_ages = [block.ages[0] <= age <= block.ages[1] for age in inputs.ages]
            self.m_keys[np.ix_(in_years, in_ages)] = key
        self.m_prior_sd = np.sqrt(np.log1p([block.cv**2 for block in settings.mortality]))
        self.total_catch = inputs.catch_in_weight

    @property
    def unobserved_oldest(self) -> Positions:
        """Return those of the last two ages that have no observation in the first year."""
        at_age = [
            cells
            for cells, survey in zip(self.surveys, self.inputs.surveys, strict=True)
            if survey.counts == "numbers"
        ]
        seen = {age for cells in (self.catch, *at_age) for age in cells.at[1][cells.at[0] == 0]}
        return np.array([age for age in range(1, len(self.is_fished))[-2:] if age not in seen], int)
