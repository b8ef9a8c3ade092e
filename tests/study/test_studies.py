"""A study's choices, and its tables, against sums on the replicates of a small case."""

from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
import pytest

from mse_core import Cmp, InputError, Study, load_case, parameter, register_procedure, run_study, sweep
from mse_core.dynamics.reference_points import reference_points
from mse_core.engine.loop import simulate
from mse_core.procedures.registry import RULE_TYPES
from mse_core.runtime import cache
from mse_core.study.candidates import own_presets, parameter_in
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from mse_core.study.pooling import box_quantiles, kobe
from mse_core.study.scenarios import noise_sources
from tests.support.small_stock import small_case, small_om

CASE, SARDINE = small_case(), load_case("sardine")
POOLED = Study(oms=["base", "rich", "poor"], weights={"base": 3})
ADDED = {"id": "mine", "variable": "ssb", "first_year": 2022, "last_year": 2024, "probability": 0.3}


def row(table, **labels):
    (found,) = table[(table[list(labels)] == list(labels.values())).all(axis=1)].itertuples()
    return found


def steady(catch, **rest):
    return Cmp(preset="steady", settings={"catch": catch}, **rest)


def with_base(om, **changes):
    return small_case(oms={"base": om.replace(msy_proxy="f40spr")}, **changes)


@pytest.mark.parametrize(("side", "passes"), [("below", np.less), ("above", np.greater)])
@pytest.mark.parametrize(("level", "threshold"), [(None, 3000), ("start", 1.05), ("ssb_lim", 1.5)])
def test_an_added_criterion_is_the_chance_of_passing_its_bound_in_any_year(side, passes, level, threshold):
    added = ADDED | {"side": side, "level": level, "threshold": threshold}
    results = run_study(small_case(levels={"ssb_lim": 2000}), Study(added_criteria=[added]))
    ssb = results.trajectory("base", "steady", "ssb")
    events = passes(ssb[2:5], threshold * {None: 1, "start": ssb[1], "ssb_lim": 2000}[level])
    chance = events.any(axis=0).mean()
    assert chance != events.all(axis=0).mean()
    mine = row(results.performance(), statistic="mine")
    assert mine.criterion_origin == "changed"
    assert (mine.value, mine.limit, mine.passed) == (pytest.approx(chance), 0.3, chance <= 0.3)


def test_an_added_criterion_says_what_it_measures():
    def label(**changes):
        plan = Plan(CASE, Study(added_criteria=[ADDED | changes]))
        return plan.captions.label(plan.statistic("mine"))

    assert label(threshold=2500, first_year=2020, last_year=2025).endswith(
        "below 2,500 t at any time in 2020–2025"
    )
    assert label(threshold=0.8, level="ssb_msy", first_year=2024).endswith("below 0.8 × SSB at MSY in 2024")
    assert "0.8 × its 2021 value" in label(threshold=0.8, level="start")


def test_an_edit_changes_only_what_it_names():
    depleted = {"limit": 0.25, "primary": True, "when_depleted": {"below": 0.8, "limit": 0.1}}
    catch, ssb, low = CASE.statistics
    case = small_case(statistics=[catch, ssb.replace(better="lower"), low.replace(criterion=depleted)])

    def edited(name, **edit):
        return Plan(case, Study(criteria={name: edit})).statistic(name).criterion

    before = case.statistics[2].criterion
    assert edited("low", limit=0.25, primary=True) == before
    assert edited("low", primary=False) == before.replace(primary=False, origin="changed")
    for limit in (0, 1):
        assert edited("low", limit=limit) == before.replace(limit=limit, when_depleted=None, origin="changed")
    assert (edited("catch", limit=350).direction, edited("ssb", limit=350).direction) == (
        "at_least",
        "at_most",
    )


def test_an_added_om_is_its_parent_with_further_changes():
    overrun = small_om(changes=[{"target": "catch", "factor": 1.1}])
    changes = [
        {"target": "catch", "factor": 0.5, "last_year": 2020},
        {"target": "catch", "factor": 2, "first_year": 2025, "last_year": 2025},
    ]
    study = Study(oms=["base", "mine"], added_oms=[{"id": "mine", "parent": "base", "changes": changes}])
    results = run_study(with_base(overrun), study)
    assert results.trajectory("mine", "steady", "catch")[:, 0] == pytest.approx(
        [165, 440, 440, 440, 440, 880]
    )
    plan = results.evaluation.plan
    assert plan.reference_weights == {"base": 1} and plan.oms["mine"].id == "mine"
    assert "× 0.5 in 2020–2020" in plan.oms["mine"].name and "× 2 from 2025" in plan.oms["mine"].assumes


