"""Rules that are defined by breakpoints. The x is a stock indicator, and the y is a TAC, harvest rate or F."""

from dataclasses import dataclass, make_dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ..arrays import TRACE, Array, Replicates
from ..errors import InputError
from ..estimation.forecast import Forecast
from ..estimation.production import ProductionData, ProductionModel, fit_production
from ..limits import MAX_POINTS
from ..numerals import round_significant
from .observations import NoUsableData, Observations
from .parameters import choice, parameter, years_parameter
from .registry import register_procedure

_LARGEST = 1e12
POINT_NAMES = tuple(f"{axis}{number}" for number in range(1, MAX_POINTS + 1) for axis in "xy")


def _coordinate(name: str) -> Any:
    label = f"Point {name[1:]}: {'stock' if name[0] == 'x' else 'fishing'}"
    return parameter(None, 0, _LARGEST, symbol=name, label=label, span=(0, 2), when_off="none")


_Points: Any = make_dataclass(
    "_Points", [(name, "float | None", _coordinate(name)) for name in POINT_NAMES], frozen=True
)


@dataclass(frozen=True)
class Shape(_Points):
    """A line through breakpoints. It is flat beyond both ends, and two points with the same x make a jump."""

    scale: float = parameter(
        1.0,
        0,
        _LARGEST,
        symbol="μ",
        label="Tuning multiplier",
        help="Multiplies the whole shape",
        span=(0, 2),
    )
    leaf: float = parameter(
        0.5,
        0.01,
        0.99,
        symbol="h",
        label="Bend of the leaf",
        help="How far along a slope it is half way up: 0.5 is straight, and more is more cautious",
    )
    join: str = choice("lines", "steps")

    tuning: ClassVar = "scale"
    order: ClassVar[tuple[str, ...]] = ("scale", "leaf")
    hidden_unless_set: ClassVar[tuple[str, ...]] = ("leaf", *POINT_NAMES)

    def __post_init__(self) -> None:
        for number in range(1, MAX_POINTS + 1):
            if (getattr(self, f"x{number}") is None) != (getattr(self, f"y{number}") is None):
                raise InputError(
                    f"Point {number} of the rule needs both x{number} and y{number}, or neither.",
                    code="incomplete-point",
                )
        if not self.points:
            raise InputError(
                "The rule needs at least one point, such as points = [[0, 0], [1, 1]].", code="no-points"
            )

    @cached_property
    def points(self) -> dict[int, tuple[float, float]]:
        """The (x, y) of each point by its number, from left to right."""
        given = {
            number: (getattr(self, f"x{number}"), getattr(self, f"y{number}"))
            for number in range(1, MAX_POINTS + 1)
        }
        return dict(
            sorted((item for item in given.items() if item[1][0] is not None), key=lambda item: item[1][0])
        )

    @property
    def axes(self) -> tuple[str, str]:
        """The titles of x and y. {mass} and {ssb} are placeholders for the case's units."""
        raise NotImplementedError

    def height(self, indicator: Array) -> Array:
        """Return the shape's y, before the tuning multiplier."""
        xs, ys = np.array(list(self.points.values())).T
        if self.join == "lines" and self.leaf == 0.5 and np.diff(xs).all():
            return np.asarray(np.interp(indicator, xs, ys))
        left = np.maximum(np.searchsorted(xs, indicator, "right") - 1, 0)
        if self.join == "steps":
            return np.asarray(ys[left])
        right = np.minimum(left + 1, len(xs) - 1)
        width = xs[right] - xs[left]
        along = np.clip((indicator - xs[left]) / np.where(width > 0, width, np.inf), 0, 1)
        risen = along * (1 - self.leaf) / (along * (1 - self.leaf) + self.leaf * (1 - along))
        return np.asarray(ys[left] + (ys[right] - ys[left]) * risen)

    def response(self, data: Observations, indicator: Replicates) -> Replicates:
        """Return the shape's y times the tuning multiplier, and note both it and the indicator."""
        result = self.scale * self.height(indicator)
        data.note("status", indicator)
        data.note("response", result)
        return result

    def slider_spans(self) -> dict[str, tuple[float, float]]:
        """Return the slider ranges that depend on the shape's size. Each runs from 0 to twice its value."""
        widest, tallest = np.max(list(self.points.values()), axis=0)
        sizes = {name: widest if name[0] == "x" else tallest for name in POINT_NAMES}
        sizes |= {"scale": self.scale, "waived_below": widest}
        return {name: (0, min(round_significant(2 * size, 2) or 1, _LARGEST)) for name, size in sizes.items()}


_BISECTIONS = 26
_TIMES_ALLOWED = {"f": ("fmsy", "spr"), "catch": ("fmsy", "spr"), "tac": ("msy",), "harvest_rate": ()}
_OVER_NAMES = {
    "ssb_trigger": "Btrigger",
    "ssb_lim": "Blim",
    "ssb_msy": "BMSY",
    "bmsy": "BMSY",
    "ssb_unfished": "B0",
}


