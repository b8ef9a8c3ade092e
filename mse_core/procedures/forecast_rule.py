"""A shape rule on an assessment, with a short-term forecast to the year of the TAC."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..arrays import TRACE, Replicates
from ..errors import InputError
from ..estimation.forecast import Forecast
from .observations import Observations
from .parameters import choice, parameter
from .registry import register_procedure
from .shapes import Shape

_BISECTIONS = 26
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
    forecast_years: int = parameter(
        1,
        1,
        10,
        symbol="k",
        label="Years forecast",
        help="The TAC is the mean catch of so many years at that F",
        span=(1, 5),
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
        allowed = {"f": ("fmsy", "spr"), "catch": ("fmsy", "spr"), "tac": ("msy",), "harvest_rate": ()}[
            self.gives
        ]
        if self.times not in ("nothing", *allowed):
            raise InputError(
                f"With gives = {self.gives}, times cannot be {self.times}. Allowed: "
                f"{', '.join(('nothing', *allowed))}.",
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
            return (
                self._mean_catch(forecast, np.full_like(status, unit))
                * height
                * last
                / np.clip(status, TRACE, last or TRACE)
            )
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