def added_om(name="mine", **years):
    return {
        "added_oms": [{"id": name, "parent": "base", "changes": [{"target": "catch", "factor": 2, **years}]}]
    }


def added_criterion(**changes):
    return {"added_criteria": [ADDED | {"threshold": 1} | changes]}


@pytest.mark.parametrize(
    ("study", "named"),
    [
        ({"oms": ["best"]}, "'best'"),
        ({"weights": {"best": 1}}, "'best'"),
        ({"roles": {"best": "reference"}}, "'best'"),
        ({"weights": {"base": 0}}, "weight above 0"),
        ({"cmps": ["best"]}, "'best'"),
        ({"cmps": [{"preset": "steady", "settings": {"gamma": 1}}]}, "'gamma'"),
        ({"noise_off": ["survey"]}, "'survey'"),
        ({"replicates": 1_000_000, "years": 41}, "41,000,000"),
        ({"criteria": {"best": {"limit": 1}}}, "'best'"),
        ({"criteria": {"low": {"limit": 1.01}}}, "from 0 to 1"),
        ({"criteria": {"catch": {"limit": -0.5}}}, "0 or more"),
        ({"criteria": {"catch": {"primary": True}}}, "give it a limit"),
        (added_om("base"), "already an OM"),
        (added_om(last_year=2019), "2020–2025"),
        (added_om(first_year=2026), "2020–2025"),
        (added_criterion(id="low"), "already a statistic"),
        (added_criterion(first_year=2019), "2020–2025"),
        (added_criterion(last_year=2026), "2020–2025"),
        (added_criterion(variable="sbb"), "'sbb'"),
        (added_criterion(variable="temperature"), "'temperature'"),
        (added_criterion(level="b0"), "'b0'"),
    ],
)
def test_a_study_that_does_not_fit_its_case_is_refused(study, named):
    with pytest.raises(InputError, match=named):
        Plan(CASE, Study(**study))


def test_a_name_that_the_results_lack_is_refused():
    results = run_study(CASE)
    plan = results.evaluation.plan
    for ask in (
        lambda: results.trajectory("best", "steady", "ssb"),
        lambda: results.trajectory("base", "best", "ssb"),
        lambda: plan.statistic("best"),
        lambda: plan.criteria(["best"]),
        lambda: parameter_in(CASE, "steady", "best"),
        lambda: run_study("best"),
    ):
        with pytest.raises(InputError, match="'best'"):
            ask()


NOISY = small_om(
    stock={
        "process_sd": 0.1,
        "start_sd": 0.2,
        "start_covariance": np.eye(4).tolist(),
        "weight": [[1, 2, 3, 4], [3, 4, 5, 6]],
        "catch_weight": [[2, 2, 2, 2], [4, 6, 8, 10]],
        "selectivity": [[9, 9, 9, 9], [0, 1, 1, 1], [1, 1, 2, 3]],
    },
    recruitment={"sd": 0.3, "autocorrelation": 0.4},
    reference_selectivity_years=2,
    surveys={"rv": {"catchability": [1] * 4, "timing": 0, "sd": 0.5, "conversion_sd": 0.1}},
    estimate={"of": "ssb", "sd": 0.6},
    implementation_sd=0.7,
    environment={"mean": 10, "amplitude": 1, "warm_years": 2, "cold_years": 2}
    | {"sd": 0.8, "autocorrelation": 0.9, "observation_sd": 1.1},
)
MONITORING = {
    "surveys": {"rv": {"name": "RV", "sigma": 1, "observed": {2019: 7}}},
    "reference_years": [2019, 2019],
}
MEAN_ROWS = {"weight": [2, 3, 4, 5], "catch_weight": [3, 4, 5, 6], "selectivity": [0.5, 1, 1.5, 2]}


