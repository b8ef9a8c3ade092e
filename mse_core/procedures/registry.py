"""The procedures that exist, and how the loop and the advice page call one."""

import dataclasses
import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from traceback import extract_tb
from typing import Literal, TypeVar, get_args

import numpy as np

from ..arrays import Mask, Replicates
from ..errors import InputError, unknown
from .block import Block
from .constraints import Constrained, Procedure, Rule, rule_of
from .observations import NoUsableData, Observations

Need = Literal["surveys", "estimate", "temperature", "assessment", "catches"]
# Far above any fishery, and low enough that a runaway TAC never overflows.
LARGEST_TAC = 1e15


@dataclass(frozen=True)
class RuleType:
    """`edition` is the declared version with a digest of the code as it was loaded; "" if none is declared."""

    rule: type
    name: str
    needs: tuple[Need, ...]
    edition: str = ""

    @property
    def is_built_in(self) -> bool:
        return self.rule.__module__.startswith(f"{__package__}.")

    @property
    def is_reference_rule(self) -> bool:
        """Whether it is there only to measure other rules against."""
        return self.is_built_in and not self.needs


RULE_TYPES: dict[str, RuleType] = {}
_NEEDS = "_registered_needs"
RuleClass = TypeVar("RuleClass", bound=type)


def _source_digest(rule: type) -> str:
    """Of the files that hold the rule's methods. A rule typed at a prompt has none."""
    methods = (each for base in rule.__mro__ for each in vars(base).values() if inspect.isfunction(each))
    digest = hashlib.sha256()
    for file in sorted({method.__code__.co_filename for method in methods}):
        with suppress(OSError):
            digest.update(Path(file).read_bytes())
    return digest.hexdigest()


def register_procedure(
    id: str, name: str, needs: tuple[Need, ...] = ("surveys",), *, version: str | int | None = None
) -> Callable[[RuleClass], RuleClass]:
    """Class decorator that offers a procedure in every case that has the data it `needs`.

    A rule may depend on anything in Python, so its results are not kept for another run. Giving a `version`
    promises that it changes whenever the rule's behaviour does: results are then cached, and sweeps resume.
    `id` chooses it in flags, links and studies, and `name` is shown on pages and in reports.
    """
    if isinstance(needs, str):
        needs = (needs,)
    if strangers := set(needs) - set(get_args(Need)):
        raise unknown(f"need of procedure {id!r}:", min(strangers), get_args(Need))

    def register(rule: RuleClass) -> RuleClass:
        if not dataclasses.is_dataclass(rule) or not hasattr(rule, "advise"):
            raise InputError(f"Procedure {id!r} must be a dataclass with an advise method.")
        if id in RULE_TYPES and RULE_TYPES[id].is_built_in and not issubclass(RULE_TYPES[id].rule, Block):
            raise InputError(f"{id!r} is the id of a built-in procedure; choose another.")
        edition = "" if version is None else f"{version} {_source_digest(rule)}"
        RULE_TYPES[id] = RuleType(rule, name, needs, edition)
        setattr(rule, _NEEDS, needs)  # on the class, so that it travels with the rule to a worker
        return rule

    return register


def needs_of_rule(rule: Rule | type) -> tuple[Need, ...]:
    return getattr(rule, _NEEDS, ())


def decide(
    procedure: Procedure, seen: Observations, previous_tac: Replicates
) -> tuple[Replicates, Mask | bool]:
    """The TAC, and where it was held at its previous value for want of data."""
    working = seen.working
    tac, is_held = _ask(rule_of(procedure), seen, previous_tac)
    if is_held:
        working.held = True
    elif working.held is not False:
        tac = np.where(working.held, previous_tac, tac)
    if isinstance(procedure, Constrained):
        tac = procedure.constraints.apply(working, tac, previous_tac)
    return tac, working.held


def _ask(rule: Rule, seen: Observations, previous_tac: Replicates) -> tuple[Replicates, bool]:
    name = type(rule).__name__
    try:
        tac = np.asarray(rule.advise(seen, previous_tac.copy()), dtype=float)
    except NoUsableData:
        return previous_tac, True
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # Users write rules, so a fault in one is bad input.
        line = next((f for f in extract_tb(error.__traceback__) if f.name == "advise"), None)
        place = f" at line {line.lineno} of {Path(line.filename).name}" if line else ""
        raise InputError(f"{name} failed{place} with {type(error).__name__}: {error}") from error
    if tac.shape not in ((), previous_tac.shape):
        raise InputError(f"{name} must advise one TAC, or one for each replicate, not {tac.shape}.")
    if not np.isfinite(tac).all():
        raise InputError(f"{name} advised a TAC for {seen.year} that is not a number.")
    return np.minimum(np.maximum(tac, np.zeros_like(previous_tac)), LARGEST_TAC), False
