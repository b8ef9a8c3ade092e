"""Reference rules, which ignore the data. Other rules are compared with them."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..arrays import Replicates
from .observations import Observations
from .parameters import mass_parameter
from .procedure import Procedure
from .registry import register_procedure


@register_procedure("constant_catch", "Constant catch", needs=())
@dataclass(frozen=True)
class ConstantCatch:
    """Sets the same TAC every year, whatever happens to the stock."""

    catch: float = mass_parameter(0.0, "C", "Yearly catch", "The TAC in every year")

    takes_delta_limits: ClassVar = False
    equations: ClassVar = (("TAC(y) = C", "Nothing that is observed changes it."),)

    def advise(self, data: Observations, previous_tac: Replicates) -> Replicates:
        return np.full_like(previous_tac, self.catch)


@register_procedure("no_fishing", "No fishing", needs=())
@dataclass(frozen=True)
class NoFishing:
    """Closes the fishery, to show the most that the stock could do."""

    takes_delta_limits: ClassVar = False
    equations: ClassVar = (("TAC(y) = 0", "Catches that were already fixed are still taken."),)

    def advise(self, data: Observations, previous_tac: Replicates) -> Replicates:
        return np.zeros_like(previous_tac)


NO_FISHING = Procedure(NoFishing())
