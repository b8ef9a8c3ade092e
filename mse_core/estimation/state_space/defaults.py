"""The default settings of the state-space model. They are those of SAM, where the data allow."""

import numpy as np

from ...model.fit_inputs import FitInputs, SurveyInput
from ...model.fit_settings import ErrorKeys, Keys, StateSpace, SurveyKeys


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
