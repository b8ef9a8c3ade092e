import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse_core import load_case
from mse_core.formats.links import format_query, parse_query, patched, read_link, study_keys
from mse_core.languages import using_language
from tests.support.diagnostics import codes, refused

CASE = load_case("halibut-2023")
# A link of format 1 with every kind of key. Later releases must read it as this one does.
FORMAT_1 = (
    "?case=halibut-2023&om=base,lowrec,mine&cmp=target&set.gamma=0.3&name=Live&pin.2=combined~mu:0.95~gamma_down:off"
    "&name.2=A+%26+B&replicates=200&years=26&seed=7&off=start&weight.base=2&role.lowrec=reference"
    "&limit.p_b_end_below_bmsy=0.4&primary.p_steep_decline=true&criterion.c1=ssb,2030,2040,below,0.5,start,0.05"
    "&newom.mine=base;recruitment,0.7,2025,2030,;survey_gap,1,2026,2028,eu_3l~eu_3m&omname.mine=Mine&view.by=om"
)
# The same for format 2, with the keys that it added.
FORMAT_2 = (
    "?v=2&case=halibut-2023&om=base,flatF&role.flatF=robustness&rules=3,7&rule.7=target&set.7.gamma=0.3"
    "&set.7.min_tac=9000&name.7=A+%26+B&edit=7&advisory.p_steep_decline=true&changes=numbers,0.9,2025,2025,"
    "&if.recruitment=-0.5&if.m=0.24&if.survey_lost=eu_3l,eu_3m&if.first_year=2030&if.last_year=2035"
    "&if.interval=3&if.max_change=0.05"
)


def read(query):
    return read_link(CASE, parse_query(query))


def test_a_link_of_format_1_is_read_whole():
    link = read(FORMAT_1)
    plan = link.plan
    assert link.problems == ()
    assert [(c.name, c.colour) for c in plan.candidates] == [("Live", 0), ("A & B", 2)]
    assert (plan.candidates[0].procedure.rule.gamma, plan.candidates[1].procedure.rule.mu) == (0.3, 0.95)
    assert (plan.replicates, plan.timeline.end, plan.study.seed) == (200, 2046, 7)
    assert plan.reference_weights == pytest.approx({"base": 2 / 3, "lowrec": 1 / 3})
    assert plan.oms["base"].stock.start_sd == 0
    assert (plan.oms["mine"].name, plan.oms["mine"].changes[1].surveys) == ("Mine", ("eu_3l", "eu_3m"))
    assert plan.statistics["p_b_end_below_bmsy"].criterion.limit == 0.4
    assert plan.statistics["p_steep_decline"].criterion.primary
    assert plan.statistics["c1"].criterion.limit == 0.05


def test_a_stored_link_is_written_back_as_the_same_study():
    for query in (FORMAT_1, FORMAT_2):
        study = read(query).plan.study
        assert read(format_query(study_keys(CASE, study))).plan.study == study


def test_a_link_of_format_1_is_rewritten_as_the_same_study():
    link = read(FORMAT_1)
    assert link.keys["v"] == "2"
    assert read_link(CASE, link.keys).plan.study == link.plan.study
    plain = read("seed=1").plan
    assert list(plain.oms) == ["base"]
    assert [item.id for item in plain.candidates] == ["combined"]


def test_a_link_of_format_2_is_read_whole():
    link = read(FORMAT_2)
    plan = link.plan
    assert link.problems == ()
    assert link.editing == 7
    assert [(c.name, c.colour) for c in plan.candidates] == [("Adopted in 2024", 3), ("A & B", 7)]
    rule = plan.candidates[1].procedure
    assert (
        rule.rule.gamma,
        rule.constraints.delta_up,
        rule.constraints.interval,
        rule.constraints.min_tac,
    ) == (
        0.3,
        0.05,
        3,
        9000,
    )
    assert [(item.target, item.factor, item.first_year, item.last_year) for item in plan.changes] == [
        ("numbers", 0.9, 2025, 2025),
        ("recruitment", 0.5, 2030, 2035),
        ("natural_mortality", 2, 2030, 2035),
        ("survey_gap", 1, 2030, 2035),
    ]
    assert plan.stress_tests == ["flatF"]
    assert plan.statistics["p_steep_decline"].criterion.advisory
    assert plan.unchanged.changes == ()
    assert plan.unchanged.candidates[1].procedure.constraints.interval == 1


@pytest.mark.parametrize("query", ["", "case=halibut-2023&view.om=lowrec", "v=2"])
def test_with_nothing_chosen_it_is_every_rule_on_every_om(query):
    link = read(query)
    assert [item.id for item in link.plan.candidates] == list(CASE.cmps)
    assert list(link.plan.oms) == list(CASE.oms)
    assert link.plan.unchanged is None
    assert link.problems == ()


def test_a_rule_is_added_in_a_free_slot_and_no_other_moves():
    link = read("v=2&rules=0,2&set.0.mu=0.9")
    added = read_link(CASE, patched(link.keys, link.with_rule_added(link.sliders)))
    assert added.editing == 1
    assert added.problems == ()
    assert {slot: (cmp.preset, cmp.settings) for slot, cmp in added.rules.items()} == {
        0: ("combined", {"mu": 0.9}),
        2: ("slope", {}),
        1: ("combined", {"mu": 0.9}),
    }


