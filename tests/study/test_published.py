"""Each case against its paper, with the tolerances in its published/validation.toml."""

import subprocess
import sys
from functools import cache
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from mse_core import Cmp, Study, load_case, run_study
from mse_core.dynamics.environment import sustainable_rate
from mse_core.formats.case_folder import BUILT_IN
from mse_core.formats.published import read_publication
from mse_core.procedures.biomass_rules import abc_buffer
from mse_core.study.harvest_rates import equilibrium_emsy, without_error
from mse_core.study.validation import TableKind, compare, compare_verdicts
from tests.support.helpers import mse


@cache
def cells(name, kind):
    """Return the case's compared figures of one kind. The tables of other kinds are not simulated."""
    publication = read_publication(BUILT_IN / name)
    tables = [table for table in publication.tables if table.kind == kind]
    return [
        cell for table in compare(load_case(name), publication.replace(tables=tables)) for cell in table.cells
    ]


def misses(name):
    return [cell for kind in get_args(TableKind) for cell in cells(name, kind) if not cell.is_within]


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
        share_within([cell for cell in cells("halibut-2023", "performance") if cell.figure.om in oms.split()])
        >= needed
    )


def test_oms_built_without_sight_of_their_results():
    unseen = [
        cell
        for cell in cells("halibut-2023", "performance")
        if cell.figure.om in ("lowrec", "nopluscatch", "TACplus", "biasedCF")
    ]
    assert len(unseen) == 140
    assert share_within(unseen) >= 0.95
    assert {cell.figure.purpose for cell in unseen} == {"check"}


def test_halibut_2023_verdicts_beat_copying_the_base_run(halibut):
    agreement = compare_verdicts(halibut, read_publication(BUILT_IN / "halibut-2023"))
    met, total, baseline = agreement.tally("check")
    assert total == 12 * 6  # six published criteria on each other OM
    assert met > baseline
    assert met >= 0.9 * total
    assert len(agreement.known) == 13 * 8


def test_which_halibut_runs_were_depleted_follows_from_the_published_medians(halibut):
    figures = {
        (cell.figure.om, cell.figure.quantity): cell.figure
        for cell in cells("halibut-2023", "performance")
        if cell.figure.column == "value"
    }
    for om in halibut.oms:
        start = figures[om, "b_end_over_bmsy"].value / figures[om, "b_end_over_start"].value
        assert abs(start - 0.8) > 0.05
        assert figures[om, "p_steep_decline"].depleted == (start < 0.8)


def test_halibut_2020_envelopes():
    limits = [
        cell
        for cell in cells("halibut-2020", "envelopes")
        if cell.figure.column in ("p5", "p10", "p90", "p95")
    ]
    assert len(limits) == 704
    assert share_within(limits) >= 0.95
    assert {cell.figure.purpose for cell in limits} == {"check"}


def test_halibut_2017_xsa_msy_quantities():
    xsa = [cell for cell in cells("halibut-2017", "reference_points") if cell.figure.om == "xsa"]
    assert len(xsa) == 6
    assert share_within(xsa) == 1


def test_cod_ssb_in_2017():
    ssb = [
        cell
        for cell in cells("cod-3m", "envelopes")
        if (cell.figure.quantity, cell.figure.column) == ("ssb", "p50")
    ]
    assert len(ssb) == 6
    assert share_within(ssb) == 1


def test_cod_numbers_at_age_against_the_assessments_own(shared):
    theirs = pd.read_csv(shared / "stocks/cod-3m-2018/natage.csv", index_col=0).loc[2017]
    np.testing.assert_allclose(load_case("cod-3m").oms["base"].stock.numbers, theirs, rtol=0.07)


@pytest.mark.slow
def test_sardine_performance():
    assert (
        share_within(
            [cell for cell in cells("sardine", "performance") if cell.figure.where not in ("L", "M")]
        )
        >= 0.98
    )


