"""The data that a rule can see when it sets one year's TAC."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ..arrays import TRACE, Array, Mask, Replicates
from ..dynamics.environment import sustainable_rate
from ..dynamics.reference_points import ReferencePoints
from ..errors import InputError, unknown
from ..estimation.forecast import BiomassEstimate, Forecast
from ..limits import MAX_WINDOW
from ..model.survey_data import SurveyData
from .survey_record import SurveyRecord, SurveyWeights, level_weights, linked_index, trend_weights


class NoUsableData(Exception):
    """The rule asked for data that do not exist. Unless the rule catches this, the previous TAC is kept."""


class SurveyUse(NamedTuple):
    """How the surveys entered a level or a trend, for the annual advice to show."""

    values: Array  # (year, survey, replicate), ending with the last known year
    usable: Mask
    weights: SurveyWeights | None
    scale: float = 1.0


@dataclass
class DecisionLog:
    """The steps of one decision, for the simulation to record and the advice to show.

    `held` marks the replicates in which the rule gave no advice, so that the previous TAC was kept.
    """

    notes: dict[str, np.ndarray] = field(default_factory=dict)
    survey_uses: dict[str, SurveyUse] = field(default_factory=dict)  # for "level" and "trend"
    forecast_catch: bool = False
    forecast_fell_short: bool = False
    held: Mask | bool = False
    published_limits_waived: Mask | bool = False
    years_read: set[int] = field(default_factory=set)  # of the surveys' own values
    catches_read: set[int] = field(default_factory=set)


@dataclass
class ManagementHistory:
    """What managers know besides the surveys. It lasts through one run.

    `catches` and `tacs` are in order of year. `expected` has the catches that are assumed for years after the
    data end. `assess` returns the latest assessment, or None if there is none.
    """

    catches: dict[int, Replicates | float] = field(default_factory=dict)
    tacs: dict[int, Replicates | float] = field(default_factory=dict)
    expected: dict[int, Replicates | float] = field(default_factory=dict)
    reference_points: ReferencePoints | None = None
    assess: Callable[[], Forecast | None] | None = None
    state: dict[str, Any] = field(default_factory=dict)


class Observations:
    """The data that managers have when they set one year's TAC. A rule's ``advise`` method receives it.

    A method returns one value for each replicate, or a series with the shape (year, replicate) and NaN in
    each gap. A series covers `years`, unless `first` and `last` are given, and never goes past the data
    lag. Masses are in the case's unit. A rule cannot change the simulation through any array that it gets.
    If the data do not exist, a method raises `NoUsableData`, and the previous TAC is kept.

    The simulation and `advise` make these objects, so users do not need the constructor.

    Attributes
    ----------
    year : int
        The year that the TAC is for.
    state : dict
        The rule's own memory, which lasts through one run. Keep arrays in it, with a value for each replicate.

    Parameters
    ----------
    year, monitoring, record, in_use
        The TAC's year, the case's surveys, their values, and which of them the rule may use.
    assessed, temperatures, knowledge
        This year's estimate of the stock, the observed temperatures (°C), and the past catches and TACs.
    working
        The log to which the steps of the decision are written.
    """

    def __init__(
        self,
        year: int,
        monitoring: SurveyData,
        record: SurveyRecord,
        in_use: Mask,
        assessed: BiomassEstimate | None = None,
        temperatures: Array | None = None,
        working: DecisionLog | None = None,
        knowledge: ManagementHistory | None = None,
    ) -> None:
        self.year = year
        self._monitoring = monitoring
        rows = record.rows(year - monitoring.lag, MAX_WINDOW)
        self._values = record.values[rows]
        self._logs = record.logs[rows]
        self._present = record.present[rows] & in_use
        self._positive = record.positive[rows] & in_use
        self._assessed = assessed
        self._temperatures = temperatures
        self.working = working or DecisionLog()
        self._record = record
        self._in_use = in_use
        self._history = knowledge or ManagementHistory()
        self.state = self._history.state

    def __repr__(self) -> str:
        return f"<Observations for the TAC of {self.year}, with data up to {self.years[-1]}>"

    @property
    def years(self) -> range:
        """The years from the first survey or catch to the last year with data."""
        last = self.year - self._monitoring.lag
        starts = [*self._record.years_on_record[:1], *islice(self._history.catches, 1), last]
        return range(min(starts), last + 1)

    @property
    def years_on_record(self) -> range:
        """Those of `years` that are real and not simulated. A rule's reference values come from these."""
        last = self._monitoring.observed_through
        return range(self.years.start, self.years.stop if last is None else min(last + 1, self.years.stop))

    @property
    def surveys(self) -> dict[str, float]:
        """The id of each survey, with its σ on the log scale."""
        return {name: series.sigma for name, series in self._monitoring.surveys.items()}

    def survey(self, name: str, first: int | None = None, last: int | None = None) -> Array:
        """Return one survey's values, (year, replicate), in its own unit."""
        if name not in self.surveys:
            raise unknown("survey", name, self.surveys)
        values, present = self._surveys(first, last)
        column = list(self.surveys).index(name)
        return self._for_each_replicate(np.where(present[:, column, None], values[:, column], np.nan))

    def index(self, first: int | None = None, last: int | None = None) -> Array:
        """Return the combined index, (year, replicate): the surveys over their reference means, weighted by 1/σ²."""
        values, present = self._surveys(first, last)
        count = len(values)
        weights = np.array(list(self.surveys.values())) ** -2.0
        baselines = np.array([self._monitoring.baseline(name) for name in self.surveys])
        if present.all():
            return self._for_each_replicate(
                np.einsum("s,ysr->yr", weights / weights.sum() / baselines, values)
            )
        # To fill the gaps, go back to the last year that had every survey.
        years = self._span(first, last, self.year - self._monitoring.lag)
        values, present = self._record.between(min(years.start, self.years.start), years.stop - 1)
        present = present & self._in_use
        start = max(np.flatnonzero(present[: len(present) - count].all(axis=1)), default=0)
        index = linked_index(values[start:] / baselines[:, None], present[start:], weights)
        return self._for_each_replicate(index[len(index) - count :])

    def index_ratio(self, recent: int, earlier: int) -> Replicates:
        """Return the mean of the last `recent` years over that of the `earlier` years before them.

        Only surveys with a value in both periods are used.
        """
        values, present = self._surveys(self.years[-1] - recent - earlier + 1, None)
        parts = slice(earlier, None), slice(earlier)
        counts = [present[part].sum(axis=0) for part in parts]
        # A zero on record is stored as a tiny number, which must not be used as a divisor.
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
        """Return the catches that were taken, (year, replicate)."""
        years = self._span(first, last, self.years[-1])
        self.working.catches_read.update(years)
        return self._rows([self._history.catches.get(year, np.nan) for year in years])

    def tacs(self, first: int | None = None, last: int | None = None) -> Array:
        """Return the TACs that were set, (year, replicate). They are known up to the year before this one."""
        return self._rows(
            [self._history.tacs.get(year, np.nan) for year in self._span(first, last, self.year - 1)]
        )

    def expected_catch(self, year: int) -> Replicates:
        """Return the catch that managers assume for a past year: the real one if it is known, or else the TAC."""
        history = self._history
        sources = [history.expected, history.tacs, history.catches]
        if year < self.years.stop:
            sources.reverse()
        catch = next((source[year] for source in sources if year in source), None)
        if catch is None or year >= self.year:
            raise InputError(
                f"The TAC for {self.year} needs the TAC or the catch of {year}, which is not given.",
                code="missing-intermediate-catch",
            )
        return self._rows([catch])[0]

    def forecast(self, intermediate: str = "tac") -> Forecast:
        """Return the latest assessment, projected to this year.

        The years in between are fished at their "tac", or at the recent "f". The result has `numbers`,
        (age, replicate), and the methods `ssb()`, `exploitable_biomass()`, `catch_at(fbar)` and `after_f(fbar)`.
        """
        if self._history.assess is None:
            raise InputError(
                'To make a forecast, a rule must declare needs=("assessment",), '
                "in register_procedure or as a class variable.",
                code="undeclared-need",
            )
        if (forecast := self._history.assess()) is None:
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
        return replace(
            forecast,
            numbers=forecast.numbers.copy(),
            recruits=tuple(np.copy(recruits) for recruits in forecast.recruits),
            recent_f=np.copy(forecast.recent_f),
        )

    def level(self, name: str) -> Replicates | float:
        """Return a reference point, such as "fmsy", "msy", "ssb_msy", "ssb_lim", "ssb_trigger" or "ssb_unfished"."""
        return self._reference_points().level(name)

    def at_spr(self, share: float) -> tuple[Replicates | float, Replicates | float]:
        """Return the mean F that leaves this share of unfished spawners per recruit, and its mean SSB."""
        return self._reference_points().at_spr(share)

    def hold(self, replicates: Mask) -> None:
        """Keep the previous TAC in these replicates, whatever the rule returns. The floor and the cap still apply."""
        self.working.held = self.working.held | np.array(replicates, dtype=bool)

    def combined_index(self, window: int, alpha: float = 1.0) -> Replicates:
        """Return J: each survey's mean of `window` years over `alpha` times its reference, weighted by 1/σ²."""
        values = self._values[-window:]
        return self._weigh("level", values, self._present, window, level_weights, 1 / alpha)

    def trend(self, window: int = 5) -> Replicates:
        """Return the slope of the log surveys over `window` years, weighted by 1/σ². Zeros count as missing."""
        return self._weigh("trend", self._logs[-window:], self._positive, window, trend_weights)

    def biomass_estimate(self) -> Replicates:
        """Return the biomass of the TAC's own year, with error. Unlike `forecast`, it has no data lag."""
        if self._assessed is None:
            raise NoUsableData
        return self._assessed.biomass.copy()

    def catch_at(self, fbar: Replicates) -> Replicates:
        """Return this year's catch at a mean F (per year), for the stock of `biomass_estimate`."""
        if self._assessed is None:
            raise NoUsableData
        self.working.forecast_catch = True
        return self._assessed.forecast().catch_at(fbar)

    def temperature(self, window: int = 3) -> Replicates:
        """Return the mean observed temperature (°C) of up to `window` years, ending with this one."""
        recent = np.empty(0) if self._temperatures is None else self._temperatures[-window:]
        if np.isnan(recent).any():
            recent = recent[~np.isnan(recent[:, 0])]
        if not len(recent):
            raise NoUsableData
        return recent.sum(axis=0) / len(recent)

    def sustainable_rate(self, temperature: Replicates) -> Replicates:
        """Return the harvest rate at MSY for a temperature (°C), from the case's curve."""
        curve = self._monitoring.harvest_rate
        if curve is None:
            raise InputError(
                "This rule needs the harvest rate as a function of temperature, and the case does not give it. "
                "Add monitoring.harvest_rate to the case file, or choose another rule.",
                code="no-harvest-rate-curve",
            )
        return sustainable_rate(curve, temperature)

    def note(self, step: str, values: Array | Mask) -> None:
        """Record a step of the rule's calculation, for the annual advice to show."""
        self.working.notes[step] = np.copy(values)

    def _reference_points(self) -> ReferencePoints:
        if self._history.reference_points is None:
            raise NoUsableData
        return self._history.reference_points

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
        for row, values in enumerate(by_year):
            rows[row] = values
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
            raise InputError(
                f"A survey window must be 1 to {MAX_WINDOW} years, not {window}.", code="invalid-window"
            )
        if not self._monitoring.surveys:
            raise NoUsableData
        usable = usable[-window:]
        weights = weigher(self._monitoring, usable.tobytes())
        self.working.survey_uses[purpose] = SurveyUse(values, usable, weights, scale)
        if weights is None:
            raise NoUsableData
        return (scale * weights.overall) @ values.reshape(-1, values.shape[-1])
