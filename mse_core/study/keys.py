"""Makes the cache key of a run, from everything that determines its result."""

import dataclasses
from functools import lru_cache
from uuid import uuid4
from weakref import WeakKeyDictionary

from ..engine.loop import Simulation
from ..model.base import FrozenModel
from ..model.operating_model import OperatingModel
from ..procedures.procedure import Procedure
from ..procedures.registry import RULE_TYPES, is_built_in
from ..procedures.rule_digest import digest_of
from ..runtime.cache import Key, make_key
from .plan import Plan

_OM_TEXT_FIELDS = {"name", "assumes", "purpose", "not_validated"}

_cacheable: WeakKeyDictionary[type, str] = WeakKeyDictionary()
_code_digests: WeakKeyDictionary[Plan, dict[type, str]] = WeakKeyDictionary()


def mark_cacheable(rule: type) -> None:
    """Let studies share a rule's results in memory. Nothing in this process may change the rule afterwards."""
    _cacheable.setdefault(rule, uuid4().hex)


settle = mark_cacheable  # TEMPORARY


def _identify_rule(plan: Plan, procedure: Procedure) -> Key:
    rule = type(procedure.rule)
    if procedure.object_id:
        # The user's object can hold anything, and can change between studies. So its results serve one plan.
        return Key(f"{plan.token} object {procedure.object_id}", persistent=False)
    if is_built_in(rule):
        return Key(f"{rule.__module__}.{rule.__qualname__}", persistent=True)
    for name, rule_type in RULE_TYPES.items():
        if rule_type.rule is rule and rule_type.edition:
            # Computed again for each plan, because a notebook can change what a registered rule uses.
            digests = _code_digests.setdefault(plan, {})
            if rule not in digests:
                digests[rule] = digest_of(rule)
            return Key(f"{name} {rule_type.edition} {digests[rule]}", persistent=True)
    # With no declared version, its code may read variables that change at any time.
    return Key(_cacheable.get(rule) or f"{plan.token} class {id(rule)}", persistent=False)


def procedure_key(plan: Plan, procedure: Procedure) -> Key:
    """Return a key for a procedure's rule and settings. The rule's own repr is not used, since it may omit some."""
    rule = _identify_rule(plan, procedure)
    return Key(f"{rule.digest} {procedure.settings!r}", rule.persistent)


@lru_cache(maxsize=512)
def _digest_without_text(om: OperatingModel) -> str:
    """Return a digest of an OM that is the same in every language."""
    return make_key(om.model_dump_json(exclude=_OM_TEXT_FIELDS), persistent=True).digest


def _describe_input(value: object) -> object:
    if isinstance(value, OperatingModel):
        return _digest_without_text(value)
    return value.fingerprint if isinstance(value, FrozenModel) else value


def single_use_key() -> Key:
    """Return a key that no other result has, for a result whose inputs cannot be described."""
    return Key(uuid4().hex, persistent=False)


def run_key(plan: Plan, simulation: Simulation, procedure: Key) -> Key:
    """Return the key of a simulation's trajectories, and of the reference points that they are compared with."""
    if (
        simulation.draws is not None or simulation.refit is not None
    ):  # their reprs leave out most of their values
        return single_use_key()
    names = [field.name for field in dataclasses.fields(simulation) if field.name != "procedure"]
    inputs = [_describe_input(getattr(simulation, name)) for name in names]
    parts = [inputs, procedure.digest, sorted(plan.case.levels.items()), plan.case.status]
    return make_key(parts, procedure.persistent)
