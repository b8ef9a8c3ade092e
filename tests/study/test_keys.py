"""A cached result is used again exactly when everything that determines it is the same."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from mse_core import Cmp, Study, list_cases, load_case, run_study
from mse_core.procedures.registry import RULE_TYPES
from mse_core.runtime import cache
from mse_core.study.candidates import presets_of
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from mse_core.study.runs import procedure_key, run_key
from tests.support.diagnostics import command
from tests.support.small_stock import small_case

CASE = small_case()
BASE = CASE.oms["base"]


def key(case=CASE, **choices):
    plan = Plan(case, Study(**choices))
    return Evaluation(plan).runs.key("base", plan.only_candidate.procedure)


@pytest.mark.parametrize(
    "changes",
    [
        {"oms": CASE.oms | {"base": BASE.replace(stock=BASE.stock.replace(natural_mortality=[0.3] * 4))}},
        {"timeline": CASE.timeline.replace(fixed_catches=[301])},
        {"monitoring": CASE.monitoring.replace(lag=3)},
        {"levels": {"ssb_lim": 1000}},
        {"status": "ssb"},
        {"replicates": 41},
        {"cmps": CASE.cmps | {"steady": CASE.cmps["steady"].replace(parameters={"catch": 401})}},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_two_cases_with_one_id_do_not_share_runs(changes):
    assert key(CASE.replace(**changes)) != key()


@pytest.mark.parametrize(
    "choices",
    [
        {"seed": 2},
        {"years": 5},
        {"noise_off": ["recruitment"]},
        {"what_if_values": {"recruitment": -0.5}},
        {"what_if_values": {"max_tac": 100}},
        {"cmps": [Cmp(preset="steady", settings={"interval": 2})]},
    ],
)
def test_each_choice_that_changes_a_run_changes_its_key(choices):
    assert key(**choices) != key()


def test_a_run_with_its_own_parameters_shares_no_key():
    plan = Plan(CASE, Study())
    simulation = plan.simulation("base", plan.only_candidate.procedure)
    simulation = replace(simulation, draws=simulation.parameters)
    first, second = (run_key(plan, simulation, procedure_key(plan, simulation.procedure)) for _ in range(2))
    assert first != second
    assert not first.persistent


def test_names_colours_and_limits_do_not_change_a_run():
    renamed = CASE.replace(id="other", title="Other", oms=CASE.oms | {"base": BASE.replace(name="Renamed")})
    assert (
        key(renamed, cmps=[Cmp(preset="steady", name="Mine", colour=3)], criteria={"low": {"limit": 0.5}})
        == key()
    )


def test_two_cases_that_share_runs_keep_their_own_intervals():
    narrow, wide = (
        run_study(CASE.replace(interval=interval)).performance().upper[1] for interval in (50, 90)
    )
    assert narrow < wide


def test_a_new_reference_point_does_not_reuse_old_scores():
    relative = {"id": "relative", "label": "", "variable": "ssb", "relative_to": "ssb_lim"}
    cases = (
        small_case(statistics=[*CASE.statistics, relative], levels={"ssb_lim": blim}) for blim in (1000, 2000)
    )
    before, after = (run_study(case).performance().value.iloc[-1] for case in cases)
    assert after == pytest.approx(before / 2)


@pytest.mark.parametrize("name", list_cases())
def test_the_key_of_every_built_in_cmp_is_the_same_in_another_process(name):
    case = load_case(name)
    for preset in presets_of(case):
        plan = Plan(case, Study(cmps=[preset]))
        found = procedure_key(plan, plan.only_candidate.procedure)
        assert found.persistent
        assert " at 0x" not in found.digest


class FromTable:
    def __init__(self, tac):
        self.table = np.zeros(5000)  # too long for its repr to show the middle
        self.table[2500] = tac

    def advise(self, data, previous_tac):
        return self.table[2500]


def catches(study):
    return run_study(CASE, study).performance().query("statistic == 'catch'").value.tolist()


def test_rule_objects_keep_their_own_results_and_an_edit_is_seen():
    rules = [FromTable(100), FromTable(200)]
    study = Study(cmps=rules)
    assert catches(study) == [100, 200]
    rules[0].table[2500] = 150
    assert catches(study) == [150, 200]


def test_editing_a_subclass_of_a_built_in_rule_does_not_reuse_old_results(tmp_path):
    plugin = tmp_path / "scaled.py"
    for tac in (1000, 2000):
        plugin.write_text(
            "from dataclasses import dataclass\n"
            "from mse_core import register_procedure\n"
            "from mse_core.procedures.reference_rules import ConstantCatch\n"
            "@register_procedure('scaled', 'Scaled', version=1)\n@dataclass(frozen=True)\n"
            f"class Scaled(ConstantCatch):\n    def advise(self, data, previous_tac): return {tac}\n"
        )
        cache.forget_memory()
        with patch.dict(RULE_TYPES):
            command(
                "run",
                "halibut-2023",
                "--plugin",
                plugin,
                "--cmp",
                "scaled",
                "--replicates",
                2,
                "--out",
                tmp_path / "out",
            )
        assert pd.read_csv(tmp_path / "out/verdicts.csv").catch[0] == pytest.approx(tac)