@pytest.mark.parametrize(
    ("bad", "code", "named"),
    [
        ("if.recruitment=-2", "invalid-number", "-0.99"),
        ("if.weather=1", "unknown-name", "weather"),
        ("if.survey_lost=eu_9", "unknown-name", "eu_9"),
        ("if.min_tac=900&if.max_tac=500", "floor-above-cap", "if.max_tac"),
        ("if.first_year=2030&if.last_year=2025", "years-backwards", "2025"),
        ("set.9.mu=1", "not-in-link", "set.9.mu"),
        ("criterion.c=ssb,2030", "wrong-fields", "criterion.c"),
        ("years.x=1", "unknown-name", "years.x"),
        ("lang=tlh", "unknown-name", "tlh"),
    ],
)
def test_a_bad_what_if_is_named_and_the_others_are_kept(bad, code, named):
    link = read(f"v=2&om=base&rules=0&if.overcatch=0.2&{bad}")
    (problem,) = link.problems
    assert problem.code == code
    assert named in str(problem)
    assert link.plan.changes[0].factor == 1.2


@pytest.mark.parametrize(
    ("bad", "code", "named"),
    [
        ("set.gamma=7", "invalid-setting", "gamma"),
        ("set.cutoff=7", "unknown-name", "cutoff"),
        ("om=lowrec,steps1", "unknown-name", "steps1"),
        ("cmp=HG-J", "unknown-name", "HG-J"),
        ("replicates=999999", "too-large", "20,000"),
        ("years=4000", "too-large", "1,500,000"),
        ("seed=x", "invalid-value", "seed"),
        ("pin.17=combined", "bad-slot", "17"),
        ("weight.lowrec=0", "no-weight", "weight.lowrec"),
        ("limit.p_steep_decline=25", "limit-out-of-range", "p_steep_decline"),
        ("criterion.c=temperature,2030,2040,below,1,,0.1", "unknown-name", "temperature"),
        ("gama=0.2", "unknown-name", "gama"),
    ],
)
def test_one_bad_setting_is_named_and_the_others_are_kept(bad, code, named):
    link = read(f"om=lowrec&set.mu=0.9&{bad}")
    (problem,) = link.problems
    assert problem.code == code
    assert named in str(problem)
    assert list(link.plan.oms) == ["lowrec"]
    assert link.plan.candidates[0].procedure.rule.mu == 0.9


def test_a_link_of_a_later_format_is_reported():
    assert codes(read("v=3").problems) == ["unknown-format"]


def test_a_link_means_the_same_in_every_language():
    query = "v=2&rules=0&rule.0=target&rule.5=slope&set.0.gamma=0.3"
    with using_language("es"):
        in_spanish = read(query).plan.study
    assert in_spanish == read(query).plan.study
    assert [cmp.preset for cmp in in_spanish.cmps] == ["target"]


def test_a_long_list_of_oms_is_read_to_its_end():
    oms = {f"om{number}": CASE.om("base").replace(id=f"om{number}") for number in range(60)}
    case = CASE.replace(oms=CASE.oms | oms)
    assert list(read_link(case, {"v": "2", "rules": "0", "om": ",".join(oms)}).plan.oms) == list(oms)


def test_a_full_set_of_rules_takes_no_more():
    keys = {"v": "2", "om": "base", "rules": ",".join(map(str, range(17)))}
    link = read_link(CASE, keys | {f"rule.{slot}": "target" for slot in range(17)})
    with refused("too-many-cmps"):
        link.with_rule_added(link.sliders)


def test_sliders_that_repeat_a_pin_are_not_drawn_twice_and_editing_keeps_the_colour():
    assert [c.colour for c in read("set.mu=0.9&pin.3=combined~mu:0.9").plan.candidates] == [3]
    shown = read("set.mu=0.8&pin.3=combined~mu:0.9&edit=3").plan.candidates
    assert {item.colour: item.procedure.rule.mu for item in shown} == {3: 0.8, 0: 0.9}, (
        "the saved pin is kept too"
    )


@pytest.mark.parametrize("query", [FORMAT_1, FORMAT_2])
@settings(max_examples=20)
@given(data=st.data())
def test_a_damaged_link_still_opens(query, data):
    keys, junk = parse_query(query), st.text("01.,;:~-eabnx∞\0", max_size=12)
    damage = data.draw(st.dictionaries(st.sampled_from(list(keys)), junk, max_size=3))
    link = read_link(CASE, keys | damage)
    assert link.editing in link.rules
    assert read_link(CASE, study_keys(CASE, link.plan.study)).problems == ()


def test_a_bad_key_does_not_cost_a_point_that_was_added_to_a_shape(halibut):
    keys = {
        "v": "2",
        "rules": "0",
        "rule.0": "ices_advice",
        "set.0.x3": "0.5",
        "set.0.y3": "0.2",
        "om": "base,nope",
    }
    link = read_link(halibut, keys)
    assert link.sliders.settings == {"x3": 0.5, "y3": 0.2}
    assert len(link.problems) == 1
    assert link.plan.candidates[0].name == "ICES advice rule, reshaped"
