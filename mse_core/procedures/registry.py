"""The harvest rules that can be chosen by id: the built-in ones, and those of plugins."""

import dataclasses
import hashlib
import inspect
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args

from ..errors import InputError, unknown

Need = Literal["surveys", "estimate", "temperature", "assessment", "catches"]
RuleClass = TypeVar("RuleClass", bound=type)

_NEEDS = "_registered_needs"
# A plugin may take the id of any other built-in rule, because it may have had that id first.
_RESERVED_IDS = (
    *("target", "slope", "combined", "hockey_stick"),
    *("fixed_fraction", "temperature_fraction", "constant_catch", "no_fishing"),
)


def is_built_in(rule: type) -> bool:
    return rule.__module__.startswith(f"{__package__}.")


@dataclass(frozen=True)
class RuleType:
    """A registered rule. `edition` is its declared version with a digest of its files, or "" if it has no version."""

    rule: type
    name: str
    needs: tuple[Need, ...]
    edition: str = ""

    @property
    def is_built_in(self) -> bool:
        return is_built_in(self.rule)


RULE_TYPES: dict[str, RuleType] = {}


def _source_digest(rule: type) -> str:
    """Return a digest of the files that hold the rule's methods. A rule typed at a prompt has no file."""
    methods = (item for base in rule.__mro__ for item in vars(base).values() if inspect.isfunction(item))
    digest = hashlib.sha256()
    for file in sorted({method.__code__.co_filename for method in methods}):
        with suppress(OSError):
            digest.update(Path(file).read_bytes())
    return digest.hexdigest()


def _checked_needs(needs: Iterable[Any], rule_name: str) -> tuple[Need, ...]:
    checked: tuple[Any, ...] = (needs,) if isinstance(needs, str) else tuple(needs)
    if unknown_needs := set(checked) - set(get_args(Need)):
        raise unknown(f"need of procedure {rule_name!r}:", min(map(str, unknown_needs)), get_args(Need))
    return checked


def register_procedure(
    id: str, name: str, needs: tuple[Need, ...] = ("surveys",), *, version: str | int | None = None
) -> Callable[[RuleClass], RuleClass]:
    """Register a harvest rule, so that commands, pages and study files can choose it by id.

    In Python, a rule object can also be run without this: see `Cmp`.

    Parameters
    ----------
    id : str
        The rule's name in flags, links and studies.
    name : str
        The name that pages and reports show.
    needs : tuple of {"surveys", "estimate", "temperature", "assessment", "catches"}
        The data that the rule reads. It is offered in every case that has them.
    version : str or int, optional
        A promise that this value changes whenever the rule's behaviour does. Results are then cached on disk,
        and sweeps can resume. Without it no result is reused, because a rule may depend on anything in Python.

    Returns
    -------
    callable
        A decorator for a dataclass that has the method ``advise(data, previous_tac)``. `data` is an
        `Observations`. `previous_tac` and the result hold one TAC for each replicate, in the case's unit of mass.
    """
    needs = _checked_needs(needs, id)

    def register(rule: RuleClass) -> RuleClass:
        if not dataclasses.is_dataclass(rule) or not hasattr(rule, "advise"):
            raise InputError(
                f"Procedure {id!r} must be a dataclass with an advise method.", code="not-a-rule"
            )
        if id in _RESERVED_IDS and id in RULE_TYPES:
            raise InputError(
                f"{id!r} is the id of a built-in procedure; choose another.", code="reserved-rule-id"
            )
        edition = "" if version is None else f"{version} {_source_digest(rule)}"
        RULE_TYPES[id] = RuleType(rule, name, needs, edition)
        setattr(rule, _NEEDS, needs)  # on the class, so that a worker process receives it with the rule
        return rule

    return register


def declared_needs(rule: object) -> tuple[Need, ...] | None:
    """Return the needs with which a rule was registered, or else its `needs` attribute, or else None."""
    rule_class = rule if isinstance(rule, type) else type(rule)
    if _NEEDS not in vars(rule_class) and (needs := getattr(rule, "needs", None)) is not None:
        return _checked_needs(needs, rule_class.__name__)
    return getattr(rule, _NEEDS, None)


def needs_of_rule(rule: object) -> tuple[Need, ...]:
    """Return the kinds of data that a rule reads. The default is the same as in `register_procedure`."""
    needs = declared_needs(rule)
    return ("surveys",) if needs is None else needs
