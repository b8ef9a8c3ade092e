"""Each case against its paper, with the tolerances in its published/validation.toml."""

import subprocess
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest

from mse_core import Cmp, Study, load_case, run_study
from mse_core.dynamics.environment import sustainable_rate
from mse_core.formats.case_folder import BUILT_IN
from mse_core.formats.published import read_publication
from mse_core.procedures.harvest_guideline import abc_buffer
from mse_core.study.harvest_rates import equilibrium_emsy, without_error
from mse_core.study.validation import compare, compare_verdicts
from tests.support.helpers import mse


@cache
def compared(name):
    return compare(load_case(name), read_publication(BUILT_IN / name))


def cells(name, kind):
    return [cell for each in compared(name) if each.table.kind == kind for cell in each.cells]


def share_within(some):
    return np.mean([cell.is_within for cell in some])


def test_halibut_2023_reference_points():
    for cell in cells("halibut-2023", "reference_points"):
        # The combined index is printed to one decimal, which at 1.1 is itself ± 4.5%.
        rounds_to_it = cell.figure.quantity == "combined_index" and round(cell.ours, 1) == cell.figure.value
        assert cell.is_within or rounds_to_it, cell


@pytest.mark.parametrize(
    ("oms", "needed"),
    [("base EUonly highM hockeystick lowstart partial3LNO", 0.9), ("senM lorM flatF", 0.75)],
)
def test_halibut_2023_performance(oms, needed):
    assert (
        share_within([c for c in cells("halibut-2023", "performance") if c.figure.om in oms.split()])
        >= needed
    )


def test_oms_built_without_sight_of_their_results():
    unseen = [
        c
        for c in cells("halibut-2023", "performance")
        if c.figure.om in ("lowrec", "nopluscatch", "TACplus", "biasedCF")
    ]
    assert len(unseen) == 140 and share_within(unseen) >= 0.95
    assert {cell.figure.purpose for cell in unseen} == {"check"}


def test_halibut_2023_verdicts_beat_copying_the_base_run(halibut):
    agreement = compare_verdicts(halibut, read_publication(BUILT_IN / "halibut-2023"))
    met, total, baseline = agreement.tally("check")
    assert (
        total == 12 * 6 and met > baseline and met >= 0.9 * total
    )  # six published criteria on each other OM
    assert len(agreement.known) == 13 * 8


def test_which_halibut_runs_were_depleted_follows_from_the_published_medians(halibut):
    figures = {
        (c.figure.om, c.figure.quantity): c.figure
        for c in cells("halibut-2023", "performance")
        if c.figure.column == "value"
    }
    for om in halibut.oms:
        start = figures[om, "b_end_over_bmsy"].value / figures[om, "b_end_over_start"].value
        assert abs(start - 0.8) > 0.05 and figures[om, "p_steep_decline"].depleted == (start < 0.8)


def test_halibut_2020_envelopes():
    limits = [c for c in cells("halibut-2020", "envelopes") if c.figure.column in ("p5", "p10", "p90", "p95")]
    assert len(limits) == 704 and share_within(limits) >= 0.95
    assert {cell.figure.purpose for cell in limits} == {"check"}


def test_halibut_2017_xsa_msy_quantities():
    xsa = [cell for cell in cells("halibut-2017", "reference_points") if cell.figure.om == "xsa"]
    assert len(xsa) == 6 and share_within(xsa) == 1


def test_cod_ssb_in_2017():
    ssb = [c for c in cells("cod-3m", "envelopes") if (c.figure.quantity, c.figure.column) == ("ssb", "p50")]
    assert len(ssb) == 6 and share_within(ssb) == 1


def test_cod_numbers_at_age_against_the_assessments_own(shared):
    theirs = pd.read_csv(shared / "stocks/cod-3m-2018/natage.csv", index_col=0).loc[2017]
    np.testing.assert_allclose(load_case("cod-3m").oms["base"].stock.numbers, theirs, rtol=0.07)


@pytest.mark.slow
def test_sardine_performance():
    assert (
        share_within([c for c in cells("sardine", "performance") if c.figure.where not in ("L", "M")]) >= 0.98
    )


def test_sardine_l_and_m_follow_from_other_rates_than_those_printed():
    cmps = [Cmp(preset="L", settings={"fraction": 0.26}), Cmp(preset="M", settings={"fraction": 0.24})]
    ours = (
        run_study(load_case("sardine"), Study(cmps=cmps)).performance().set_index(["cmp", "statistic"]).value
    )
    assert (ours["L", "mean_catch"], ours["M", "mean_catch"]) == pytest.approx((123.9, 135.4), rel=0.03)


def test_sardine_buffers_and_emsy():
    assert [abc_buffer(p) for p in (0.5, 0.45, 0.4, 0.3, 0.2)] == pytest.approx(
        [1, 0.95217, 0.90592, 0.81504, 0.7202], abs=1e-5
    )
    case, degrees = load_case("sardine"), np.linspace(14.6, 16, 8)
    own = [equilibrium_emsy(without_error(case.oms["base"]), each) for each in degrees]
    np.testing.assert_allclose(own, sustainable_rate(case.monitoring.harvest_rate, degrees), atol=0.01)
    assert all(c.is_within for c in cells("sardine", "harvest_rates") if c.figure.quantity == "mean")


@pytest.mark.parametrize("name", ["halibut-2023", "halibut-2020", "halibut-2017", "cod-3m", "sardine"])
def test_every_miss_has_a_likely_cause(name):
    assert all(cell.figure.cause for each in compared(name) for cell in each.misses)


def test_validate_sets_targets_apart_and_lists_misses(capsys):
    status, out, _ = mse(capsys, "validate", "halibut-2023")
    misses = sum(len(each.misses) for each in compared("halibut-2023"))
    assert status == 0 and "calibration targets 32 of 32" in out and out.count(", published ") == misses


@pytest.mark.parametrize(
    ("name", "lead"),
    [
        ("halibut-2017", " pass/fail verdicts agree with the paper. Copying the base run"),
        ("cod-3m", "No result is published for this case's criteria"),
        pytest.param("sardine", "no pass/fail criteria", marks=pytest.mark.slow),
    ],
)
def test_validate_leads_with_the_verdicts_or_why_there_are_none(capsys, name, lead):
    assert lead in mse(capsys, "validate", name)[1].splitlines()[1]


def test_our_tally_agrees_with_the_independent_comparison(capsys, tmp_path, shared):
    mse(capsys, "run", "halibut-2023", "--om", "all", "--out", tmp_path)
    files = [
        shared / "compare.py",
        shared / "published/halibut-2023/performance.csv",
        tmp_path / "performance.csv",
    ]
    printed = subprocess.run([sys.executable, *files], capture_output=True, text=True, check=True).stdout
    ours = cells("halibut-2023", "performance")
    assert printed.endswith(f"{sum(cell.is_within for cell in ours)} of {len(ours)} cells within tolerance\n")

    run = pd.read_csv(files[2])
    base = run[run.om == "base"]
    pd.concat(base.assign(om=om) for om in run.om.unique()).to_csv(files[2], index=False)
    printed = subprocess.run([sys.executable, *files], capture_output=True, text=True, check=True).stdout
    copied = sum(cell.accepts(cell.from_base) for cell in ours)
    assert printed.endswith(f"{copied} of {len(ours)} cells within tolerance\n")
