"""The tables of a study, compared with sums over the replicates of a small case."""

from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
import pytest

from mse_core import Study, parameter, register_procedure, run_study
from mse_core.dynamics.reference_points import reference_points
from mse_core.procedures.registry import RULE_TYPES
from mse_core.runtime import cache
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from tests.study.examples import CASE, MONITORING, NOISY, POOLED, row, steady, with_base
from tests.support.diagnostics import codes, find, issued
from tests.support.small_stock import small_case


def test_the_tables_of_scores_are_sums_on_the_replicates(simulations):
    shares = []
    results = run_study(CASE, POOLED.replace(cmps=["closed", "steady"]), progress=shares.append)
    assert shares == sorted(shares)
    assert shares[0] == 0
    assert 5 / 6 <= shares[-1] <= 1
    ends = {om: results.trajectory(om, "steady", "ssb")[-1] for om in POOLED.oms}
    table, chances = results.performance(), {om: (ssb < 3500).mean() for om, ssb in ends.items()}
    assert len(table) == 3 * 2 * 3
    assert chances["poor"] > 0.25 > chances["base"] > chances["rich"]
    for om, chance in chances.items():
        ssb, low = (row(table, om=om, cmp="steady", statistic=name) for name in ("ssb", "low"))
        assert (ssb.lower, ssb.value, ssb.upper) == pytest.approx(np.percentile(ends[om], (10, 50, 90)))
        assert (low.value, low.mc_error) == pytest.approx((chance, (chance * (1 - chance) / 40) ** 0.5))
        assert (low.passed, low.limit, low.primary, ssb.passed) == (om != "poor", 0.25, False, None)
    pooled = row(results.pooled_performance(), om="reference set", cmp="steady", statistic="low")
    assert pooled.value == pytest.approx(0.75 * chances["base"] + 0.25 * chances["rich"])


def test_the_tables_of_trajectories_are_the_replicates():
    results = run_study(CASE)
    ssb = results.trajectory("base", "steady", "ssb")
    envelope = row(results.envelopes(), om="base", cmp="steady", variable="ssb", year=2024)
    assert (envelope.p5, envelope.p50, envelope.p90) == pytest.approx(np.percentile(ssb[4], (5, 50, 90)))
    assert results.envelopes().index.is_unique
    assert "b_over_bmsy" in set(results.envelopes().variable)
    assert (
        row(results.replicates("base", "steady"), om="base", cmp="steady", replicate=7, year=2024).ssb
        == ssb[4, 6]
    )

    evaluation = results.evaluation
    rule = evaluation.plan.only_candidate.procedure
    for variable in ("ssb", "recruits"):
        values = results.trajectory("base", "steady", variable)
        for count, share in ((2, 0.1), (3, 0.7)):
            np.testing.assert_array_equal(
                evaluation.examples("base", rule, variable, count), values[:, :count]
            )
            assert evaluation.quantiles("base", rule, variable, (share,)) == pytest.approx(
                np.quantile(values[1:], share)
            )


def test_the_tables_of_history_and_reference_points():
    om = NOISY.replace(history={"ssb": {2018: 50, 2019: 60}}, history_limits={"ssb": {2019: (40, 90)}})
    case = with_base(om, monitoring=MONITORING)
    results = run_study(case)
    assert results.history().fillna(-1).to_numpy().tolist() == [
        ["base", "ssb", 2018, 50, -1, -1],
        ["base", "ssb", 2019, 60, 40, 90],
        ["base", "rv", 2019, 7, -1, -1],
    ]
    assert list(results.history()) == ["om", "variable", "year", "value", "lower", "upper"]
    point = vars(reference_points(om, case.monitoring)["f0.1"]).copy()
    point |= {"om": "base", "yield": point.pop("catch"), "f_multiplier": point.pop("f")}
    assert results.reference_points().set_index("proxy").loc["f0.1"].to_dict() == point


def test_shortfalls_count_the_tacs_that_were_not_caught_or_not_set():
    results = run_study(CASE, Study(cmps=[steady(1200)]))
    short = results.trajectory("base", "steady", "catch") < 0.999999 * results.trajectory(
        "base", "steady", "tac"
    )
    assert 0 < short.any(axis=0).mean() < 1
    assert results.shortfalls().to_numpy().tolist() == [
        ["base", "steady", short.any(axis=0).mean(), short.mean(), 0, 0]
    ]
    # The surveys of 2019 and 2020 give the first slope, which counts two years later.
    case = with_base(NOISY, monitoring=MONITORING, cmps={"steady": {"procedure": "slope", "name": "Slope"}})
    assert list(run_study(case).shortfalls().years_held) == [1]


def test_a_statistic_that_one_om_lacks_is_not_pooled():
    oms = CASE.oms | {"rich": CASE.oms["rich"].replace(other_fleets=[{"f": 0.1, "selectivity": [1] * 4}])}
    others = {"id": "others", "label": "", "variable": "other_catch", "better": "lower"}
    results = run_study(small_case(oms=oms, statistics=[others, *CASE.statistics]), POOLED)
    assert row(results.performance(), statistic="others").om == "rich"
    assert list(results.pooled_performance().statistic) == ["catch", "ssb", "low"]


