"""A model that is built, changed and run in Python, with no files."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import mse_core as mse
from mse_core.procedures.reference_rules import ConstantCatch
from tests.support.conditioning import assessment_of, reference_points
from tests.support.diagnostics import codes, issued, refused
from tests.support.made_up_stock import MATURITY, SELECTIVITY, WEIGHT, as_files, catch_in, simulated

TABLES = simulated(lambda year, ssb: 1500 * ssb / (ssb + 600) * (0.3 if year > 2010 else 1))
SMALL = mse.Study(replicates=30)


@pytest.fixture(scope="module")
def case():
    return mse.case_from_assessment(assessment_of(TABLES), recruitment="beverton_holt")


def own_om(**changes):
    stock = mse.Stock(
        first_age=1,
        numbers=1000 * np.exp(-0.5 * np.arange(6)),
        natural_mortality=0.2,
        maturity=MATURITY,
        weight=WEIGHT,
        exploitable_ages=(3, 6),
        fbar_ages=(3, 5),
    )
    recruitment = mse.Recruitment(curve=mse.BevertonHolt(asymptote=1200, steepness=0.7), sd=0.3)
    parts = {"stock": stock, "fleets": [mse.Fleet(selectivity=SELECTIVITY)], "recruitment": recruitment}
    return mse.OperatingModel(**{"id": "mine", "name": "My OM"} | parts | changes)


def test_dataframes_give_the_case_and_the_warnings_that_their_files_give(tmp_path):
    for name, content in as_files(TABLES).items():
        (tmp_path / name).write_bytes(content)
    with issued() as from_files:
        imported = mse.import_stock(tmp_path, recruitment="beverton_holt")
    with issued() as from_frames:
        case = mse.case_from_assessment(assessment_of(TABLES), recruitment="beverton_holt")
    assert "recent-recruitment-used" in codes(from_files)
    assert [str(item) for item in from_files] == imported.warnings
    assert codes(from_frames) == codes(from_files)
    assert len(list(tmp_path.iterdir())) == len(TABLES)
    pd.testing.assert_frame_equal(
        mse.run_study(case, SMALL).performance(), mse.run_study(imported.case, SMALL).performance()
    )


def test_surveys_may_be_the_columns_of_a_dataframe():
    biomass = (TABLES["natage"] * WEIGHT).sum(axis=1)
    case = mse.case_from_assessment(assessment_of(TABLES), surveys=pd.DataFrame({"Spring": biomass / 50}))
    assert case.monitoring.surveys["spring"].observed[2010] == pytest.approx(biomass[2010] / 50, rel=1e-5)


def test_a_changed_m_reaches_the_results_and_leaves_the_first_case_alone(case):
    quiet = mse.Study(cmps=["no_fishing"], replicates=2, noise_off=["start", "recruitment"])
    before = mse.run_study(case, quiet).by_year("base", "no_fishing", "ssb")
    changed = case.with_om(case.om("base").with_natural_mortality(0.4))
    after = mse.run_study(changed, quiet).by_year("base", "no_fishing", "ssb")
    assert after.loc[2020, 1] == before.loc[2020, 1]
    assert after.loc[2045, 1] < 0.6 * before.loc[2045, 1]
    assert mse.run_study(case, quiet).by_year("base", "no_fishing", "ssb").equals(before)


def test_an_om_with_a_lower_steepness_runs_beside_the_base_case(case):
    weaker = case.om("base").with_steepness(0.4).replace(id="h40", name="Steepness 0.4")
    results = mse.run_study(case.with_om(weaker), mse.Study(oms=["base", "h40"], replicates=10))
    fmsy = results.reference_points().query("proxy == 'fmsy'").set_index("om").fbar
    assert fmsy["h40"] < fmsy["base"]


def test_a_rule_object_runs_on_an_om_made_of_arrays():
    @dataclass(frozen=True)
    class Decline:
        rate: float = mse.parameter(0.1, 0, 1)

        def advise(self, seen, previous_tac):
            return previous_tac * (1 - self.rate)

    case = mse.case_from_om(own_om(), first_year=2030, first_catch=300)
    results = mse.run_study(case, mse.Study(cmps=[mse.Cmp(rule=Decline(0.2), name="Mine")], replicates=5))
    tac = results.by_year("mine", "Mine", "tac")
    assert list(tac.index) == list(range(2030, 2056))
    assert list(tac.columns) == [1, 2, 3, 4, 5]
    assert list(tac.loc[2030:2032, 3]) == pytest.approx([300, 240, 192])
    assert [entry.label for entry in case.inputs if entry.name == "Survey"] == ["assumed"]


def test_the_om_of_an_assessment_becomes_a_case_with_its_catch_and_its_stated_blim():
    om = mse.build_operating_model(assessment_of(TABLES)).replace(levels={"ssb_lim": 400})
    case = mse.case_from_om(om, first_year=2020)
    assert case.timeline.fixed_catches == pytest.approx([catch_in(TABLES)[2020]])
    assert reference_points(case)["ssb_lim"] == 400


def test_what_a_case_needs_is_asked_for(case):
    with refused("no-first-catch", "first_catch"):
        mse.case_from_om(own_om(), first_year=2030)
    surveyed = own_om(surveys={"autumn": mse.Survey(catchability=[1] * 6, timing=0.8, sd=0.2)})
    with refused("om-surveys-differ", "autumn"):
        mse.case_from_om(surveyed, first_year=2030, first_catch=300)
    with refused("om-surveys-differ", "mine"):
        case.with_om(own_om())


def test_reprs_are_short(case):
    results = mse.run_study(case, SMALL)
    for value in (case, case.om("base"), case.om("base").stock, SMALL, results, assessment_of(TABLES)):
        assert len(repr(value)) < 400
        assert "object at" not in repr(value)


@pytest.mark.parametrize("labels", [range(6, 0, -1), range(3, 9), list("654321"), range(5, -1, -1)])
def test_values_that_are_labelled_with_other_ages_are_refused(labels):
    weight = pd.Series(WEIGHT, labels)
    with refused("bad-labels", "weight"):
        assessment_of(TABLES).replace(weight=weight)
    with pytest.raises(mse.InputError, match="weight"):
        own_om().stock.replace(weight=weight)


@pytest.mark.parametrize("labels", [range(1, 7), None, [*"12345", "6+"], list("abcdef")])
def test_values_with_the_right_ages_or_with_none_are_taken_in_order(labels):
    weight = pd.Series(WEIGHT, labels)
    assert assessment_of(TABLES).replace(weight=weight).weight.iloc[0].tolist() == list(WEIGHT)
    assert own_om().stock.replace(weight=weight).weight == (tuple(WEIGHT),)


def test_a_survey_is_never_left_out_in_silence():
    assessment = assessment_of(TABLES)
    index = assessment.ssb
    for surveys in (index, {"A": index.to_numpy()}, {"A": list(index)}):
        with refused("bad-labels"):
            mse.case_from_assessment(assessment, surveys=surveys)
    with pytest.warns(mse.InputWarning) as caught:
        mse.case_from_assessment(assessment, surveys={"A": index.tail(2)})
    assert "survey-not-used" in [item.message.code for item in caught]


@pytest.mark.parametrize("rule", [ConstantCatch, lambda seen, previous_tac: 1])
def test_a_class_or_a_function_is_not_taken_for_a_rule_object(rule):
    with pytest.raises(mse.InputError, match="advise"):
        mse.Study(cmps=[rule])


@pytest.mark.filterwarnings("ignore::mse_core.errors.InputWarning")
def test_a_study_finds_the_case_that_was_saved_beside_it_under_another_name(case, tmp_path):
    changed = case.with_om(case.om("base").with_natural_mortality(0.4))
    mse.save_case(case, tmp_path / case.id)
    mse.save_case(changed, tmp_path / "high-m")
    mse.save_study(changed, SMALL, tmp_path / "s.toml")
    reopened, _study = mse.load_study(tmp_path / "s.toml")
    assert set(reopened.om("base").stock.natural_mortality) == {0.4}


def test_a_study_of_an_unsaved_case_warns_if_it_opens_with_another(case, tmp_path):
    changed = case.with_om(case.om("base").with_natural_mortality(0.4))
    with pytest.warns(mse.InputWarning) as caught:
        mse.save_study(changed, SMALL, tmp_path / "s.toml")
        mse.save_case(case, tmp_path / case.id)
        mse.load_study(tmp_path / "s.toml")
    assert {"case-not-stored", "case-changed"} <= {item.message.code for item in caught}
