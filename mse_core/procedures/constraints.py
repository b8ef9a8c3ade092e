"""The constraints that follow every harvest rule.

Where two of them disagree, the one that is higher in this list wins. They are applied from the bottom up.

1. The cap, `max_tac`.
2. The floor, `min_tac`.
3. The `interval`: between decisions, the TAC does not change.
4. The smallest change, `min_change` and `min_step`.
5. The waiver, `waived_below` or a rule's safeguard. It switches off 6 and 7.
6. The largest change, `delta_up`, `delta_down`, `max_change` and `max_step`.
7. The `smoothing`.
8. The rule's advice, which may be a closure, or the previous TAC if the rule had no usable data.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Mask, Replicates
from ..errors import InputError
from .observations import DecisionLog
from .parameters import mass_parameter, parameter, share_parameter, years_parameter

DELTA_LIMITS = ("delta_up", "delta_down")
_ROUNDING = 1e-9  # so that a change of exactly the smallest size is made
_STOCK_INDICATORS = ("status", "level", "estimate")  # the names under which rules note the stock's level


def _limit_shares(
    tac: Replicates, previous_tac: Replicates, up: float | None, down: float | None
) -> Replicates:
    """Limit the change to shares of the previous TAC (NAFO SCR 23/035, eq. 8, with its third condition corrected)."""
    if up is not None:
        # A share of zero is zero, so this limit would never let a closed fishery reopen.
        tac = np.where(previous_tac > 0, np.minimum(tac, previous_tac * (1 + up)), tac)
    return tac if down is None else np.maximum(tac, previous_tac * (1 - down))


def _share(symbol: str, label: str, help: str, slider_end: float = 0.5) -> Any:
    return share_parameter(None, symbol, label, help, slider_end, when_off="none")


def _amount(symbol: str, label: str, help: str) -> Any:
    return mass_parameter(None, symbol, label, help, when_off="none")


@dataclass(frozen=True)
class Constraints:
    """The limits on a CMP's TAC. All are off by default. Amounts are in the case's unit of mass."""

    interval: int = years_parameter(
        1, "n", "Years between decisions", "The TAC stays the same in between", most=20
    )
    smoothing: float | None = _share(
        "Wlast", "Weight on the last TAC", "The new TAC is averaged with the last one", 0.9
    )
    delta_up: float | None = _share("Δ↑", "Largest rise", "From one TAC to the next")
    delta_down: float | None = _share("Δ↓", "Largest cut", "From one TAC to the next")
    max_change: float | None = _share("Δmax", "Largest change", "Up or down, from one decision to the next")
    max_step: float | None = _amount("Smax", "Largest step", "The largest change, as an amount")
    waived_below: float | None = parameter(
        None,
        0,
        1e12,
        symbol="Bfree",
        label="Limits waived below",
        help="When the rule's stock indicator is lower, the TAC is neither limited nor averaged",
        span=(0, 2),
        when_off="never",
    )
    min_change: float | None = _share("Δmin", "Smallest change", "A smaller change is not made", 0.2)
    min_step: float | None = _amount("Smin", "Smallest step", "A change of a smaller amount is not made")
    min_tac: float | None = _amount("TACmin", "Floor", "The TAC is never lower")
    max_tac: float | None = _amount("TACmax", "Cap", "The TAC is never higher")

    def apply_published(self, log: DecisionLog, tac: Replicates, previous_tac: Replicates) -> Replicates:
        """Apply the Δ limits and the cap of a rule's published definition, to give the TAC of that source."""
        if self.delta_up is not None and self.delta_down is not None:
            limited = _limit_shares(tac, previous_tac, self.delta_up, self.delta_down)
            limited = np.where(log.published_limits_waived, tac, limited)
            log.notes["unlimited_tac"] = tac
            log.notes["lowest_tac"] = previous_tac * (1 - self.delta_down)
            log.notes["highest_tac"] = previous_tac * (1 + self.delta_up)
            log.notes["limit_bound"] = limited != tac
            tac = limited
        return self.bound(tac)

    def limit_change(self, log: DecisionLog, tac: Replicates, previous_tac: Replicates) -> Replicates:
        """Apply the constraints on the change from the previous TAC: 7 to 4 in the list above."""
        log.notes["unconstrained_tac"] = tac
        limited = tac
        if self.smoothing is not None:
            limited = self.smoothing * previous_tac + (1 - self.smoothing) * limited
        limited = _limit_shares(limited, previous_tac, self.delta_up, self.delta_down)
        limited = _limit_shares(limited, previous_tac, self.max_change, self.max_change)
        if self.max_step is not None:
            limited = np.clip(limited, previous_tac - self.max_step, previous_tac + self.max_step)
        if (waived := self._waived(log)) is not False:
            # The waiver also undoes the Δ limits of the rule's published definition.
            limited = np.where(waived, np.maximum(log.notes.get("unlimited_tac", tac), 0), limited)
            log.notes["limits_waived"] = np.asarray(waived)
        if self.delta_up is not None or self.delta_down is not None:
            log.notes["limit_bound"] = limited != tac
        if self.min_change is None and self.min_step is None:
            return limited
        smallest = np.maximum(
            ((self.min_change or 0) - _ROUNDING) * previous_tac, (self.min_step or 0) * (1 - _ROUNDING)
        )
        return np.where(np.abs(limited - previous_tac) < smallest, previous_tac, limited)

    def bound(
        self, tac: Replicates, rule_floor: Replicates | None = None, rule_cap: Replicates | None = None
    ) -> Replicates:
        """Apply the floors and then the caps, including any that the rule has in its own formula."""
        for floor in (rule_floor, self.min_tac):
            if floor is not None:
                tac = np.maximum(tac, floor)
        for cap in (rule_cap, self.max_tac):
            if cap is not None:
                tac = np.minimum(tac, cap)
        return tac

    def _waived(self, log: DecisionLog) -> Mask | bool:
        """Return the replicates in which the rule waives the limits, or its stock indicator is low."""
        waived = log.notes.get("limits_waived", False)
        if self.waived_below is None or np.all(log.held):
            return waived
        indicator = next((log.notes[name] for name in _STOCK_INDICATORS if name in log.notes), None)
        if indicator is None and "level" in log.survey_uses:
            return waived  # the combined rule found surveys for its trend, but none for its level
        if indicator is None:
            raise InputError(
                "waived_below needs a rule that reads the stock's level, and this one does not.",
                code="waiver-without-indicator",
            )
        return waived | (indicator < self.waived_below)
