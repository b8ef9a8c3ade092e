"""What a procedure may know when it sets one year's TAC."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..arrays import TRACE, Array, Mask, Replicates
from ..dynamics.environment import sustainable_rate
from ..dynamics.observation import AssessedStock
from ..dynamics.reference_points import levels_with, spr_point
from ..errors import InputError, unknown
from ..estimation.forecast import Forecast
from ..limits import MAX_WINDOW
from ..model.operating_model import OperatingModel
from ..model.survey_data import SurveyData
from .management_history import ManagementHistory
from .survey_record import SurveyRecord, SurveyWeights, level_weights, linked_index, trend_weights


class NoUsableData(Exception):
    """The rule asked for data that does not exist. Left uncaught, it holds the TAC."""


class SurveyUse(NamedTuple):
    """How the surveys entered a level or a trend, kept so that the advice can show its working."""

    values: Array  # (year, survey, replicate), ending with the last known year
    usable: Mask
    weights: SurveyWeights | None
    scale: float = 1.0


@dataclass
class DecisionLog:
    """What a rule did on its way to one TAC, for the loop to record and the advice to show."""

    notes: dict[str, np.ndarray] = field(default_factory=dict)
    survey_uses: dict[str, SurveyUse] = field(default_factory=dict)  # for "level" and "trend"
    forecast_catch: bool = False
    forecast_fell_short: bool = False
    held: Mask | bool = False
    published_limits_waived: Mask | bool = False
    years_read: set[int] = field(default_factory=set)  # of the surveys' own values
    catches_read: set[int] = field(default_factory=set)


class Observations:
    """Holds nothing later than managers would have, so a rule cannot peek.

    `year` is the year that the TAC is for. A method returns one value per replicate or, for a series, a row
    of them for each year from `first` to `last`, with NaN in a gap. Series cover `years` unless told
    otherwise, and never run past the lag. Arrays are copied on their way in and out, so nothing that a rule
    does to one can reach the simulation. `state` is a dictionary that lasts through a run: keep arrays in it
    with a value for each replicate. `working` is for the product's own use.
    The engine makes one for each decision, from the `monitoring`, the survey `record` and which surveys are
    `in_use`, the `assessed` stock, the `temperatures`, and its `knowledge` of catches and reference points.
    """

    def __init__(
        self,
        year: int,
        monitoring: SurveyData,
        record: SurveyRecord,
        in_use: Mask,
        assessed: AssessedStock | None = None,
        temperatures: Array | None = None,
        working: DecisionLog | None = None,
        knowledge: ManagementHistory | None = None,
    ) -> None:
        self.year = year
        self._monitoring = monitoring
        known = record.rows(year - monitoring.lag, MAX_WINDOW)
        self._values, self._logs = record.values[known], record.logs[known]
        self._present = record.present[known] & in_use
        self._positive = record.positive[known] & in_use
        self._assessed = assessed
        self._temperatures = temperatures
        self.working = working or DecisionLog()
        self._record, self._in_use, self._known = record, in_use, knowledge or ManagementHistory()
        self.state = self._known.state

    @property
    def years(self) -> range:
        """From the first year with a survey or a catch to the last that is known."""
        last = self.year - self._monitoring.lag
        starts = [*self._record.years_on_record[:1], *islice(self._known.catches, 1), last]
        return range(min(starts), last + 1)

    @property
    def years_on_record(self) -> range:
        """Those of `years` up to the end of the case's own surveys, which fix a rule's reference values."""
        last = self._monitoring.observed_through
        return range(self.years.start, self.years.stop if last is None else min(last + 1, self.years.stop))

    @property
    def surveys(self) -> dict[str, float]:
        """Each survey's id, with its σ."""
        return {name: series.sigma for name, series in self._monitoring.surveys.items()}

    def survey(self, name: str, first: int | None = None, last: int | None = None) -> Array:
        """One survey's own values."""
        if name not in self.surveys:
            raise unknown("survey", name, self.surveys)
        (values, present), column = self._surveys(first, last), list(self.surveys).index(name)
        return self._for_each_replicate(np.where(present[:, column, None], values[:, column], np.nan))

    def index(self, first: int | None = None, last: int | None = None) -> Array:
        """The surveys of each year over their reference means, weighted by 1/σ², and linked across gaps."""
        values, present = self._surveys(first, last)
        count, weights = len(values), np.array(list(self.surveys.values())) ** -2.0
        baselines = np.array([self._monitoring.baseline(name) for name in self.surveys])
        if present.all():
            return self._for_each_replicate(
                np.einsum("s,ysr->yr", weights / weights.sum() / baselines, values)
            )
        # The links reach back to the last year that had every survey.
        years = self._span(first, last, self.year - self._monitoring.lag)
        values, present = self._record.between(min(years.start, self.years.start), years.stop - 1)
        present = present & self._in_use
        start = max(np.flatnonzero(present[: len(present) - count].all(axis=1)), default=0)
        index = linked_index(values[start:] / baselines[:, None], present[start:], weights)
        return self._for_each_replicate(index[len(index) - count :])

    def index_ratio(self, recent: int, earlier: int) -> Replicates:
        """The mean of the last `recent` years over that of the `earlier` ones, from the surveys with both."""
        values, present = self._surveys(self.years[-1] - recent - earlier + 1, None)
        parts = slice(earlier, None), slice(earlier)
        counts = [present[part].sum(axis=0) for part in parts]
        # A zero on record is stored as a trace, and is nothing to divide by.
        has_fish = (present[:earlier] & (values[:earlier, :, 0] > TRACE)).any(axis=0)
        is_simulated = self.years[-1] - recent >= self._record.years_on_record.stop
        usable = (counts[0] > 0) & (counts[1] > 0) & (has_fish | is_simulated)
        if not usable.any():
            raise NoUsableData
        weights = usable / [
            sigma**2 * self._monitoring.baseline(name) for name, sigma in self.surveys.items()
        ]
        later, before = (
            np.einsum("ys,ysr->r", present[part] * weights / np.maximum(count, 1), values[part])
            for part, count in zip(parts, counts, strict=True)
        )
        return self._for_each_replicate(later / before)

    def catches(self, first: int | None = None, last: int | None = None) -> Array:
        """The catches that were really taken."""
        years = self._span(first, last, self.years[-1])
        self.working.catches_read.update(years)
        return self._rows([self._known.catches.get(year, np.nan) for year in years])

    def tacs(self, first: int | None = None, last: int | None = None) -> Array:
        """The TACs that were set. These are known up to the year before this one."""
        return self._rows(
            [self._known.tacs.get(year, np.nan) for year in self._span(first, last, self.year - 1)]
        )

    def expected_catch(self, year: int) -> Replicates:
        """What managers take a past year's catch to be: the real one up to the lag, and the TAC after it."""
        known = self._known
        sources = [known.expected, known.tacs, known.catches]
        if year < self.years.stop:
            sources.reverse()
        catch = next((each[year] for each in sources if year in each), None)
        if catch is None or year >= self.year:
            raise InputError(
                f"The TAC for {self.year} needs the TAC or the catch of {year}, which is not given."
            )
        return self._rows([catch])[0]

    def forecast(self, intermediate: str = "tac") -> Forecast:
        """The latest assessment, carried to this year. Years in between take their "tac", or the recent "f"."""
        if self._known.assess is None:
            raise InputError('To make a forecast, a procedure must be registered with needs=("assessment",).')
        if (forecast := self._known.assess()) is None:
            raise NoUsableData
        self.working.forecast_catch = forecast.is_given
        if forecast.failed is not None:
            self.hold(forecast.failed)
        while forecast.year < self.year:
            if intermediate == "f":
                forecast = forecast.after_f(forecast.recent_f)
            else:
                forecast = forecast.after_catch(self.expected_catch(forecast.year))
        self.working.forecast_fell_short = forecast.fell_short
        return forecast

    def level(self, name: str) -> float:
        """A reference point, such as "fmsy", "msy", "ssb_msy", "ssb_lim", "ssb_trigger" or "ssb_unfished"."""
        levels = levels_with(self._om(), self._monitoring, self._known.fixed_levels)
        if name not in levels:
            raise unknown("reference level", name, levels)
        return levels[name]

    def at_spr(self, share: float) -> tuple[float, float]:
        """The mean F that leaves a `share` of unfished spawners per recruit, and its SSB with mean recruits."""
        return spr_point(self._om(), share)

    def hold(self, replicates: Mask) -> None:
        """Keeps the previous TAC in these replicates, whatever the rule returns, and counts them as held."""
        self.working.held = self.working.held | np.array(replicates, dtype=bool)

    def combined_index(self, window: int, alpha: float = 1.0) -> Replicates:
        """J: the surveys' last `window` years over `alpha` times their reference means, weighted by 1/σ²."""
        values = self._values[-window:]
        return self._weigh("level", values, self._present, window, level_weights, 1 / alpha)

    def trend(self, window: int = 5) -> Replicates:
        """The slope of the log surveys over `window` years, weighted by 1/σ². Zeros count as missing."""
        return self._weigh("trend", self._logs[-window:], self._positive, window, trend_weights)

    def biomass_estimate(self) -> Replicates:
        """The biomass of this very year, with error. Unlike `forecast`, it sees the present."""
        if self._assessed is None:
            raise NoUsableData
        return self._assessed.biomass.copy()

    def catch_at(self, fbar: Replicates) -> Replicates:
        """The catch that the assessment expects this year at a mean F."""
        if self._assessed is None:
            raise NoUsableData
        self.working.forecast_catch = True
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
        self.working.notes[step] = np.copy(values)

    def _om(self) -> OperatingModel:
        if self._known.om is None:
            raise NoUsableData
        return self._known.om

    def _span(self, first: int | None, last: int | None, latest: int) -> range:
        return range(
            self.years.start if first is None else first, (latest if last is None else min(last, latest)) + 1
        )

    def _surveys(self, first: int | None, last: int | None) -> tuple[Array, Mask]:
        if not self._monitoring.surveys:
            raise NoUsableData
        years = self._span(first, last, self.year - self._monitoring.lag)
        self.working.years_read.update(years)
        values, present = self._record.between(years.start, years.stop - 1)
        return values, present & self._in_use

    def _for_each_replicate(self, values: Array) -> Array:
        count = self._record.values.shape[-1]
        return values if values.shape[-1] == count else np.repeat(values, count, axis=-1)

    def _rows(self, by_year: Sequence[Replicates | float]) -> Array:
        rows = np.empty((len(by_year), self._record.values.shape[-1]))
        for at, values in enumerate(by_year):
            rows[at] = values
        return rows

    def _weigh(
        self,
        purpose: str,
        values: Array,
        usable: Mask,
        window: int,
        weigher: Callable[[SurveyData, bytes], SurveyWeights | None],
        scale: float = 1.0,
    ) -> Replicates:
        if not 1 <= window <= MAX_WINDOW:
            raise InputError(f"A survey window must be 1 to {MAX_WINDOW} years, not {window}.")
        if not self._monitoring.surveys:
            raise NoUsableData
        usable = usable[-window:]
        weights = weigher(self._monitoring, usable.tobytes())
        self.working.survey_uses[purpose] = SurveyUse(values, usable, weights, scale)
        if weights is None:
            raise NoUsableData
        return (scale * weights.overall) @ values.reshape(-1, values.shape[-1])
