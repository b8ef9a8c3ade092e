"""A hockey-stick rule on an estimate of spawning biomass."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..arrays import Replicates
from .observations import Observations
from .parameters import parameter
from .registry import register_procedure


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

    def advise(self, seen: Observations, previous_tac: Replicates) -> Replicates:
        spawners = seen.biomass_estimate()
        f = self.f_target * np.minimum(spawners / max(self.trigger, 1e-9), 1)
        seen.note("estimate", spawners)
        seen.note("intended_f", f)
        seen.working.published_limits_waived = spawners < self.trigger
        return seen.catch_at(f)
