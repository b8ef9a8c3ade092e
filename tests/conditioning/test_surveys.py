from dataclasses import replace

import numpy as np
import pytest

from mse_core import Assessment
from mse_core.conditioning.surveys import fit_surveys
from mse_core.estimation.stock_data import SurveyTable
from tests.support.assessment_files import MATURITY, SSB, WEIGHT, F, M, N, assert_close, prepared, taf
from tests.support.diagnostics import codes, find, refused

STOCK = Assessment(N, F, weight=WEIGHT, maturity=MATURITY, natural_mortality=M)
INDEX = SurveyTable("Trawl", SSB.to_frame("all"))


def fitted(*tables, assessment=STOCK):
    diagnostics = []
    return fit_surveys(assessment, tables, diagnostics), diagnostics


def test_a_tuning_fleet_gives_back_its_q_and_error():
    noise = np.random.default_rng(0).lognormal(0, 0.3, 30)
    caught = 2 * 0.01 * noise[:, None] * (N * np.exp(-0.25 * (F + M))).to_numpy()[:30, :4]
    rows = [" ".join(["2", *map(str, row)]) for row in caught]
    rows[3] = "2 -1 -1 -1 -1"
    lines = [
        "Fleets\n102\nSpring\n1990 2019\n1 1 0.2 0.3\n1 4",
        *rows,
        "Old\n1990 1995\n1 1 0 1\n1 4",
        *rows[:6],
    ]
    data = prepared(taf() | {"tuning.dat": "\n".join(lines).encode()})
    ((name, index, survey, _),) = data.surveys
    assert (name, survey.timing, 1993 in index) == ("Spring", 0.25, False)
    assert survey.sd == pytest.approx(np.log(np.delete(noise, 3)).std(), rel=0.02)
    assert survey.catchability == pytest.approx([0.01] * 4 + [0, 0], rel=0.1)
    assert find(data.diagnostics, "survey-not-used").values["survey"] == "Old"


def test_a_tuning_fleet_with_ages_below_0_counts_the_mature_fish():
    lines = ["Fleets\n101\nEggs\n1990 2020\n1 1 0 0\n-1 -1", *(f"1 {value}" for value in SSB)]
    (eggs,) = prepared(taf() | {"survey.dat": "\n".join(lines).encode()}).surveys
    assert_close(eggs.survey.catchability, MATURITY.iloc[0])
    assert eggs.survey.sd < 1e-9


def test_an_index_is_fitted_with_its_own_selectivity_or_with_fecundity():
    selected = MATURITY.iloc[0] ** 2
    (trawl, eggs), _ = fitted(
        SurveyTable(
            "Trawl", (N * WEIGHT * selected).sum(axis=1).to_frame("all"), 0, selectivity=selected / 2
        ),
        replace(INDEX, of_spawners=True),
        assessment=STOCK.replace(maturity=None, fecundity=7 * WEIGHT * MATURITY),
    )
    assert_close(trawl.survey.catchability, selected)
    assert_close(eggs.survey.catchability, MATURITY.iloc[0])


def test_the_ages_of_mean_f_do_not_change_what_an_index_measures():
    assert fitted(INDEX, assessment=STOCK.replace(fbar_ages=(5, 6))) == fitted(INDEX)


def test_a_surveys_plus_group_counts_all_the_older_fish():
    seen = (N * np.exp(-(F + M) / 2)).dropna() / 100
    table = seen.loc[:, :3].copy()
    table[3] = seen.loc[:, 3:].sum(axis=1)
    (trawl,), _ = fitted(SurveyTable("Trawl", table, plus_group=True))
    assert_close(trawl.survey.catchability, [0.01] * 6)
    assert trawl.survey.sd < 1e-9


def test_a_year_of_zeros_is_a_gap():
    surveys, diagnostics = fitted(SurveyTable("Trawl", N.mul(N.index != 2016, axis=0)))
    assert surveys == fitted(SurveyTable("Trawl", N.drop(2016)))[0]
    assert codes(diagnostics, "warning") == ["index-is-zero"]


def test_an_outlier_is_named_with_the_age_that_causes_it():
    table = N.copy()
    table.loc[2016, 3] *= 1000
    assert "2016, most of all at age 3" in str(find(fitted(SurveyTable("Trawl", table))[1], "outlying-year"))


def test_a_short_survey_is_left_out_with_a_note():
    surveys, diagnostics = fitted(replace(INDEX, values=INDEX.values[-3:]))
    assert (surveys, codes(diagnostics)) == ([], ["survey-not-used"])


def test_a_time_outside_the_year_is_refused():
    with refused("survey-timing", "Trawl"):
        fitted(replace(INDEX, timing=6))
