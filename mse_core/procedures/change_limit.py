"""The cap on how far a TAC may move in one year."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Replicates
from .observations import Observations
from .parameters import parameter

LIMIT_EQUATION = (
    "(1 − Δ↓) TAC(y−1) ≤ TAC(y) ≤ (1 + Δ↑) TAC(y−1)",
    "Last, the change from the previous TAC is limited.",
)


@dataclass(frozen=True)
class ChangeLimit:
    delta_up: float = parameter(
        0.1,
        0,
        1,
        symbol="Δ↑",
        label="Largest rise",
        help="From one TAC to the next",
        unit="share",
        span=(0, 0.5),
    )
    delta_down: float = parameter(
        0.1,
        0,
        1,
        symbol="Δ↓",
        label="Largest cut",
        help="From one TAC to the next",
        unit="share",
        span=(0, 0.5),
    )

    def limit(self, seen: Observations, tac: Replicates, previous_tac: Replicates) -> Replicates:
        """SCR 23/035, eq. 8, with its third condition the right way round."""
        lowest, highest = previous_tac * (1 - self.delta_down), previous_tac * (1 + self.delta_up)
        limited = np.minimum(np.maximum(tac, lowest), highest)
        seen.note("unlimited_tac", tac)
        seen.note("lowest_tac", lowest)
        seen.note("highest_tac", highest)
        seen.note("limit_bound", limited != tac)
        return limited
