"""The reader of Report.sso, against the answers in real reports."""

import gzip
import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

from mse_core.formats.programs import stock_synthesis
from mse_core.formats.programs.stock_synthesis.layout import read_layout
from mse_core.formats.programs.stock_synthesis.sections import ReportFile
from tests.formats.programs.test_stock_synthesis import levels_of
from tests.support.diagnostics import refused
from tests.support.programs import completed

pytestmark = pytest.mark.slow

HAKE = [f"grid-chilean-hake/{name}" for name in ("chhake", "mod1", "mod1e", "mod8")]
ANNUAL = [*HAKE, "anglerfish", "cod-proxy", "growth-varying", "herring", "petrale"]
ANNUAL += ["simple-324", "simple-330", "widow-324"]
RUNS = [*ANNUAL, "albacore", "mako", "red-snapper-324", "sardine", "skipjack"]
NOT_IN_TONNES = [*HAKE, "mako", "petrale", "red-snapper-324"]


@pytest.fixture
def folder(shared, name):
    return shared / "stocks" / "programs" / f"ss3-{name}"


def content_of(folder, file="Report.sso.gz"):
    return gzip.decompress((folder / file).read_bytes())


@cache
def run_in(folder):
    return completed({"Report.sso": content_of(folder)})


@pytest.mark.parametrize("name", RUNS)
def test_ssb_biomass_and_catch_by_fleet_are_the_runs_own(folder, name):
    found = run_in(folder).assessment
    known = json.loads((folder / "expected.json").read_text())
    own = pd.read_csv(folder / "expected.csv", index_col="year").query("era == 'TIME'")
    assert found.years == [*own.index, known["last_year"] + 1]
    assert bool(found.stated.ssb_unit) == (name in NOT_IN_TONNES)
    assert bool(found.stated.msy_target) == bool(known["msy_is_a_proxy"])
    assert found.stated.recruitment.sd == known["sr_parameters"]["SR_sigmaR"]
    np.testing.assert_allclose(found.ssb[own.index], own.ssb, rtol=0.01)
    np.testing.assert_allclose(found.biomass()[own.index], own.biomass, rtol=0.01)
    landings = found.catch_part(1.0 if found.landed is None else found.landed)
    np.testing.assert_allclose(landings[own.index], own.filter(like="retained_").sum(axis=1), rtol=1e-3)
    layout = read_layout(ReportFile(content_of(folder))) if found.fleets else None
    for fleet in known["catch_fleets"]:
        if (dead := own[f"dead_{fleet}"]).any():
            share = found.fleets[layout.fleet(fleet).name] if found.fleets else 1.0
            np.testing.assert_allclose(found.catch_part(share)[own.index], dead, rtol=1e-3)


@pytest.mark.parametrize("name", ANNUAL)
def test_runs_with_one_season_and_area_keep_their_msy(folder):
    known = json.loads((folder / "expected.json").read_text())
    levels = levels_of(run_in(folder).assessment)
    assert levels["ssb_unfished"] == pytest.approx(known["ssb_unfished"], rel=0.01)
    assert levels["msy"] == pytest.approx(known["msy_dead_catch"], rel=0.01)
    assert levels["ssb_msy"] == pytest.approx(known["ssb_msy"], rel=0.07)


@pytest.mark.parametrize("name", ["herring"])
def test_a_plain_mean_f_is_the_runs_own(folder):
    found = run_in(folder).assessment
    np.testing.assert_allclose(found.fbar, found.stated.series["fbar"].values, rtol=1e-3)


@pytest.mark.parametrize("name", ["simple-324"])
def test_surveys_of_3_24_take_their_selectivity_from_lengths(folder):
    run = run_in(folder)
    rows = ReportFile(content_of(folder)).required("INDEX_2", "obs")
    for survey in run.surveys:
        ours = run.assessment.biomass(survey.selectivity.to_numpy(), survey.timing)[survey.values.index]
        q = rows.where("fleet_name", survey.name).numbers("vuln_bio") / ours
        assert q.std() / q.mean() < 0.01
    assert len(run.surveys) == 2


@pytest.mark.parametrize("name", ["inconsistent"])
def test_a_report_that_disagrees_with_itself_is_refused(folder):
    with refused("inconsistent-ssb", 1993):
        run_in(folder)


@pytest.mark.parametrize("name", ["anglerfish", "herring"])
def test_a_forecast_report_is_not_a_report(folder):
    assert not stock_synthesis.recognises(content_of(folder, "Forecast-report.sso.gz"))
