"""Rules on an estimate of this year's biomass: a hockey stick, and the Pacific sardine's harvest guideline.

The guideline, with its OFL and ABC, follows Hurtado-Ferro and Punt, eqs. A.5-A.8.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import ClassVar

import numpy as np

from ..arrays import Replicates
from ..errors import InputError
from .observations import Observations
from .parameters import mass_parameter, parameter, share_parameter
from .registry import register_procedure

TEMPERATURE_YEARS = 3
# The scientific uncertainty that reproduces the paper's Table 3.
BUFFER_SD = 0.39

_GUIDELINE_EQUATIONS = (
    ("HG = DISTRIBUTION × FRACTION × (B − CUTOFF)", "B is the estimate of biomass aged 1 and over."),
    ("OFL = DISTRIBUTION × EMSY(T) × B", "The overfishing limit. T is the mean temperature of three years."),
    (
        f"ABC = OFL × exp({BUFFER_SD} × Φ⁻¹(P*))",
        "The acceptable catch: the OFL less a buffer for uncertainty.",
    ),
    ("TAC = max( min(HG, MAXCAT, ABC), bait floor )", "The lowest of the three applies."),
)


@register_procedure("hockey_stick", "Hockey-stick rule", needs=("estimate",))
@dataclass(frozen=True)
class HockeyStickRule:
    """Fishes at a target F while estimated SSB is above a trigger, and reduces F in proportion below it."""

    f_target: float = parameter(
        0.1,
        0,
        20,
        symbol="Ftarget",
        label="Fishing pressure",
        help="Fishing mortality when the stock is healthy",
        span=(0, 1),
    )
    trigger: float = parameter(
        1.0,
        0,
        1e18,
        symbol="Btrigger",
        label="Trigger SSB",
        help="Below this, F is cut in proportion",
        unit="mass",
    )

    tuning: ClassVar = "f_target"
    published_constraints: ClassVar = {"delta_up": 0.1, "delta_down": 0.1, "max_tac": None}
    equations: ClassVar = (
        ("F = target F × min(1, SSB estimate ÷ trigger)", "The estimate is the true SSB with error."),
        ("TAC(y) = catch at that F", "From the catch equation, on the stock as it was estimated."),
        (
            "(1 − Δ↓) TAC(y−1) ≤ TAC(y) ≤ (1 + Δ↑) TAC(y−1),  TAC(y) ≤ TACmax",
            "The Δ limits apply only above the trigger, so that they do not delay cuts or recovery.",
        ),
    )

    def advise(self, data: Observations, previous_tac: Replicates) -> Replicates:
        spawners = data.biomass_estimate()
        f = self.f_target * np.minimum(spawners / max(self.trigger, 1e-9), 1)
        data.note("estimate", spawners)
        data.note("intended_f", f)
        data.working.published_limits_waived = spawners < self.trigger
        return data.catch_at(f)


def abc_buffer(p_star: float) -> float:
    return math.exp(BUFFER_SD * NormalDist().inv_cdf(p_star))


@dataclass(frozen=True)
class _Guideline:
    cutoff: float = mass_parameter(150.0, "CUTOFF", "Biomass set aside", "No directed fishing below this")
    maxcat: float | None = mass_parameter(
        200.0, "MAXCAT", "Largest catch", "A ceiling on the catch", when_off="none"
    )
    distribution: float = share_parameter(
        1.0, "DISTRIBUTION", "Share", "The part of the stock in managed waters"
    )
    p_star: float | None = parameter(
        0.5,
        0.05,
        0.5,
        symbol="P*",
        label="Overfishing risk",
        help="Sets the ABC below the OFL; 50% is no buffer",
        unit="share",
        when_off="no ABC",
    )
    bait_floor: float = mass_parameter(0.0, "Cmin", "Bait floor", "Taken for live bait even when closed")

    recorded: ClassVar[tuple[str, ...]] = ("ofl",)
    takes_delta_limits: ClassVar = False

    @property
    def tac_bounds(self) -> tuple[float, float | None]:
        """The lowest and the highest TAC that the guideline's formula can give."""
        return self.bait_floor, None if self.maxcat is None else max(self.maxcat, self.bait_floor)

    def _sustainable_rate(self, data: Observations) -> Replicates:
        temperature = data.temperature(TEMPERATURE_YEARS)
        rate = data.sustainable_rate(temperature)
        data.note("mean_temperature", temperature)
        data.note("emsy", rate)
        return rate

    def _catch(self, data: Observations, fraction: Replicates | float, rate: Replicates) -> Replicates:
        biomass = data.biomass_estimate()
        catch = (self.distribution * fraction) * np.maximum(biomass - self.cutoff, 0)
        ofl = self.distribution * rate * biomass
        data.note("estimate", biomass)
        data.note("guideline", catch)
        data.note("ofl", ofl)
        if self.maxcat is not None:
            catch = np.minimum(catch, self.maxcat)
        if self.p_star is not None:
            abc = abc_buffer(self.p_star) * ofl
            data.note("abc", abc)
            catch = np.minimum(catch, abc)
        return np.maximum(catch, self.bait_floor)


@register_procedure("fixed_fraction", "Fixed-fraction guideline", needs=("estimate", "temperature"))
@dataclass(frozen=True)
class FixedFraction(_Guideline):
    """Takes a fixed share of the biomass above a cutoff."""

    fraction: float = share_parameter(
        0.15, "FRACTION", "Harvest rate", "Share taken above the cutoff", slider_end=0.6
    )

    order: ClassVar = ("fraction",)
    equations: ClassVar = _GUIDELINE_EQUATIONS

    def advise(self, data: Observations, previous_tac: Replicates) -> Replicates:
        return self._catch(data, self.fraction, self._sustainable_rate(data))


@register_procedure("temperature_fraction", "Temperature guideline", needs=("estimate", "temperature"))
@dataclass(frozen=True)
class TemperatureFraction(_Guideline):
    """Takes a share of the biomass above a cutoff: more in warm years, when sardine are productive."""

    fraction_max: float = share_parameter(
        0.15, "FRACTION↑", "Warm-year rate", "The most that FRACTION can be", slider_end=0.4
    )
    fraction_min: float = share_parameter(
        0.05, "FRACTION↓", "Cold-year rate", "The least that FRACTION can be", slider_end=0.4
    )

    order: ClassVar = ("fraction_max", "fraction_min")
    recorded: ClassVar = ("ofl", "fraction", "fraction_at_min", "fraction_at_max")
    equations: ClassVar = (
        ("FRACTION = EMSY(T), kept between its two bounds", "The sustainable rate rises with temperature."),
        *_GUIDELINE_EQUATIONS,
    )

    def __post_init__(self) -> None:
        if self.fraction_min > self.fraction_max:
            raise InputError(
                f"fraction_min ({self.fraction_min:g}) must not be above fraction_max ({self.fraction_max:g}).",
                code="fractions-out-of-order",
            )

    def advise(self, data: Observations, previous_tac: Replicates) -> Replicates:
        rate = self._sustainable_rate(data)
        fraction = np.minimum(np.maximum(rate, self.fraction_min), self.fraction_max)
        data.note("fraction", fraction)
        data.note("fraction_at_min", rate <= self.fraction_min)
        data.note("fraction_at_max", rate >= self.fraction_max)
        return self._catch(data, fraction, rate)
