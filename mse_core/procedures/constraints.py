"""The last stage of every CMP: how often the TAC is set, and the bounds that it keeps to."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..arrays import Replicates
from .observations import Observations
from .parameters import parameter

_ROUNDING = 1e-9  # so that a change of exactly the smallest size is made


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

    def apply(self, seen: Observations, tac: Replicates, previous_tac: Replicates) -> Replicates:
        seen.note("unconstrained_tac", tac)
        if self.max_change is not None:
            # A limit on the change from a closure would keep the fishery shut for good.
            most = np.where(previous_tac > 0, self.max_change * previous_tac, np.inf)
            tac = np.clip(tac, previous_tac - most, previous_tac + most)
        if self.min_change is not None:
            is_small = np.abs(tac - previous_tac) < (self.min_change - _ROUNDING) * previous_tac
            tac = np.where(is_small, previous_tac, tac)
        if self.min_tac is not None:
            tac = np.maximum(tac, self.min_tac)
        return tac if self.max_tac is None else np.minimum(tac, self.max_tac)


@dataclass(frozen=True)
class Constrained:
    """A rule under constraints. Its first decision is for `first_year`."""

    rule: Rule
    constraints: Constraints
    first_year: int

    def is_due(self, year: int) -> bool:
        return (year - self.first_year) % self.constraints.interval == 0


Procedure = Rule | Constrained
"""What the loop runs. A rule with no constraint switched on stands alone."""


def rule_of(procedure: Procedure) -> Rule:
    return procedure.rule if isinstance(procedure, Constrained) else procedure


def constraints_of(procedure: Procedure) -> Constraints:
    return procedure.constraints if isinstance(procedure, Constrained) else Constraints()


def setting_of(procedure: Procedure, name: str) -> Any:
    """A rule's own parameter wins over a constraint of the same name."""
    rule = rule_of(procedure)
    return getattr(
        rule if name in getattr(rule, "__dataclass_fields__", ()) else constraints_of(procedure), name
    )
