"""A management procedure: a harvest rule, followed by constraints. Every CMP has this form."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from traceback import extract_tb
from typing import Any, Protocol

import numpy as np

from ..arrays import Mask, Replicates
from ..errors import InputError
from ..model.timeline import Timeline
from .constraints import Constraints
from .observations import NoUsableData, Observations
from .registry import Need, needs_of_rule

# Far above any fishery, and low enough that a growing TAC never overflows.
LARGEST_TAC = 1e15


class Rule(Protocol):
    """A harvest rule. It is usually a frozen dataclass whose fields are declared with `parameter`.

    It may have these attributes:

    - `tuning`: the parameter that is tuned by default.
    - `order`: the parameters to show first. `hidden_unless_set`: those that most CMPs do not need.
    - `equations`: pairs of a formula and its explanation.
    - `recorded`: the noted steps that the simulation records.
    - `published_constraints`: the defaults of the constraints that are part of the rule's published
      definition. They are shown with the rule's own parameters, and are applied before the others.
    - `tac_bounds`: a floor and a cap in the rule's own formula, which the constraints must also respect.
    - `needs`: the data that it reads, if it is not registered.
    - `takes_delta_limits`: whether the CMP offers the constraints `delta_up` and `delta_down`.
    """

    def advise(self, data: Observations, previous_tac: Replicates, /) -> Replicates: ...


def published_constraints(rule: Rule | type) -> Mapping[str, float | None]:
    return getattr(rule, "published_constraints", {})


def field_names(rule: Any) -> list[str]:
    """Return the names of a rule's fields. A rule that is not a dataclass has none."""
    return [item.name for item in dataclasses.fields(rule)] if dataclasses.is_dataclass(rule) else []


@dataclass(frozen=True)
class Procedure:
    """A harvest rule and its constraints.

    `object_id` is the `id` of the rule object that the user gave, or 0 for a rule that was chosen by name.
    Such an object can hold anything, so its `settings` are not enough to identify its results.
    """

    rule: Rule
    constraints: Constraints = field(default_factory=Constraints)
    object_id: int = field(default=0, repr=False)

    @property
    def needs(self) -> tuple[Need, ...]:
        """The kinds of data that the rule reads."""
        return needs_of_rule(self.rule)

    @property
    def recorded(self) -> tuple[str, ...]:
        """The steps of the rule's calculation that the simulation records."""
        return getattr(self.rule, "recorded", ())

    @property
    def settings(self) -> dict[str, Any]:
        """The value of each constraint and each field of the rule. A field replaces a constraint of its name."""
        return vars(self.constraints) | {
            name: getattr(self.rule, name, None) for name in field_names(self.rule)
        }

    @cached_property
    def settings_text(self) -> str:
        """The settings as text, for cache keys. It is stored, because one page asks for it a thousand times."""
        return repr(self.settings)

    @cached_property
    def published(self) -> Constraints:
        """The constraints that are part of the rule's published definition."""
        return Constraints(
            **{name: getattr(self.constraints, name) for name in published_constraints(self.rule)}
        )

    @cached_property
    def added(self) -> Constraints:
        """The other constraints."""
        switched_off: dict[str, Any] = dict.fromkeys(published_constraints(self.rule))
        return replace(self.constraints, **switched_off)

    def is_due(self, year: int, timeline: Timeline) -> bool:
        """Return whether the TAC of `year` is a new decision."""
        return (year - timeline.first_advice_year) % self.constraints.interval == 0

    def decide(self, data: Observations, previous_tac: Replicates) -> Replicates:
        """Return the TAC of `data.year`. The steps of the calculation are written to `data.working`."""
        log = data.working
        try:
            advised = _ask(self.rule, data, previous_tac)
        except NoUsableData:
            log.held = True
            tac = previous_tac
        else:
            tac = self.published.apply_published(log, advised, previous_tac)
            tac = np.minimum(np.maximum(tac, np.zeros_like(previous_tac)), LARGEST_TAC)
            if log.held is not False:
                tac = np.where(log.held, previous_tac, tac)
        has_added = self.added != _NO_CONSTRAINTS
        if not has_added and log.held is False:
            return tac
        floor, cap = self._bounds_in_rule(tac, log.held)
        if has_added:
            tac = self.added.limit_change(log, tac, previous_tac)
        return self.constraints.bound(tac, floor, cap)

    def _bounds_in_rule(
        self, advised: Replicates, held: Mask | bool
    ) -> tuple[Replicates | None, Replicates | None]:
        """Return the floor and the cap that the rule applies itself, which no other constraint may undo.

        A user's rule may mean something else by `min_tac` or `max_tac`. So each counts only where the rule's
        own advice respects it, or where the rule gave no advice.
        """
        default = (getattr(self.rule, "min_tac", None), getattr(self.rule, "max_tac", None))
        floor, cap = getattr(self.rule, "tac_bounds", default)
        return (
            np.where(held | (advised >= floor), floor, 0) if isinstance(floor, int | float) else None,
            np.where(held | (advised <= cap), cap, np.inf) if isinstance(cap, int | float) else None,
        )


_NO_CONSTRAINTS = Constraints()


def _ask(rule: Rule, data: Observations, previous_tac: Replicates) -> Replicates:
    """Return the rule's advice. Users write rules, so a fault in one is reported as bad input."""
    name = type(rule).__name__
    try:
        tac = np.asarray(rule.advise(data, previous_tac.copy()), dtype=float)
    except (NoUsableData, InputError, MemoryError):
        raise
    except Exception as error:
        frame = next((frame for frame in extract_tb(error.__traceback__) if frame.name == "advise"), None)
        place = f" at line {frame.lineno} of {Path(frame.filename).name}" if frame else ""
        raise InputError(
            f"{name} failed{place} with {type(error).__name__}: {error}", code="rule-failed"
        ) from error
    if tac.shape not in ((), previous_tac.shape):
        raise InputError(
            f"{name} must advise one TAC, or one for each replicate, not an array of shape {tac.shape}.",
            code="tac-wrong-shape",
        )
    if not np.isfinite(tac).all():
        raise InputError(f"{name} advised a TAC for {data.year} that is not a number.", code="tac-not-finite")
    return tac