@pytest.mark.parametrize(
    ("noise", "part", "quiet"),
    [
        ("recruitment", "recruitment", {"sd": 0}),
        ("recruitment_autocorrelation", "recruitment", {"autocorrelation": 0}),
        ("process", "stock", {"process_sd": 0}),
        ("start", "stock", {"start_sd": 0, "start_covariance": None}),
        ("resampling", "stock", MEAN_ROWS),
        ("estimate", "estimate", {"sd": 0}),
        ("environment", "environment", {"sd": 0}),
        ("environment_cycle", "environment", {"amplitude": 0}),
        ("environment_autocorrelation", "environment", {"autocorrelation": 0}),
        ("environment_observation", "environment", {"observation_sd": 0}),
        ("implementation", None, {"implementation_sd": 0}),
        ("survey", None, {"surveys": {"rv": {"catchability": [1] * 4, "timing": 0, "sd": 0}}}),
    ],
)
def test_each_switch_silences_its_own_noise_and_no_other(noise, part, quiet):
    case = with_base(NOISY, monitoring=MONITORING)
    om = case.oms["base"]
    right = om.replace(**{part: getattr(om, part).replace(**quiet)} if part else quiet)
    if noise == "estimate":
        right = right.replace(assessment={"sd": 0})
    assert Plan(case, Study(noise_off=[noise])).oms["base"].model_dump() == right.model_dump()


def test_only_the_noise_that_a_case_has_is_offered():
    assert noise_sources(CASE) == ["recruitment", "estimate"]
    case = with_base(small_om(stock={"selectivity": [[0, 1, 1, 1], [1, 1, 2, 3]]}))
    assert Plan(case, Study(noise_off=["resampling"])).oms["base"].stock.selectivity == ((0.5, 1, 1.5, 2),)


@pytest.mark.parametrize(
    ("changes", "shares"),
    [
        ({}, {"base": 0.75, "rich": 0.25}),
        ({"weights": {"base": 0}}, {"rich": 1}),
        ({"roles": {"poor": "reference"}}, {"base": 0.6, "rich": 0.2, "poor": 0.2}),
        ({"oms": ["poor"]}, {"poor": 1}),
    ],
)
def test_the_reference_set_and_its_weights(changes, shares):
    assert Plan(CASE, POOLED.replace(**changes)).reference_weights == pytest.approx(shares)


def test_a_plans_size_criteria_and_fresh_draws():
    plan = Plan(CASE, POOLED.replace(cmps=["steady", "closed"], years=5, criteria={"catch": {"limit": 1}}))
    assert plan.size == 40 * 5 * 3 * 2
    assert [[each.id for each in plan.criteria(names)] for names in (None, ["low"], [])] == [
        ["catch", "low"],
        ["low"],
        [],
    ]
    assert "b_over_bmsy" in plan.variables and not {"capped", "temperature"} & set(plan.variables)
    with pytest.raises(InputError, match="Choose one CMP; there are 2"):
        assert plan.only_candidate
    seeds = [Plan(CASE, Study(seed=seed)).on_fresh_draws().study.seed for seed in range(4)]
    assert len({*seeds, *range(4)}) == 8


def test_cmps_get_their_settings_and_names_and_colours_of_their_own():
    cmps = ["steady", steady(400), steady(1250.5), steady(7, name="Mine", colour=1), "closed"]
    assert [(c.id, c.name, c.colour, vars(c.procedure)) for c in Plan(CASE, Study(cmps=cmps)).candidates] == [
        ("steady", "Steady", 0, {"catch": 400}),
        ("steady (2)", "Steady (2)", 2, {"catch": 400}),
        ("steady (3)", "Steady, C 1,250.5 t", 3, {"catch": 1250.5}),
        ("Mine", "Mine", 1, {"catch": 7}),
        ("closed", "Closed", 4, {}),
    ]
    assert parameter_in(CASE, "steady", "catch").span == (0, 1000)


def test_a_preset_may_switch_a_parameter_off_and_a_study_may_switch_it_on():
    case = SARDINE.replace(
        cmps={"open": {"procedure": "fixed_fraction", "name": "Open", "off": ["maxcat"]}}, default_cmp="open"
    )
    cmps = ["open", Cmp(preset="open", settings={"maxcat": 5, "p_star": None})]
    plain, changed = Plan(case, Study(cmps=cmps)).candidates
    assert (plain.procedure.maxcat, changed.procedure.maxcat, changed.procedure.p_star) == (None, 5, None)
    assert changed.name == "Open, MAXCAT 5 kt, P* off"


