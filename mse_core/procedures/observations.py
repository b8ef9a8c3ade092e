"""What a procedure may know when it sets one year's TAC."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask, Replicates
from ..dynamics.environment import sustainable_rate
from ..dynamics.observation import AssessedStock
from ..errors import InputError
from ..limits import MAX_WINDOW
from ..model.monitoring import Monitoring
from .survey_record import SurveyRecord, SurveyWeights, level_weights, trend_weights


class NoUsableData(Exception):
    """The rule asked for data that does not exist. Left uncaught, it holds the TAC."""


class SurveyUse(NamedTuple):
    """How the surveys entered a level or a trend, kept so that the advice can show its working."""

    values: Array  # (year, survey, replicate), ending with the last known year
    usable: Mask
    weights: SurveyWeights | None
    scale: float = 1.0


@dataclass
class Working:
    """What a rule did on its way to one TAC, for the loop to record and the advice to show."""

    notes: dict[str, np.ndarray] = field(default_factory=dict)
    survey_uses: dict[str, SurveyUse] = field(default_factory=dict)  # for "level" and "trend"
    forecast_catch: bool = False


class Observations:
    """Holds nothing later than managers would have, so a rule cannot peek.

    Every method returns one value per replicate. `year` is the year that the TAC is for. Arrays are
    copied on their way in and out, so nothing that a rule does to one can reach the simulation.
    """

    def __init__(
        self,
        year: int,
        monitoring: Monitoring,
        record: SurveyRecord,
        in_use: Mask,
        assessed: AssessedStock | None = None,
        temperatures: Array | None = None,
        working: Working | None = None,
    ) -> None:
        self.year = year
        self._monitoring = monitoring
        known = record.rows(year - monitoring.lag, MAX_WINDOW)
        self._values, self._logs = record.values[known], record.logs[known]
        self._present = record.present[known] & in_use
        self._positive = record.positive[known] & in_use
        self._assessed = assessed
        self._temperatures = temperatures
        self._working = working or Working()

    def combined_index(self, window: int, alpha: float = 1.0) -> Replicates:
        """J: the surveys' last `window` years over `alpha` times their reference means, weighted by 1/σ²."""
        values = self._values[-window:]
        return self._weigh("level", values, self._present, window, level_weights, 1 / alpha)

    def trend(self, window: int = 5) -> Replicates:
        """The slope of the log surveys over `window` years, weighted by 1/σ². Zeros count as missing."""
        return self._weigh("trend", self._logs[-window:], self._positive, window, trend_weights)

    def biomass_estimate(self) -> Replicates:
        """The assessment's biomass for this year, error included."""
        if self._assessed is None:
            raise NoUsableData
        return self._assessed.biomass.copy()

    def catch_at(self, fbar: Replicates) -> Replicates:
        """The catch that the assessment expects this year at a mean F."""
        if self._assessed is None:
            raise NoUsableData
        self._working.forecast_catch = True
        return self._assessed.catch_at(fbar)

    def temperature(self, window: int = 3) -> Replicates:
        """The mean observed temperature of up to `window` years, ending with this one."""
        recent = np.empty(0) if self._temperatures is None else self._temperatures[-window:]
        if np.isnan(recent).any():
            recent = recent[~np.isnan(recent[:, 0])]
        if not len(recent):
            raise NoUsableData
        return recent.sum(axis=0) / len(recent)

    def sustainable_rate(self, temperature: Replicates) -> Replicates:
        """E_MSY at a temperature, from the case's curve."""
        curve = self._monitoring.harvest_rate
        if curve is None:
            raise InputError("This case has no monitoring.harvest_rate curve.")
        return sustainable_rate(curve, temperature)

    def note(self, step: str, values: Array | Mask) -> None:
        """Records a step of the rule's working, for the advice page."""
        self._working.notes[step] = np.copy(values)

    def _weigh(
        self,
        purpose: str,
        values: Array,
        usable: Mask,
        window: int,
        weigher: Callable[[Monitoring, bytes], SurveyWeights | None],
        scale: float = 1.0,
    ) -> Replicates:
        if not 1 <= window <= MAX_WINDOW:
            raise InputError(f"A survey window must be 1 to {MAX_WINDOW} years, not {window}.")
        if not self._monitoring.surveys:
            raise NoUsableData
        usable = usable[-window:]
        weights = weigher(self._monitoring, usable.tobytes())
        self._working.survey_uses[purpose] = SurveyUse(values, usable, weights, scale)
        if weights is None:
            raise NoUsableData
        return (scale * weights.overall) @ values.reshape(-1, values.shape[-1])
