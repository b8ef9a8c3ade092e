"""An OM's changes, laid out year by year."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Array, Mask
from ..dynamics.environment import is_cooling
from ..dynamics.equilibrium import other_fleets_f
from ..model.operating_model import OperatingModel
from ..model.survey_data import SurveyData


@dataclass(frozen=True)
class Schedule:
    """Year is the first axis; the second, where there is one, is age or survey."""

    natural_mortality: Array
    other_fleets: Array  # (age,)
    recruitment: Array
    numbers: Array
    catch: Array
    survey_bias: Array
    survey_error: Array  # multiplies the log standard deviation
    surveyed: Mask
    in_use: Mask  # by TAC year, and running past the end so that the last surveys can be combined


@lru_cache(maxsize=64)
def lay_out(om: OperatingModel, years: range, monitoring: SurveyData) -> Schedule:
    calendar = np.arange(years.start, years.stop + monitoring.lag)
    columns = np.array(list(monitoring.surveys), dtype=str)
    by_survey = (len(calendar), len(columns))
    factors = {
        name: np.ones(len(calendar)) for name in ("recruitment", "natural_mortality", "numbers", "catch")
    }
    survey_factors = {name: np.ones(by_survey) for name in ("survey_bias", "survey_error")}
    allowed = {name: np.ones(by_survey, dtype=bool) for name in ("survey_gap", "ignore_survey")}

    for change in om.changes:
        during = (calendar >= change.first_year) & (calendar <= change.last_year)
        cells = np.outer(during, np.isin(columns, change.surveys or columns))
        if change.target in factors:
            factors[change.target][during] *= change.factor
        elif change.target in survey_factors:
            survey_factors[change.target][cells] *= change.factor
        else:
            allowed[change.target][cells] = False

    mortality = np.tile(om.stock.natural_mortality, (len(calendar), 1))
    if om.environment and om.environment.cooling_mortality:
        mortality[is_cooling(om.environment, len(calendar))] = om.environment.cooling_mortality
    return Schedule(
        natural_mortality=mortality * factors["natural_mortality"][:, None],
        other_fleets=other_fleets_f(om),
        recruitment=factors["recruitment"],
        numbers=factors["numbers"],
        catch=factors["catch"],
        survey_bias=survey_factors["survey_bias"],
        survey_error=survey_factors["survey_error"],
        surveyed=allowed["survey_gap"],
        in_use=allowed["ignore_survey"],
    )
