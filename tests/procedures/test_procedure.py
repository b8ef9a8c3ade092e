"""Registering a rule, and asking it for a TAC."""

from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
import pytest

from mse_core import (
    register_procedure,
)
from mse_core.procedures.biomass_rules import TemperatureFraction
from mse_core.procedures.observations import DecisionLog
from mse_core.procedures.reference_rules import NoFishing
from mse_core.procedures.registry import RULE_TYPES
from tests.support.diagnostics import refused
from tests.support.rules import decision


@dataclass(frozen=True)
class Saying:
    say: object

    def advise(self, data, previous_tac):
        return self.say()


@pytest.mark.parametrize(("said", "tac"), [(-5, 0), (0.5, 0.5), (1e300, 1e15)])
def test_a_tac_is_never_negative_or_without_bound(said, tac):
    assert decision(Saying(lambda: said))["tac"] == tac


@pytest.mark.parametrize(
    ("say", "code", "named"),
    [
        (lambda: np.inf, "tac-not-finite", ("Saying", 2024)),
        (lambda: np.ones(2), "tac-wrong-shape", ("Saying",)),
        (lambda: 1 / 0, "rule-failed", ("Saying", "test_procedure.py", "ZeroDivisionError")),
        (lambda: TemperatureFraction(fraction_min=0.2), "fractions-out-of-order", (0.2,)),
    ],
)
def test_a_fault_in_a_rule_is_named(say, code, named):
    with refused(code, *named):
        decision(Saying(say))


def test_registering_a_rule():
    with patch.dict(RULE_TYPES):
        assert register_procedure("mine", "Mine", "estimate")(Saying) is Saying
        mine = RULE_TYPES["mine"]
        assert (mine.rule, mine.name, mine.needs, mine.edition) == (Saying, "Mine", ("estimate",), "")
        assert not mine.is_built_in
        assert RULE_TYPES["slope"].is_built_in
        editions = set()
        for rule, version in ((Saying, 1), (Saying, 1), (Saying, 2), (type("Closed", (NoFishing,), {}), 1)):
            register_procedure("mine", "Mine", version=version)(rule)
            editions.add(RULE_TYPES["mine"].edition)
        assert len(editions) == 3
        for name, needs, rule, code in (
            ("slope", (), Saying, "reserved-rule-id"),
            ("mine", ("rain",), Saying, "unknown-name"),
            ("mine", (), DecisionLog, "not-a-rule"),
        ):
            with refused(code):
                register_procedure(name, "Mine", needs)(rule)
