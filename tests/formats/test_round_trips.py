"""A link and a study file hold the same study. Either one gives back the other, with the same results."""

import random
import warnings

import pandas as pd
import pytest

from mse_core import Cmp, InputError, Study, load_case, load_study, run_study, save_study, sweep, tune
from mse_core.formats.links import format_query, parse_query, read_link, study_keys
from mse_core.formats.studies import parse_study_file, study_text
from mse_core.model.changes import TARGETS, WhatIf, targets_of
from mse_core.model.study import AddedCriterion, AddedOm, CriterionEdit
from mse_core.performance.criteria import criteria_sets
from mse_core.performance.standard import STANDARD
from mse_core.study.candidates import parameters_in, presets_of
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from mse_core.study.scenarios import noise_sources
from mse_core.study.what_ifs import RULE_WHAT_IFS, om_what_ifs
from tests.support.diagnostics import command, refused

CASES = ("halibut-2023", "cod-3m", "sardine")
SEEDS = range(12)
NAMES = ("", "A & B", "γ = 0.2, “careful”", 'say "x"; y~z', "50% + #1", "off", "back\\slash", "Сардина")


def some(rng, items, most=3):
    items = list(items)
    return rng.sample(items, rng.randint(0, min(most, len(items))))


def random_change(rng, case):
    target, kind = rng.choice(list(targets_of(case).items()))
    first = case.timeline.first_year + rng.randint(1, 3)
    return {
        "target": target,
        "factor": rng.uniform(0.6, 1.4) if kind.has_factor else 1,
        "first_year": rng.choice([0, first]),
        "last_year": rng.choice([9999, first + 3]),
        "surveys": some(rng, case.monitoring.surveys) if kind.by_survey else [],
    }


def random_cmp(rng, case, colour):
    preset = rng.choice([name for name in presets_of(case) if "production" not in name])
    settings = {}
    # Only some rules can run with waived_below.
    offered = [item for item in parameters_in(case, preset).items() if item[0] != "waived_below"]
    for name, parameter in some(rng, offered):
        value = rng.uniform(*parameter.span)
        settings[name] = (
            None if parameter.when_off and rng.random() < 0.3 else round(value) if parameter.whole else value
        )
    return {
        "preset": preset,
        "settings": settings,
        "name": rng.choice(NAMES),
        "colour": rng.choice([None, colour]),
    }


def random_what_if_values(rng, case):
    values = {}
    for what_if in some(rng, [*om_what_ifs(case), *RULE_WHAT_IFS], most=5):
        if not isinstance(what_if, WhatIf):
            values[what_if.key] = rng.sample(list(case.monitoring.surveys), 1)
        else:
            values[what_if.key] = what_if.range_in(case).usual * (
                1 if what_if.unit == "years" else rng.uniform(0.5, 1)
            )
    return values