@register_procedure("assessed_shape", "Shape on an assessment", needs=("assessment",))
@dataclass(frozen=True)
class AssessedShape(Shape):
    """Sets F, a harvest rate or the TAC from a line, according to the stock that an assessment forecasts."""

    spr: float = parameter(
        0.4,
        0.05,
        0.95,
        symbol="SPR",
        label="Spawning potential",
        help="The share of unfished spawners per recruit that F aims at",
        span=(0.2, 0.7),
        unit="share",
    )
    forecast_years: int = years_parameter(
        1, "k", "Years forecast", "The TAC is the mean catch of so many years at that F", most=10
    )
    reads: str = choice("ssb", "exploitable_biomass")
    over: str = choice("nothing", *_OVER_NAMES, "spr")
    gives: str = choice("f", "harvest_rate", "tac", "catch")
    times: str = choice("nothing", "fmsy", "spr", "msy")
    intermediate: str = choice("tac", "f")
    spawners: str = choice("at_recent_f", "after_catch")

    order: ClassVar[tuple[str, ...]] = ("scale", "leaf", "spr", "forecast_years")
    hidden_unless_set: ClassVar[tuple[str, ...]] = (*Shape.hidden_unless_set, "spr", "forecast_years")
    recorded: ClassVar = ("assessed_ssb",)
    equations: ClassVar = (
        (
            "N̂ = true survivors × bias × error at age",
            "The assessment lags: it has no data from the TAC's year, or from just before it.",
        ),
        (
            "N̂ is projected to the TAC's year",
            "The years in between take their TAC, or the recent F. Unseen recruits are a recent mean.",
        ),
        (
            "y = μ × shape(x)",
            "x is the forecast stock over a reference point, and y is F, a harvest rate or the TAC.",
        ),
        ("TAC(y) = forecast catch at that F", "With average weights and selectivity."),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        allowed = ("nothing", *_TIMES_ALLOWED[self.gives])
        if self.times not in allowed:
            raise InputError(
                f"With gives = {self.gives}, times cannot be {self.times}. Allowed: {', '.join(allowed)}.",
                code="incompatible-choices",
            )
        if self.over != "nothing" and (self.over == "bmsy") != (self.reads == "exploitable_biomass"):
            raise InputError(
                "Use over = bmsy with exploitable biomass, and the other reference points with SSB.",
                code="incompatible-choices",
            )

    @property
    def axes(self) -> tuple[str, str]:
        stock = "SSB" if self.reads == "ssb" else "Exploitable biomass"
        spr = f"{100 * self.spr:.3g}%"
        over = _OVER_NAMES.get(self.over, f"B{spr}")
        unit = "{ssb}" if self.reads == "ssb" else "{mass}"
        times = {"nothing": "", "fmsy": "FMSY", "spr": f"F{spr}", "msy": "MSY"}[self.times]
        gives = {
            "f": f"F over {times}" if times else "F",
            "harvest_rate": "Share of the exploitable biomass",
            "tac": "TAC over MSY" if times else "TAC ({mass})",
            "catch": f"TAC over the catch at {times or 'F = 1'} of a stock at the last point",
        }
        return f"{stock} ({unit})" if self.over == "nothing" else f"{stock} over {over}", gives[self.gives]

    def _reference(self, data: Observations, name: str, is_f: bool) -> Replicates | float:
        if name == "spr":
            return data.at_spr(self.spr)[0 if is_f else 1]
        return 1.0 if name == "nothing" else data.level(name)

    def _mean_catch(self, forecast: Forecast, fbar: Replicates) -> Replicates:
        catches = [forecast.catch_at(fbar)]
        for _ in range(self.forecast_years - 1):
            forecast = forecast.after_f(fbar)
            catches.append(forecast.catch_at(fbar))
        return sum(catches[1:], catches[0]) / len(catches)

    def _tac(self, forecast: Forecast, status: Replicates, unit: Replicates | float) -> Replicates:
        """Return the TAC at this status. `unit` is the F or the TAC that a y of 1 means."""
        height = self.scale * self.height(status)
        if self.gives == "f":
            return self._mean_catch(forecast, unit * height)
        if self.gives == "catch":
            # As in the 40-10 rule, the catch is linear in the status, so F is not.
            last = max(x for x, _ in self.points.values())
            catch = self._mean_catch(forecast, np.full_like(status, unit))
            return catch * height * last / np.clip(status, TRACE, last or TRACE)
        return unit * height * (forecast.exploitable_biomass() if self.gives == "harvest_rate" else 1.0)

    def _ssb_after_catch(
        self, forecast: Forecast, over: Replicates | float, unit: Replicates | float
    ) -> Replicates:
        """Return the SSB that remains after the catch that the rule sets for that same SSB.

        A shape can jump, so F is found by bisection.
        """
        low = np.zeros(forecast.numbers.shape[1])
        width = forecast.parameters.fleets.max_f
        for _ in range(_BISECTIONS):
            width = width / 2
            trial = low + width
            status = forecast.ssb(trial) / over
            if self.gives == "f" and self.forecast_years == 1:
                is_allowed = trial <= unit * self.scale * self.height(status)
            else:
                is_allowed = forecast.catch_at(trial) <= self._tac(forecast, status, unit)
            low = np.where(is_allowed, trial, low)
        return forecast.ssb(low)

    def advise(self, data: Observations, previous_tac: Replicates) -> Replicates:
        forecast = data.forecast(self.intermediate)
        over = self._reference(data, self.over, is_f=False)
        unit = self._reference(data, self.times, is_f=True)
        ssb = forecast.ssb()
        if forecast.is_given and self.reads != "ssb":
            forecast = forecast.scaled(ssb / forecast.exploitable_biomass())
            ssb = forecast.ssb()
        elif (
            self.spawners == "after_catch"
            and not forecast.is_given
            and forecast.parameters.is_fished_before_spawning
        ):
            ssb = self._ssb_after_catch(forecast, over, unit)
        data.note("assessed_ssb", ssb)
        if self.gives == "harvest_rate":
            data.note("assessed_biomass", forecast.exploitable_biomass())
        if not forecast.is_given:
            data.note("assumed_recruits", forecast.numbers[0])
        status = (ssb if self.reads == "ssb" else forecast.exploitable_biomass()) / over
        response = self.response(data, status)
        if self.gives == "f":
            data.note("intended_f", unit * response)
        return self._tac(forecast, status, unit)


FEWEST_YEARS = 5  # with both a survey and a catch
MOST_YEARS_ON_RECORD = 30  # productivity changes, and old years slow every fit
_LAST_FIT = "production fit"


def _fit_inputs(data: Observations) -> ProductionData:
    """Return the catches and surveys, from the first surveyed year after which no catch is missing."""
    first = max(data.years.start, data.years_on_record.stop - MOST_YEARS_ON_RECORD)
    catches = data.catches(first)
    indices = np.stack([data.survey(name, first) for name in data.surveys], axis=1)
    present = ~np.isnan(indices[..., 0])
    # A zero on record has no logarithm. A simulated value is never zero.
    on_record = max(data.years_on_record.stop - first, 0)
    present[:on_record] &= indices[:on_record, :, 0] > 1e-12
    unbroken = np.logical_and.accumulate(~np.isnan(catches[::-1, 0]))[::-1]
    surveyed = np.flatnonzero(present.any(axis=1) & unbroken)
    if len(surveyed) < FEWEST_YEARS:
        raise NoUsableData
    kept = slice(surveyed[0], None)
    logs = np.log(np.where(present[kept, :, None], indices[kept], 1))
    return ProductionData(catches[kept], logs, present[kept], np.array(list(data.surveys.values())))


@register_procedure("production_shape", "Shape on a production model", needs=("surveys", "catches"))
@dataclass(frozen=True)
class ProductionShape(Shape):
    """Fits a production model to the catches and surveys, and sets F from a line according to its estimate."""

    shape: float = parameter(
        2.0,
        1,
        5,
        symbol="nPT",
        label="Shape of production",
        help="2 is Schaefer's model and 1 is Fox's",
        span=(1, 3),
    )
    prior_fmsy: float = parameter(
        0.2,
        0.005,
        1.5,
        symbol="F̃",
        label="Prior for FMSY",
        help="As MSY over BMSY, before the data are seen",
        span=(0.02, 0.6),
    )
    prior_sd: float = parameter(
        0.5, 0.01, 10, symbol="σF", label="Width of that prior", help="On the log scale", span=(0.1, 2)
    )
    prior_start: float = parameter(
        1.0,
        0.01,
        5,
        symbol="x̃",
        label="Prior for the first stock",
        help="Over BMSY, in the first year that is fitted",
        span=(0.2, 2),
    )
    gives: str = choice("f", "tac")

    order: ClassVar[tuple[str, ...]] = ("scale", "shape", "prior_fmsy", "prior_sd", "prior_start", "leaf")
    recorded: ClassVar = ("fitted_status", "fitted_msy")
    equations: ClassVar = (
        (
            "B(y+1) = B(y) + production(B(y)) − C(y)",
            "Fitted to the catches and surveys that are known, at each decision.",
        ),
        ("x = B ÷ BMSY at the start of the TAC's year", "The years since the data end take their TACs."),
        ("TAC(y) = μ × shape(x) × FMSY × B", "Where the fit fails, the previous TAC is kept."),
    )

    @property
    def axes(self) -> tuple[str, str]:
        return "Fitted biomass over BMSY", "F over FMSY" if self.gives == "f" else "TAC over MSY"

    def advise(self, data: Observations, previous_tac: Replicates) -> Replicates:
        model = ProductionModel(self.shape, self.prior_fmsy, self.prior_sd, self.prior_start)
        fit = data.state[_LAST_FIT] = fit_production(_fit_inputs(data), model, data.state.get(_LAST_FIT))
        for year in range(data.years.stop, data.year):
            fit = fit.after(model, data.expected_catch(year))
        data.note("fitted_msy", fit.msy)
        data.note("fitted_fmsy", fit.fmsy)
        data.note("fitted_status", fit.status)
        data.note("fit_failed", fit.failed)
        data.hold(fit.failed)
        return self.response(data, fit.status) * fit.msy * (fit.status if self.gives == "f" else 1.0)
