"""What determines a result. Every key of the cache is made here."""

import dataclasses
import hashlib
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4
from weakref import WeakKeyDictionary

import numpy as np
import scipy

from ..model.operating_model import OperatingModel
from ..procedures.constraints import Procedure, constraints_of, rule_of
from ..procedures.registry import RULE_TYPES
from ..procedures.rule_digest import digest_of
from .plan import Plan


def _digest_of_the_code() -> str:
    sources = b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.parent.rglob("*.py")))
    return hashlib.sha256(sources + f"{np.__version__} {scipy.__version__}".encode()).hexdigest()


# Taken on import, so that it describes the code that is running even if its files are edited later.
CODE_VERSION = _digest_of_the_code()
_settled: WeakKeyDictionary[type, str] = WeakKeyDictionary()
_rule_digests: WeakKeyDictionary[Plan, dict[type, str]] = WeakKeyDictionary()


class Key(NamedTuple):
    """One that is not `lasting` means nothing to another process, so its result never goes to disk."""

    digest: str
    lasting: bool


def settle(rule: type) -> None:
    """For a rule that nothing in this process will change again, such as a server's plugin."""
    _settled.setdefault(rule, uuid4().hex)


def _rule_identity(plan: Plan, rule: type) -> Key:
    for name, family in RULE_TYPES.items():
        if family.rule is rule and family.is_built_in:
            return Key(name, lasting=True)
        if family.rule is rule and family.edition:
            # Taken afresh for each plan, since a notebook can change what a rule uses without registering it again.
            digests = _rule_digests.setdefault(plan, {})
            if rule not in digests:
                digests[rule] = digest_of(rule)
            return Key(f"{name} {family.edition} {digests[rule]}", lasting=True)
    # Its variables and imports may change at any time, so its results serve the one plan.
    return Key(_settled.get(rule) or f"{plan.token} {id(rule)}", lasting=False)


def settings_of(procedure: Procedure) -> str:
    """From the rule's fields, since its own repr may leave some out."""
    rule: Any = rule_of(procedure)
    own = [getattr(rule, field.name, None) for field in dataclasses.fields(rule)]
    return repr((own, constraints_of(procedure)))


def _key(parts: list[object], lasting: bool) -> Key:
    return Key(hashlib.sha256(repr([CODE_VERSION, *parts]).encode()).hexdigest(), lasting)


@lru_cache(maxsize=512)
def _without_its_words(om: OperatingModel) -> str:
    """The same in every language."""
    described = om.model_dump_json(exclude={"name", "assumes", "purpose", "not_validated"})
    return hashlib.sha256(described.encode()).hexdigest()


def run_key(plan: Plan, om: str, procedure: Procedure) -> Key:
    """For one CMP's trajectories on one OM, and the reference levels that they are read against."""
    run, rule = plan.simulation(om, procedure), _rule_identity(plan, type(rule_of(procedure)))
    described = [_without_its_words(run.om), run.monitoring.fingerprint, run.timeline.fingerprint]
    levels = sorted(plan.case.levels.items())
    return _key(
        [described, levels, plan.case.status, rule.digest, settings_of(procedure), run.replicates, run.seed],
        rule.lasting,
    )


def one_off_key() -> Key:
    """For a result that is never looked up again."""
    return Key(uuid4().hex, lasting=False)


def scores_key(plan: Plan, procedure: Procedure) -> Key:
    """For all of one CMP's scores, on each OM and pooled."""
    runs = [run_key(plan, om, procedure) for om in plan.oms]
    statistics = [statistic.fingerprint for statistic in plan.statistics.values()]
    return _key([runs, plan.reference_weights, plan.case.fingerprint, statistics], runs[0].lasting)


def results_last(plan: Plan, procedure: Procedure) -> bool:
    return _rule_identity(plan, type(rule_of(procedure))).lasting