def random_fields(rng, case):
    start = case.timeline.start
    added_oms = [
        {"id": name, "name": rng.choice(NAMES), "parent": rng.choice(list(case.oms))}
        | {"changes": [random_change(rng, case) for _change in range(rng.randint(1, 2))]}
        for name in some(rng, ["own1", "own.2-b"])
    ]
    oms = [*case.oms, *(om["id"] for om in added_oms)]
    added_criteria = [
        {"id": name, "variable": "ssb", "first_year": start, "last_year": start + rng.randint(1, 3)}
        | {
            "side": rng.choice(["below", "above"]),
            "threshold": rng.uniform(0.1, 2),
            "probability": rng.random(),
        }
        | {"level": rng.choice([None, "start", "ssb_msy"]), "risk": rng.choice(["prob1", "prob2", "prob3"])}
        for name in some(rng, ["mine", "mine.2"])
    ]
    flags = [None, True, False]
    return {
        "oms": some(rng, oms, most=2),
        "cmps": [random_cmp(rng, case, colour) for colour in some(rng, range(17), most=2)],
        "replicates": rng.choice([None, 3, 4]),
        "years": rng.choice([None, start - case.timeline.first_year + rng.randint(6, 9)]),
        "seed": rng.choice([0, 1, rng.getrandbits(63)]),
        "noise_off": some(rng, noise_sources(case)),
        "weights": {om: rng.choice([0, rng.uniform(0.1, 9)]) for om in some(rng, oms)},
        "roles": {om: rng.choice(["reference", "robustness"]) for om in some(rng, oms)},
        "statistics": some(rng, STANDARD),
        "criteria_set": rng.choice([None, *criteria_sets()]),
        "criteria": {
            name: {
                "limit": rng.choice([0, rng.random()]),
                "primary": rng.choice(flags),
                "advisory": rng.choice(flags),
            }
            for name in some(rng, ["ices_prob3", "p_kobe_green", *(added["id"] for added in added_criteria)])
        },
        "added_criteria": added_criteria,
        "added_oms": added_oms,
        "what_if": [random_change(rng, case) for _change in range(rng.randint(0, 2))],
        "what_if_values": random_what_if_values(rng, case),
        "what_if_first_year": rng.choice([None, start]),
        "what_if_last_year": rng.choice([None, start + 5]),
    }


def random_plan(name, seed):
    """Draw studies until one is valid. A few are not, such as one with a floor above its cap."""
    case = load_case(name)
    rng = random.Random(f"{name} {seed}")
    for _attempt in range(20):
        try:
            return Plan(case, Study(**random_fields(rng, case)))
        except InputError:
            continue
    raise AssertionError("No valid study was drawn.")


@pytest.fixture(scope="module")
def plans():
    return {(name, seed): random_plan(name, seed) for name in CASES for seed in SEEDS}


def through_link(plan):
    link = read_link(plan.case, parse_query(format_query(study_keys(plan.case, plan.study))))
    assert link.problems == ()
    return link.plan


def through_file(plan):
    return Plan(plan.case, parse_study_file(study_text(plan).encode(), "study.toml").study)


def with_defaults(plan):
    """Return the study with its defaults stated. A file states the sizes, and a link states the colours."""
    cmps = [
        cmp.replace(colour=candidate.colour)
        for cmp, candidate in zip(plan.cmps, plan.candidates, strict=True)
    ]
    return plan.study.replace(
        oms=list(plan.oms), cmps=cmps, replicates=plan.replicates, years=len(plan.timeline.years)
    )


def test_the_random_studies_use_every_field(plans):
    studies = [plan.study for plan in plans.values()]
    for model, instances in (
        (Study, studies),
        (Cmp, [cmp for study in studies for cmp in study.cmps]),
        (CriterionEdit, [edit for study in studies for edit in study.criteria.values()]),
        (AddedCriterion, [added for study in studies for added in study.added_criteria]),
        (AddedOm, [om for study in studies for om in study.added_oms]),
    ):
        used = {field for instance in instances for field in instance.model_dump(exclude_defaults=True)}
        assert used == model.model_fields.keys() - {"rule"}
    what_ifs = [*om_what_ifs(load_case("halibut-2023")), *RULE_WHAT_IFS]
    assert {key for study in studies for key in study.what_if_values} == {what_if.key for what_if in what_ifs}
    assert {change.target for study in studies for change in study.what_if} == TARGETS.keys()


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("seed", SEEDS)
def test_a_study_comes_back_whole(plans, name, seed):
    plan = plans[name, seed]
    linked = through_link(plan)
    from_file = through_file(linked)
    for copy in (linked, through_file(plan), from_file, through_link(from_file)):
        assert with_defaults(copy) == with_defaults(plan)
        assert copy.oms == plan.oms
        assert copy.statistics == plan.statistics
        assert [(c.id, c.name, c.procedure) for c in copy.candidates] == [
            (c.id, c.name, c.procedure) for c in plan.candidates
        ]
    sizes = {"replicates": str(plan.replicates), "years": str(len(plan.timeline.years))}
    assert study_keys(plan.case, from_file.study) == study_keys(plan.case, plan.study) | sizes