@pytest.mark.parametrize("need", ["surveys", "estimate", "temperature"])
def test_a_users_rule_is_offered_only_where_its_data_exist(need):
    with patch.dict(RULE_TYPES):

        @register_procedure("mine", "Mine", needs=(need,))
        @dataclass(frozen=True)
        class Mine:
            def advise(self, seen, previous_tac):
                return previous_tac

        assert list(own_presets(CASE)) == ["steady", "closed"]
        assert list(own_presets(with_base(NOISY, monitoring=MONITORING))) == ["steady", "closed", "mine"]
        with pytest.raises(InputError, match=f"needs {need}"):
            run_study(small_case(cmps={"steady": {"procedure": "mine", "name": "Mine"}}))


def test_the_tables_of_scores_are_sums_on_the_replicates(simulations):
    shares = []
    results = run_study(CASE, POOLED.replace(cmps=["closed", "steady"]), progress=shares.append)
    assert shares == sorted(shares) and shares[0] == 0 and 5 / 6 <= shares[-1] <= 1
    ends = {om: results.trajectory(om, "steady", "ssb")[-1] for om in POOLED.oms}
    table, chances = results.performance(), {om: (ssb < 3500).mean() for om, ssb in ends.items()}
    assert len(table) == 3 * 2 * 3 and chances["poor"] > 0.25 > chances["base"] > chances["rich"]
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
    assert results.envelopes().index.is_unique and "b_over_bmsy" in set(results.envelopes().variable)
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


def test_pooled_views_count_an_om_as_often_as_its_weight():
    evaluation = Evaluation(Plan(CASE, POOLED.replace(cmps=[steady(550)])))
    plan = evaluation.plan
    rule, weights = plan.only_candidate.procedure, {"base": 3, "poor": 1}

    def copies(variable):
        return np.hstack(
            [evaluation.trajectories(om, rule)[variable] for om in ("base", "base", "base", "poor")]
        )

    for years in (6, 4):
        b, f = copies("b_over_bmsy")[:years], copies("f_over_fmsy")[:years]
        found = kobe(evaluation, weights, rule, years)
        quadrants = [(b >= 1) & (f <= 1), (b >= 1) & (f > 1), (b < 1) & (f <= 1), (b < 1) & (f > 1)]
        np.testing.assert_allclose(found.shares, np.mean(quadrants, axis=2))
        assert found.shares.any(axis=1).all()
        for ours, values in ((found.status, b), (found.pressure, f)):
            np.testing.assert_allclose(
                ours, np.quantile(values, (0.1, 0.5, 0.9), axis=1, method="inverted_cdf")
            )

    for name, values in (("ssb", copies("ssb")[-1]), ("catch", np.full(3, 550))):
        quantiles = box_quantiles(evaluation, weights, rule, plan.statistic(name))
        assert quantiles[[25, 50, 75]] == pytest.approx(np.quantile(values, (0.255, 0.505, 0.755)), rel=0.02)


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
        return [row(run_study(*each).performance(), statistic="relative").lower for each in studies]

    first = bounds()
    assert len(set(first)) == len(studies)
    simulations.clear()
    cache.forget_memory()
    assert bounds() == first and simulations == []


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


def test_a_slip_costs_only_the_verdicts_that_it_bears_on():
    catch, ssb, low = CASE.statistics
    lost = {"id": "lost", "label": "", "variable": "ofl"}
    statistics = [catch, ssb, low, lost, lost | {"id": "marked", "criterion": {"limit": 7}}]
    twin = CASE.oms["base"].replace(id="twin", role="robustness")
    case = small_case(oms=CASE.oms | {"twin": twin}, statistics=statistics)
    with pytest.warns(UserWarning) as caught:
        table = run_study(case, Study(oms=["base", "twin"])).performance()
    assert any("oms.twin" in str(each.message) for each in caught)
    sound, withheld = (row(table, om=om, statistic="low") for om in ("base", "twin"))
    assert (sound.passed, withheld.passed, withheld.value) == (True, False, sound.value)
    plain, marked = (row(table, om="base", statistic=name) for name in ("lost", "marked"))
    assert np.isnan([plain.value, plain.mc_error, marked.value]).all()
    assert (plain.passed, marked.passed, marked.limit) == (None, False, 7)
    assert not any("twin" in warning for warning in Evaluation(Plan(case, Study())).warnings())


