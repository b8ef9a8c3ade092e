"""The target, slope and combined rules of NAFO SCR 23/035, eqs. 8-16."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..arrays import Replicates
from ..limits import MAX_WINDOW
from .observations import NoUsableData, Observations
from .parameters import parameter, years_parameter
from .registry import register_procedure

SLOPE_YEARS = 5
_FLAT = 1e-12  # so that rounding error cannot choose λ for surveys that are level
Equations = tuple[tuple[str, str], ...]

_PUBLISHED_LIMITS = {"delta_up": 0.1, "delta_down": 0.1}
_LIMIT_EQUATION = (
    "(1 − Δ↓) TAC(y−1) ≤ TAC(y) ≤ (1 + Δ↑) TAC(y−1)",
    "Last, the change from the previous TAC is limited.",
)
_TARGET_EQUATIONS = (
    (
        "J = weighted mean of [ recent index ÷ (α × reference index) ]",
        "Each survey's mean over the last q years is compared with its target. Precise surveys weigh more (1/σ²).",
    ),
    ("Target TAC = TAC(y−1) × [ 1 + γ (J − 1) ]", "Above target the TAC rises; below, it falls."),
)
_SLOPE_EQUATIONS = (
    (
        "m = weighted mean of the slopes of log(index)",
        f"The surveys' trend over the last {SLOPE_YEARS} years: 0.05 is about 5% growth a year.",
    ),
    ("Slope TAC = TAC(y−1) × [ 1 + λ (m − X) ]", "λ↑ applies when the trend is upward, λ↓ otherwise."),
)


@register_procedure("target", "Target rule")
@dataclass(frozen=True)
class TargetRule:
    """Moves the TAC toward the level at which the surveys meet their target."""

    gamma: float = parameter(
        0.15,
        0,
        1,
        symbol="γ",
        label="Response to level",
        help="How strongly the TAC reacts to the surveys' level",
    )
    gamma_down: float | None = parameter(
        None,
        0,
        1,
        symbol="γ↓",
        label="Response below target",
        help="A separate γ for when the surveys are below target",
        when_off="as γ",
    )
    alpha: float = parameter(
        0.972,
        1e-6,
        1e9,
        symbol="α",
        label="Survey target",
        help="The target, as a multiple of the reference years' mean",
        span=(0.5, 1.5),
    )
    window: int = years_parameter(3, "q", "Years averaged", "Recent surveys in the mean", most=MAX_WINDOW)

    tuning: ClassVar = "alpha"
    published_constraints: ClassVar = _PUBLISHED_LIMITS
    order: ClassVar[tuple[str, ...]] = ("gamma", "alpha", "delta_up", "delta_down")
    equations: ClassVar[Equations] = (*_TARGET_EQUATIONS, _LIMIT_EQUATION)

    def advise(self, data: Observations, previous_tac: Replicates) -> Replicates:
        level = data.combined_index(self.window, self.alpha)
        gain = self.gamma if self.gamma_down is None else np.where(level < 1, self.gamma_down, self.gamma)
        tac = previous_tac * (1 + gain * (level - 1))
        data.note("level", level)
        data.note("target_tac", tac)
        return tac


def _trend_response(default: float, symbol: str, label: str, help: str) -> Any:
    return parameter(default, 0, 10, symbol=symbol, label=label, help=help, span=(0, 4))


@register_procedure("slope", "Slope rule")
@dataclass(frozen=True)
class SlopeRule:
    """Moves the TAC with the surveys' recent trend."""

    lambda_up: float = _trend_response(
        1.0, "λ↑", "Response to a rise", "How strongly the TAC follows rising surveys"
    )
    lambda_down: float = _trend_response(
        2.0, "λ↓", "Response to a fall", "How strongly the TAC follows falling surveys"
    )
    x: float = parameter(
        -0.0056,
        -0.5,
        0.5,
        symbol="X",
        label="Neutral trend",
        help="The survey trend at which the TAC does not change",
        span=(-0.04, 0.04),
    )

    tuning: ClassVar = "x"
    published_constraints: ClassVar = _PUBLISHED_LIMITS
    order: ClassVar[tuple[str, ...]] = ("lambda_up", "lambda_down", "delta_up", "delta_down")
    equations: ClassVar[Equations] = (*_SLOPE_EQUATIONS, _LIMIT_EQUATION)

    def advise(self, data: Observations, previous_tac: Replicates) -> Replicates:
        slope = data.trend(SLOPE_YEARS)
        gain = np.where(slope > _FLAT, self.lambda_up, self.lambda_down)
        tac = previous_tac * (1 + gain * (slope - self.x))
        data.note("slope", slope)
        data.note("slope_tac", tac)
        return tac


@register_procedure("combined", "Combined rule")
@dataclass(frozen=True)
class CombinedRule(TargetRule, SlopeRule):
    """Averages the target and slope rules, so the TAC follows both the surveys' level and their trend."""

    mu: float = parameter(
        1.0,
        0.5,
        1.5,
        symbol="μ",
        label="Overall tuning",
        help="Scales every year's TAC; lower is more cautious",
        span=(0.9, 1.1),
    )

    tuning: ClassVar = "mu"
    order: ClassVar[tuple[str, ...]] = (
        "gamma",
        "mu",
        "lambda_up",
        "lambda_down",
        "delta_up",
        "delta_down",
        "alpha",
    )
    equations: ClassVar[Equations] = (
        *_TARGET_EQUATIONS,
        *_SLOPE_EQUATIONS,
        ("TAC(y) = μ × (Target TAC + Slope TAC) ÷ 2", "The two are averaged, then tuned."),
        _LIMIT_EQUATION,
    )

    def advise(self, data: Observations, previous_tac: Replicates) -> Replicates:
        advised = []
        for half in (TargetRule, SlopeRule):
            with suppress(NoUsableData):
                advised.append(half.advise(self, data, previous_tac))
        if not advised:
            raise NoUsableData
        # A half with no usable survey gives the previous TAC.
        mean = (advised[0] + (advised[1] if len(advised) == 2 else previous_tac)) / 2
        data.note("mean_tac", mean)
        return self.mu * mean