@pytest.mark.parametrize("name", CASES)
def test_a_study_keeps_its_results(plans, name):
    for plan in sorted((plans[name, seed] for seed in SEEDS), key=lambda plan: plan.size)[:4]:
        with warnings.catch_warnings(action="ignore"):
            original, copy = (run_study(plan.case, p.study) for p in (plan, through_file(through_link(plan))))
        pd.testing.assert_frame_equal(copy.performance(), original.performance(), check_exact=True)


WHAT_IFS = "v=2&rules=0&om=base&replicates=20&if.m=0.2&if.max_tac=14000&if.last_year=2030"


@pytest.fixture(scope="module")
def saved(halibut, tmp_path_factory):
    """The plan of a page that has what-ifs, its scores, and the file that it saves."""
    plan = read_link(halibut, parse_query(WHAT_IFS)).plan
    file = tmp_path_factory.mktemp("saved") / "study.toml"
    file.write_text(study_text(plan), "utf-8")
    scores = Evaluation(plan).scores("base", plan.candidates[0].procedure)
    return plan, {name: score.outcome.value for name, score in scores.items()}, file


def test_a_saved_what_if_reopens_as_a_what_if(halibut, saved):
    keys = study_keys(halibut, load_study(saved[2])[1])
    assert {key: keys[key] for key in keys if key.startswith(("if.", "set.", "changes"))} == {
        "if.m": "0.2",
        "if.max_tac": "14000",
        "if.last_year": "2030",
    }
    ticked_again = read_link(halibut, keys | {"if.m": "0.2"}).plan
    assert [change.factor for change in ticked_again.oms["base"].changes] == [pytest.approx(0.2 / 0.12)]
    assert ticked_again.unchanged.candidates[0].procedure.constraints.max_tac is None


def test_python_and_mse_run_give_the_results_of_the_page(saved, tmp_path, capsys):
    _plan, values, file = saved
    assert run_study(*load_study(file)).performance().set_index("statistic").value.to_dict() == values
    command("run", file, "--out", tmp_path)
    table = pd.read_csv(tmp_path / "performance.csv", index_col="statistic")
    assert table.value.to_dict() == pytest.approx(values, rel=1e-5)
    assert "14,000 t" in capsys.readouterr().out


def test_searches_give_the_results_of_the_page(saved):
    plan, values, file = saved
    case, study = load_study(file)
    mu = plan.candidates[0].procedure.rule.mu
    # The what-if's cap is stricter than the one in the grid, so it applies, as it does in a run.
    point = sweep(case, study, grid={"mu": [mu], "max_tac": [50_000]}, workers=1).iloc[0]
    assert point[list(values)].to_dict() == pytest.approx(values)
    target = values["b_end_over_bmsy"]
    assert tune(
        case, study, parameter="mu", statistic="b_end_over_bmsy", target=target
    ).value == pytest.approx(mu, abs=0.005)


@pytest.mark.slow
def test_mse_report_states_the_what_if_and_holds_the_same_study(saved, tmp_path):
    _plan, _values, file = saved
    command("report", file, "--sections", "summary,study", "--out", tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text("utf-8")
    assert "What if M is 0.2 in 2024–2030; the TAC has a cap of 14,000 t?" in text
    assert "max_tac = 14000" in text


def test_a_study_with_a_rule_object_cannot_be_stored(halibut, tmp_path):
    class Steady:
        def advise(self, data, previous_tac):
            return previous_tac

    study = Study(cmps=["target", Steady()])
    with refused("rule-object-not-storable", "Steady"):
        save_study(halibut, study, tmp_path / "study.toml")
    with refused("rule-object-not-storable", "Steady"):
        study_keys(halibut, study)
    assert not (tmp_path / "study.toml").exists()
