"""Rules on the survey index: a shape, a ratio, a constant harvest rate, and a smoothed trend."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from ..arrays import Array, Replicates
from ..limits import MAX_WINDOW
from .observations import NoUsableData, Observations
from .parameters import choice, parameter, share_parameter, years_parameter
from .registry import register_procedure
from .shapes import Shape

_LONGEST_WINDOW = 50
_LEAST_LOESS_YEARS = 5
_LOWEST_SMOOTH = 0.01  # of the mean that is smoothed: a quadratic can dip below zero, which has no logarithm
_SAFEGUARD = (
    "b = min(1, I ÷ (w × lowest index on record))",
    "Below that trigger the TAC is cut further, and the limits on change are waived.",
)


def _years(default: int, symbol: str, label: str, help: str, most: int = _LONGEST_WINDOW) -> Any:
    return years_parameter(default, symbol, label, help, most, slider_end=6)


def _multiplier() -> Any:
    return parameter(
        1.0, 0, 10, symbol="m", label="Multiplier", help="Below 1, it is a buffer for caution", span=(0, 1.5)
    )


def _safeguard() -> Any:
    return parameter(
        None,
        0,
        100,
        symbol="w",
        label="Safeguard",
        help="The trigger, as a multiple of the lowest index on record",
        span=(1, 4),
        when_off="none",
    )


def _catch_years() -> Any:
    return parameter(
        None,
        1,
        _LONGEST_WINDOW,
        symbol="c",
        label="Years of catch",
        help="The mean catch of these years is what is scaled",
        span=(1, 6),
        when_off="the last TAC",
    )


def _mean_of_present(series: Array) -> Replicates:
    present = series[~np.isnan(series[:, 0])]
    if not len(present):
        raise NoUsableData
    return np.asarray(present.mean(axis=0))


def _on_record(data: Observations) -> Array:
    """Return the index of the real years. With simulated years too, a falling stock would lower its own trigger."""
    years = data.years_on_record
    return data.index(years.start, years.stop - 1)[:, 0]


def _biomass_safeguard(data: Observations, safeguard: float | None, latest: int) -> Replicates | float:
    """Return ICES's biomass safeguard b, from the mean index of the last `latest` years up to the latest survey."""
    if not safeguard:
        return 1.0
    record = _on_record(data)
    positive = record[record > 1e-12]
    if not len(positive):
        raise NoUsableData
    recent = data.index(data.years[-1] - max(latest, MAX_WINDOW) + 1)
    present = np.flatnonzero(~np.isnan(recent[:, 0]))
    if not len(present):
        raise NoUsableData
    status = _mean_of_present(recent[max(present[-1] - latest + 1, 0) :]) / (safeguard * positive.min())
    data.note("status", status)
    data.note("safeguard", np.minimum(status, 1))
    data.note("limits_waived", status < 1)
    return np.minimum(status, 1)


def _base(data: Observations, previous_tac: Replicates, catch_years: int | None) -> Replicates:
    """Return the amount that the rule scales: the previous TAC, or the mean of recent catches."""
    if catch_years is None:
        return previous_tac
    catch = _mean_of_present(data.catches(data.years[-1] - catch_years + 1))
    data.note("recent_catch", catch)
    return catch


@register_procedure("index_shape", "Shape on the surveys")
@dataclass(frozen=True)
class IndexShape(Shape):
    """Sets the TAC from a line or steps, according to the surveys' recent level."""

    window: int = _years(3, "q", "Years averaged", "Recent surveys in the mean", MAX_WINDOW)
    gives: str = choice("tac", "harvest_rate", "change")

    order: ClassVar[tuple[str, ...]] = ("scale", "window", "leaf")
    equations: ClassVar = (
        ("x = weighted mean of [ recent index ÷ reference index ]", "Precise surveys weigh more (1/σ²)."),
        ("y = μ × shape(x)", "It is the TAC, or the TAC for each unit of x, or a multiple of the last TAC."),
    )

    @property
    def axes(self) -> tuple[str, str]:
        gives = {
            "tac": "TAC ({mass})",
            "harvest_rate": "TAC for each unit of the index ({mass})",
            "change": "TAC over the last TAC",
        }
        return "Surveys over their reference mean", gives[self.gives]

    def advise(self, data: Observations, previous_tac: Replicates) -> Replicates:
        level = data.combined_index(self.window)
        unit = {"harvest_rate": level, "change": previous_tac}.get(self.gives, 1.0)
        return self.response(data, level) * unit