def test_a_rule_that_cannot_open_the_fishery_gets_no_pass():
    cmps = CASE.cmps | {"target": {"procedure": "target", "name": "Target"}}
    case = with_base(
        NOISY, monitoring=MONITORING, cmps=cmps, timeline=CASE.timeline.replace(fixed_catches=[0])
    )
    study = Study(cmps=["closed", "target"], criteria={"ssb": {"limit": 1}})
    with pytest.warns(UserWarning, match="no catch above 0 for 2020"):
        table = run_study(case, study).performance()
    assert [row(table, cmp=cmp, statistic="ssb").passed for cmp in ("closed", "target")] == [True, False]


def test_what_a_rule_records_is_reported_for_that_rule_alone():
    curve = {"centre": 0, "coefficients": (0, 0, 0.01), "maximum": 1}
    cmps = CASE.cmps | {"guideline": {"procedure": "fixed_fraction", "name": "Guideline"}}
    case = with_base(NOISY, monitoring=MONITORING | {"harvest_rate": curve}, cmps=cmps)
    envelopes = run_study(case, Study(cmps=["steady", "guideline"], replicates=2)).envelopes()
    assert set(envelopes.cmp[envelopes.variable == "ofl"]) == {"guideline"}


def test_a_search_simulates_each_om_once_and_scores_it_as_a_study_does(simulations):
    def swept(study):
        return sweep(CASE, study, grid={"catch": [400]}, workers=1).iloc[0]

    for study in (POOLED, POOLED.replace(weights={"rich": 3}), Study()):
        with patch("mse_core.study.evaluation.simulate", wraps=simulate) as runs:
            point = swept(study)
            cache.forget_memory()
            assert swept(study).equals(point) and runs.call_count == max(len(study.oms), 1)
        results = run_study(CASE, study)
        assert point.low == row(results.pooled_performance(), statistic="low").value
        assert point.passes == results.performance().passed.dropna().all()
        cache.forget_memory()


def test_an_added_om_says_which_survey_it_changes():
    changes = [{"target": "survey_gap", "surveys": ["rv"], "first_year": 2022}]
    study = Study(added_oms=[{"id": "mine", "parent": "base", "changes": changes}])
    name = Plan(with_base(NOISY, monitoring=MONITORING), study).available_oms["mine"].name
    assert name == "Survey not carried out (RV) from 2022"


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


def test_a_spread_follows_a_change_of_its_reference_level():
    relative = CASE.statistics[0].replace(relative_to="quota")
    for quota in (100, 200):
        plan = Plan(small_case(statistics=[relative, CASE.statistics[1]], levels={"quota": quota}), Study())
        values = box_quantiles(Evaluation(plan), {"base": 1}, plan.only_candidate.procedure, relative)
        assert values == pytest.approx(400 / quota)


def test_a_slip_in_one_criterion_leaves_the_others_their_verdicts():
    catch, ssb, low = CASE.statistics
    backwards = catch.replace(criterion={"limit": 1000, "direction": "at_most"})
    with pytest.warns(UserWarning, match="passes the worst results"):
        table = run_study(small_case(statistics=[backwards, ssb, low])).performance()
    assert list(table.passed) == [False, None, True]


def test_a_preset_of_an_unknown_procedure_is_refused():
    with pytest.raises(InputError, match="Unknown procedure 'magic'"):
        run_study(small_case(cmps={"steady": {"procedure": "magic", "name": "Magic"}}))


def test_every_year_without_a_usable_survey_counts_as_held():
    om = NOISY.replace(changes=[{"target": "ignore_survey", "first_year": 2023}])
    case = with_base(om, monitoring=MONITORING, cmps={"steady": {"procedure": "target", "name": "Target"}})
    assert list(run_study(case).shortfalls().years_held) == [3]
