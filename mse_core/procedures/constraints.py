"""The last stage of every CMP: how often the TAC is set, and the bounds that it keeps to."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..arrays import Mask, Replicates
from ..errors import InputError
from .observations import DecisionLog, Observations
from .parameters import parameter

_ROUNDING = 1e-9  # so that a change of exactly the smallest size is made
_READINGS = ("status", "level", "estimate")  # what rules note of the stock's level


def cap_parameter() -> Any:
    """A rule with a cap of its own declares it with this too, so that both look and behave alike."""
    return parameter(
        None,
        0,
        1e9,
        symbol="TACmax",
        label="Cap",
        help="The TAC is never higher",
        when_off="none",
        unit="mass",
    )


class Rule(Protocol):
    """A frozen dataclass. It may also have `equations`, `order`, `recorded` and `tuning` as class variables."""

    def advise(self, seen: Observations, previous_tac: Replicates) -> Replicates: ...


@dataclass(frozen=True)
class Constraints:
    """All are off by default. They are applied in the order of their fields."""

    interval: int = parameter(
        1,
        1,
        20,
        symbol="n",
        label="Years between decisions",
        help="The TAC stays the same in between",
        span=(1, 5),
    )
    smoothing: float | None = parameter(
        None,
        0,
        1,
        symbol="Wlast",
        label="Weight on the last TAC",
        help="The new TAC is averaged with the last one",
        span=(0, 0.9),
        when_off="none",
        unit="share",
    )
    delta_up: float | None = parameter(
        None,
        0,
        1,
        symbol="Δ↑",
        label="Largest rise",
        help="From one TAC to the next",
        span=(0, 0.5),
        when_off="none",
        unit="share",
    )
    delta_down: float | None = parameter(
        None,
        0,
        1,
        symbol="Δ↓",
        label="Largest cut",
        help="From one TAC to the next",
        span=(0, 0.5),
        when_off="none",
        unit="share",
    )
    max_change: float | None = parameter(
        None,
        0,
        1,
        symbol="Δmax",
        label="Largest change",
        help="Up or down, from one decision to the next",
        span=(0, 0.5),
        when_off="none",
        unit="share",
    )
    max_step: float | None = parameter(
        None,
        0,
        1e9,
        symbol="Smax",
        label="Largest step",
        help="The largest change, as an amount",
        when_off="none",
        unit="mass",
    )
    waived_below: float | None = parameter(
        None,
        0,
        1e12,
        symbol="Bfree",
        label="Limits waived below",
        help="When the rule's own reading of the stock is lower, the TAC is neither limited nor averaged",
        span=(0, 2),
        when_off="never",
    )
    min_change: float | None = parameter(
        None,
        0,
        1,
        symbol="Δmin",
        label="Smallest change",
        help="A smaller change is not made",
        span=(0, 0.2),
        when_off="none",
        unit="share",
    )
    min_step: float | None = parameter(
        None,
        0,
        1e9,
        symbol="Smin",
        label="Smallest step",
        help="A change of a smaller amount is not made",
        when_off="none",
        unit="mass",
    )
    min_tac: float | None = parameter(
        None,
        0,
        1e9,
        symbol="TACmin",
        label="Floor",
        help="The TAC is never lower",
        when_off="none",
        unit="mass",
    )
    max_tac: float | None = cap_parameter()

    def _waived(self, working: DecisionLog) -> Mask | bool:
        """Where the rule says so, or where its reading of the stock is low."""
        waived = working.notes.get("limits_waived", False)
        if self.waived_below is None or np.all(working.held):
            return waived
        reading = next((working.notes[name] for name in _READINGS if name in working.notes), None)
        if reading is None:
            raise InputError("waived_below needs a rule that reads the stock's level, and this one does not.")
        return waived | (reading < self.waived_below)

    def _limited(self, tac: Replicates, previous_tac: Replicates) -> Replicates:
        if self.smoothing is not None:
            tac = self.smoothing * previous_tac + (1 - self.smoothing) * tac
        # A share of nothing would keep a closed fishery shut for good.
        for share in (self.delta_up, self.max_change):
            if share is not None:
                tac = np.minimum(tac, np.where(previous_tac > 0, previous_tac + share * previous_tac, np.inf))
        for share in (self.delta_down, self.max_change):
            if share is not None:
                tac = np.maximum(tac, previous_tac - share * previous_tac)
        if self.max_step is not None:
            tac = np.clip(tac, previous_tac - self.max_step, previous_tac + self.max_step)
        return tac

    def apply(self, working: DecisionLog, tac: Replicates, previous_tac: Replicates) -> Replicates:
        working.notes["unconstrained_tac"] = tac
        limited, waived = self._limited(tac, previous_tac), self._waived(working)
        if waived is not False:
            # Some rules have Δ limits of their own, which are waived too.
            limited = np.where(waived, np.maximum(working.notes.get("unlimited_tac", tac), 0), limited)
            working.notes["limits_waived"] = np.asarray(waived)
        if self.delta_up is not None or self.delta_down is not None:
            working.notes["limit_bound"] = limited != tac
        tac = limited
        if self.min_change is not None or self.min_step is not None:
            smallest = np.maximum(
                ((self.min_change or 0) - _ROUNDING) * previous_tac, (self.min_step or 0) * (1 - _ROUNDING)
            )
            tac = np.where(np.abs(tac - previous_tac) < smallest, previous_tac, tac)
        if self.min_tac is not None:
            tac = np.maximum(tac, self.min_tac)
        return tac if self.max_tac is None else np.minimum(tac, self.max_tac)


@dataclass(frozen=True)
class Constrained:
    """A rule under constraints. Its first decision is for `first_year`."""

    rule: Rule
    constraints: Constraints
    first_year: int


Procedure = Rule | Constrained
"""What the loop runs. A rule with no constraint switched on stands alone."""


def rule_of(procedure: Procedure) -> Rule:
    return procedure.rule if isinstance(procedure, Constrained) else procedure


def constraints_of(procedure: Procedure) -> Constraints:
    return procedure.constraints if isinstance(procedure, Constrained) else Constraints()


def is_due(procedure: Procedure, year: int) -> bool:
    """Whether the TAC of `year` is a new decision."""
    return (
        not isinstance(procedure, Constrained)
        or (year - procedure.first_year) % procedure.constraints.interval == 0
    )


def setting_of(procedure: Procedure, name: str) -> Any:
    """A rule's own parameter wins over a constraint of the same name."""
    rule = rule_of(procedure)
    return getattr(
        rule if name in getattr(rule, "__dataclass_fields__", ()) else constraints_of(procedure), name
    )