@pytest.mark.slow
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
    case = load_case("sardine")
    degrees = np.linspace(14.6, 16, 8)
    own = [equilibrium_emsy(without_error(case.oms["base"]), temperature) for temperature in degrees]
    np.testing.assert_allclose(own, sustainable_rate(case.monitoring.harvest_rate, degrees), atol=0.01)


@pytest.mark.slow
def test_sardine_emsy_for_mean_catch():
    assert all(cell.is_within for cell in cells("sardine", "harvest_rates") if cell.figure.quantity == "mean")


@pytest.mark.parametrize(
    "name",
    [
        "halibut-2023",
        "halibut-2020",
        "halibut-2017",
        "cod-3m",
        pytest.param("sardine", marks=pytest.mark.slow),
    ],
)
def test_every_miss_has_a_likely_cause(name):
    assert all(cell.figure.cause for cell in misses(name))


def test_validate_sets_targets_apart_and_lists_misses(capsys):
    status, out, _ = mse(capsys, "validate", "halibut-2023")
    assert status == 0
    assert "calibration targets 32 of 32" in out
    assert out.count(", published ") == len(misses("halibut-2023"))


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


@pytest.mark.slow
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


# Other readings of the papers, which docs/cases.md reports. `pytest -s` prints their figures.


def row(case, om, reading):
    """Return one OM's published performance beside that of a changed case, by statistic and column."""
    publication = read_publication(BUILT_IN / case.id)
    table = next(table for table in publication.tables if table.kind == "performance")
    table = table.replace(figures=[figure for figure in table.figures if figure.om == om])
    cells = compare(case, publication.replace(tables=[table]))[0].cells
    print(f"\n{om}, {reading}: {sum(cell.is_within for cell in cells)} of {len(cells)} cells")
    for cell in cells:
        print(f"  {cell.figure.quantity} {cell.figure.column}: {cell.ours:.5g} / {cell.figure.value:g}")
    return {(cell.figure.quantity, cell.figure.column): cell for cell in cells}


def changed(case, om, **changes):
    return case.replace(oms=case.oms | {om: case.oms[om].replace(**changes)})


def test_a_plain_gap_in_the_surveys_gives_higher_catches_than_the_paper(halibut):
    gap = {
        "target": "survey_gap",
        "surveys": ["can_autumn_3lno", "eu_3l"],
        "first_year": 2022,
        "last_year": 2029,
    }
    shipped = row(halibut, "partial3LNO", "as shipped")["catch_short", "value"]
    plain = row(changed(halibut, "partial3LNO", changes=[gap]), "partial3LNO", "plain gap")[
        "catch_short", "value"
    ]
    assert shipped.is_within
    assert not plain.is_within
    assert plain.ours > plain.figure.value


def test_a_lower_cap_on_f_explains_the_spawners_of_flat_f_but_not_its_catches(halibut):
    shipped = row(halibut, "flatF", "as shipped")
    fleets = halibut.oms["flatF"].with_tac_fleet(max_f=0.8).fleets
    capped = row(changed(halibut, "flatF", fleets=fleets), "flatF", "max_f 0.8")
    for cell in (("ssb_end_over_start", "value"), ("p_b_lowest_below_blim", "value")):
        assert capped[cell].is_within
    assert not shipped[cell].is_within
    assert not capped["catch_long", "value"].is_within


@pytest.mark.parametrize("om", ["xsa", "scaa"])
def test_the_2017_paper_began_at_15000_tonnes(om):
    case = load_case("halibut-2017")
    apart = {}
    for tac in (14_799, 15_000, 20_000):
        timeline = case.timeline.replace(fixed_catches=[*case.timeline.fixed_catches[:2], tac])
        cell = row(case.replace(timeline=timeline), om, f"{tac} t in 2018")["catch_short", "value"]
        apart[tac] = abs(cell.ours - cell.figure.value)
    assert apart[15_000] < apart[14_799] < apart[20_000]
