import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse_core import load_case
from mse_core.formats.links import format_query, parse_query, read_link, study_keys

CASE = load_case("halibut-2023")
# A link of format 1 with every kind of key. Later releases must read it as this one does.
FORMAT_1 = (
    "?case=halibut-2023&om=base,lowrec,mine&cmp=target&set.gamma=0.3&name=Live&pin.2=combined~mu:0.95~gamma_down:off"
    "&name.2=A+%26+B&replicates=200&years=26&seed=7&off=start&weight.base=2&role.lowrec=reference"
    "&limit.p_b_end_below_bmsy=0.4&primary.p_steep_decline=true&criterion.c1=ssb,2030,2040,below,0.5,start,0.05"
    "&newom.mine=base;recruitment,0.7,2025,2030,;survey_gap,1,2026,2028,eu_3l~eu_3m&omname.mine=Mine&view.by=om"
)


def read(query):
    return read_link(CASE, parse_query(query))


def test_a_link_of_format_1_is_read_whole():
    link = read(FORMAT_1)
    plan = link.plan
    assert link.problems == ()
    assert [(c.name, c.colour) for c in plan.candidates] == [("Live", 0), ("A & B", 2)]
    assert (plan.candidates[0].procedure.gamma, plan.candidates[1].procedure.mu) == (0.3, 0.95)
    assert (plan.replicates, plan.timeline.end, plan.study.seed) == (200, 2046, 7)
    assert plan.reference_weights == pytest.approx({"base": 2 / 3, "lowrec": 1 / 3})
    assert plan.oms["base"].stock.start_sd == 0
    assert (plan.oms["mine"].name, plan.oms["mine"].changes[1].surveys) == ("Mine", ("eu_3l", "eu_3m"))
    assert plan.statistics["p_b_end_below_bmsy"].criterion.limit == 0.4
    assert plan.statistics["p_steep_decline"].criterion.primary
    assert plan.statistics["c1"].criterion.limit == 0.05


def test_a_study_survives_being_made_a_link():
    study = read(FORMAT_1).plan.study
    assert read(format_query(study_keys(CASE.id, study))).plan.study == study


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ("set.gamma=7", "gamma (γ) must be a number from 0 to 1"),
        ("set.cutoff=7", "parameter of CMP combined: 'cutoff'"),
        ("om=lowrec,steps1", "OM for halibut-2023: 'steps1'"),
        ("cmp=HG-J", "CMP for halibut-2023: 'HG-J'"),
        ("replicates=999999", "replicates is 999,999; the limit is 20,000"),
        ("years=4000", "the limit is 1,500,000"),
        ("seed=x", "seed"),
        ("pin.17=combined", "numbered 1 to 16"),
        ("weight.lowrec=0", "weight above 0"),
        ("limit.p_steep_decline=25", "from 0 to 1"),
        ("criterion.c=temperature,2030,2040,below,1,,0.1", "variable 'temperature'"),
        ("gama=0.2", "Unknown setting 'gama'"),
    ],
)
def test_one_bad_setting_is_named_and_the_others_are_kept(bad, message):
    link = read(f"om=lowrec&set.mu=0.9&{bad}")
    assert len(link.problems) == 1 and message in link.problems[0]
    assert list(link.plan.oms) == ["lowrec"] and link.plan.candidates[0].procedure.mu == 0.9


def test_sliders_that_repeat_a_pin_are_not_drawn_twice_and_editing_keeps_the_colour():
    assert [c.colour for c in read("set.mu=0.9&pin.3=combined~mu:0.9").plan.candidates] == [3]
    (edited,) = read("set.mu=0.8&pin.3=combined~mu:0.9&edit=3").plan.candidates
    assert (edited.colour, edited.procedure.mu) == (3, 0.8)


@given(
    st.dictionaries(
        st.sampled_from(list(parse_query(FORMAT_1))), st.text("01.,;:~-eabnx∞\0", max_size=12), max_size=3
    )
)
def test_a_damaged_link_still_opens(damage):
    assert read_link(CASE, parse_query(FORMAT_1) | damage).plan.candidates
