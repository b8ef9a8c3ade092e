"""The procedures that exist, and how the loop and the advice page call one."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol, TypeVar

import numpy as np

from ..arrays import Replicates
from ..errors import InputError
from .observations import NoUsableData, Observations

Need = Literal["surveys", "estimate", "temperature"]
# Far above any fishery, and low enough that a runaway TAC never overflows.
LARGEST_TAC = 1e15


class Procedure(Protocol):
    """A frozen dataclass. It may also have `equations`, `order` and `recorded` as class variables."""

    def advise(self, seen: Observations, previous_tac: Replicates) -> Replicates: ...


@dataclass(frozen=True)
class Family:
    rule: type
    name: str
    needs: tuple[Need, ...]

    @property
    def is_built_in(self) -> bool:
        return self.rule.__module__.startswith(f"{__package__}.")


FAMILIES: dict[str, Family] = {}
Rule = TypeVar("Rule", bound=type)


def register_procedure(id: str, name: str, needs: tuple[Need, ...] = ("surveys",)) -> Callable[[Rule], Rule]:
    """Class decorator that offers a procedure in every case that has the data it `needs`."""

    def register(rule: Rule) -> Rule:
        if not dataclasses.is_dataclass(rule) or not hasattr(rule, "advise"):
            raise InputError(f"Procedure {id!r} must be a dataclass with an advise method.")
        if id in FAMILIES and FAMILIES[id].is_built_in:
            raise InputError(f"{id!r} is the id of a built-in procedure; choose another.")
        FAMILIES[id] = Family(rule, name, needs)
        return rule

    return register


def decide(procedure: Procedure, seen: Observations, previous_tac: Replicates) -> tuple[Replicates, bool]:
    """The TAC, and whether it was held at its previous value for want of data."""
    try:
        tac = procedure.advise(seen, previous_tac)
    except NoUsableData:
        return previous_tac, True
    if not np.isfinite(tac).all():
        raise InputError(f"{type(procedure).__name__} advised a TAC for {seen.year} that is not a number.")
    return np.minimum(np.maximum(tac, np.zeros_like(previous_tac)), LARGEST_TAC), False