@register_procedure("index_ratio", "Index ratio")
@dataclass(frozen=True)
class IndexRatio:
    """Changes the TAC by the ratio of the latest surveys to the earlier ones."""

    multiplier: float = _multiplier()
    recent: int = _years(2, "n₁", "Recent years", "The latest surveys: the numerator of the ratio")
    earlier: int = _years(3, "n₂", "Earlier years", "The surveys before those: the denominator")
    ratio_cap: float | None = share_parameter(
        None,
        "Δr",
        "Cap on the ratio",
        "The ratio stays within this much of 1",
        slider_end=0.5,
        when_off="none",
    )
    safeguard: float | None = _safeguard()
    catch_years: int | None = _catch_years()

    tuning: ClassVar = "multiplier"
    equations: ClassVar = (
        (
            "r = mean index of the last n₁ years ÷ that of the n₂ before",
            "From the surveys that have both, kept within 1 ± Δr.",
        ),
        _SAFEGUARD,
        ("TAC(y) = A × r × b × m", "A is the last TAC, or the mean catch of the last c years."),
    )

    def advise(self, data: Observations, previous_tac: Replicates) -> Replicates:
        ratio = data.index_ratio(self.recent, self.earlier)
        data.note("ratio", ratio)
        if self.ratio_cap is not None:
            ratio = np.clip(ratio, 1 - self.ratio_cap, 1 + self.ratio_cap)
            data.note("capped_ratio", ratio)
        cut = _biomass_safeguard(data, self.safeguard, 1)
        return _base(data, previous_tac, self.catch_years) * ratio * cut * self.multiplier


@register_procedure("harvest_rate", "Constant harvest rate", needs=("surveys", "catches"))
@dataclass(frozen=True)
class ConstantHarvestRate:
    """Takes the same catch for each unit of the surveys, whatever the last TAC was."""

    multiplier: float = _multiplier()
    rate: float = parameter(
        1.0,
        0,
        1000,
        symbol="H",
        label="Target rate",
        help="As a multiple of the mean catch per index on record",
        span=(0, 2),
    )
    recent: int = _years(1, "n₁", "Recent years", "The latest surveys, which are averaged")
    safeguard: float | None = _safeguard()

    tuning: ClassVar = "multiplier"
    equations: ClassVar = (
        ("HR = H × mean of (catch ÷ index) over the record", "It is fixed once, from the real years."),
        _SAFEGUARD,
        ("TAC(y) = I × HR × b × m", "I is the mean index of the last n₁ years."),
    )

    def advise(self, data: Observations, previous_tac: Replicates) -> Replicates:
        level = _mean_of_present(data.index(data.years[-1] - self.recent + 1))
        index = _on_record(data)
        years = data.years_on_record
        catches = data.catches(years.start, years.stop - 1)
        rate = self.rate * _mean_of_present(catches / np.where(index > 1e-12, index, np.nan)[:, None])
        data.note("level", level)
        data.note("catch_per_index", rate)
        return level * rate * _biomass_safeguard(data, self.safeguard, self.recent) * self.multiplier


@lru_cache(maxsize=256)
def _loess_weights(years: tuple[int, ...], neighbours: int) -> Array:
    """Return the matrix that turns the values of these years into a quadratic loess's last three fitted values."""
    rows = []
    for year in years[-3:]:
        gaps = np.subtract(years, year)
        root = np.sqrt(
            np.clip(1 - (np.abs(gaps) / np.sort(np.abs(gaps))[:neighbours][-1]) ** 3, 0, None) ** 3
        )
        rows.append(np.linalg.pinv(np.vander(gaps, 3) * root[:, None])[-1] * root)
    return np.array(rows)


@register_procedure("smoothed_trend", "Smoothed trend")
@dataclass(frozen=True)
class SmoothedTrend:
    """Moves the catch by the yearly change in a smooth curve through the surveys."""

    multiplier: float = _multiplier()
    neighbours: int = parameter(
        9,
        _LEAST_LOESS_YEARS,
        _LONGEST_WINDOW,
        symbol="k",
        label="Years smoothed",
        help="More give a stiffer curve",
        span=(5, 20),
    )
    catch_years: int | None = _catch_years()

    tuning: ClassVar = "multiplier"
    equations: ClassVar = (
        ("Î = loess of the index", "A local quadratic through the nearest k years that have a value."),
        ("r = exp(slope of log Î over its last three values)", "The curve's yearly change."),
        ("TAC(y) = A × r × m", "A is the last TAC, or the mean catch of the last c years."),
    )

    def advise(self, data: Observations, previous_tac: Replicates) -> Replicates:
        index = data.index(data.years[-1] - 2 * self.neighbours)
        years = np.flatnonzero(~np.isnan(index[:, 0]))[-self.neighbours - 2 :]
        # A curve that ended years ago gives no information about this year.
        if len(years) < _LEAST_LOESS_YEARS or years[-1] < len(index) - 3:
            raise NoUsableData
        smooth = _loess_weights(tuple(years - years[-1]), self.neighbours) @ index[years]
        logs = np.log(np.maximum(smooth, _LOWEST_SMOOTH * index[years].mean(axis=0)))
        centred = years[-3:] - years[-3:].mean()
        ratio = np.exp(centred @ logs / (centred @ centred))
        data.note("ratio", ratio)
        return _base(data, previous_tac, self.catch_years) * ratio * self.multiplier