def test_whatever_changes_a_result_gets_its_own(simulations):
    relative = {"id": "relative", "label": "", "variable": "ssb", "relative_to": "ssb_lim"}
    case = small_case(statistics=[*CASE.statistics, relative], levels={"ssb_lim": 2000})
    studies = [
        (case, Study()),
        (case, Study(seed=2)),
        (case, Study(replicates=30)),
        (case, Study(years=5)),
        (case, Study(oms=["rich"])),
        (case, Study(cmps=[steady(500)])),
        (case, Study(noise_off=["recruitment"])),
        (case.replace(levels={"ssb_lim": 1000}), Study()),
        (case.replace(interval=50), Study()),
    ]

    def bounds():
        return [row(run_study(*pair).performance(), statistic="relative").lower for pair in studies]

    first = bounds()
    assert len(set(first)) == len(studies)
    simulations.clear()
    cache.forget_memory()
    assert bounds() == first
    assert simulations == []


def test_a_users_rule_is_run_afresh_for_each_study(simulations):
    with patch.dict(RULE_TYPES):
        tac = [100]

        @register_procedure("mine", "Mine", needs=())
        @dataclass(frozen=True)
        class Mine:
            scale: float = parameter(1, 0, 2)

            def advise(self, seen, previous_tac):
                return self.scale * tac[0]

        for tac[0] in (100, 200):
            assert row(run_study(CASE, Study(cmps=["mine"])).performance(), statistic="catch").value == tac[0]


def test_a_problem_suppresses_only_the_results_that_it_affects():
    catch, ssb, low = CASE.statistics
    lost = {"id": "lost", "label": "", "variable": "ofl"}
    statistics = [catch, ssb, low, lost, lost | {"id": "marked", "criterion": {"limit": 7}}]
    twin = CASE.oms["base"].replace(id="twin", role="robustness")
    case = small_case(oms=CASE.oms | {"twin": twin}, statistics=statistics)
    with issued() as warnings:
        table = run_study(case, Study(oms=["base", "twin"])).performance()
    assert find(warnings, "same-om").om == "twin"
    sound, withheld = (row(table, om=om, statistic="low") for om in ("base", "twin"))
    assert (sound.passed, withheld.passed, withheld.value) == (True, False, sound.value)
    plain, marked = (row(table, om="base", statistic=name) for name in ("lost", "marked"))
    assert np.isnan([plain.value, plain.mc_error, marked.value]).all()
    assert (plain.passed, marked.passed, marked.limit) == (None, False, 7)
    assert "same-om" not in codes(Evaluation(Plan(case, Study())).diagnostics())


def test_a_rule_that_cannot_open_the_fishery_gets_no_pass():
    cmps = CASE.cmps | {"target": {"procedure": "target", "name": "Target"}}
    case = with_base(
        NOISY, monitoring=MONITORING, cmps=cmps, timeline=CASE.timeline.replace(fixed_catches=[0])
    )
    study = Study(cmps=["closed", "target"], criteria={"ssb": {"limit": 1}})
    with issued() as warnings:
        table = run_study(case, study).performance()
    assert find(warnings, "fishery-never-opens").values["year"] == 2020
    assert [row(table, cmp=cmp, statistic="ssb").passed for cmp in ("closed", "target")] == [True, False]


def test_what_a_rule_records_is_reported_for_that_rule_alone():
    curve = {"centre": 0, "coefficients": (0, 0, 0.01), "maximum": 1}
    cmps = CASE.cmps | {"guideline": {"procedure": "fixed_fraction", "name": "Guideline"}}
    case = with_base(NOISY, monitoring=MONITORING | {"harvest_rate": curve}, cmps=cmps)
    envelopes = run_study(case, Study(cmps=["steady", "guideline"], replicates=2)).envelopes()
    assert set(envelopes.cmp[envelopes.variable == "ofl"]) == {"guideline"}


@pytest.mark.parametrize("version", [None, 1])
def test_two_rules_with_the_same_settings_keep_their_own_results(version):
    with patch.dict(RULE_TYPES):
        for tac in (100, 200):

            @register_procedure(f"tac{tac}", "Mine", needs=(), version=version)
            @dataclass(frozen=True)
            class Mine:
                def advise(self, seen, previous_tac, tac=tac):
                    return tac

        table = run_study(CASE, Study(cmps=["tac100", "tac200"])).performance()
    assert list(table.value[table.statistic == "catch"]) == [100, 200]


def test_a_problem_in_one_criterion_leaves_the_others_their_verdicts():
    catch, ssb, low = CASE.statistics
    backwards = catch.replace(criterion={"limit": 1000, "direction": "at_most"})
    with issued() as warnings:
        table = run_study(small_case(statistics=[backwards, ssb, low])).performance()
    assert find(warnings, "wrong-direction").statistics == ("catch",)
    assert list(table.passed) == [False, None, True]


def test_every_year_without_a_usable_survey_counts_as_held():
    om = NOISY.replace(changes=[{"target": "ignore_survey", "first_year": 2023}])
    case = with_base(om, monitoring=MONITORING, cmps={"steady": {"procedure": "target", "name": "Target"}})
    assert list(run_study(case).shortfalls().years_held) == [3]
