"""Verdicts, baselines and slips, on made-up published figures."""

import shutil

import pytest

from mse_core import Study, load_case, run_study
from mse_core.figures.agreement import disagreement_table, headline
from mse_core.figures.validation import full_table
from mse_core.formats.case_folder import BUILT_IN
from mse_core.formats.published import read_publication
from mse_core.study.validation import compare, compare_verdicts
from tests.support.helpers import mse

HEAD = "om,cmp,statistic,value\n"
ROW = "base,combined,p_b_end_below_bmsy,0.4\n"


@pytest.fixture
def publish(tmp_path):
    """Gives a copy of halibut-2023 one published table, and returns its folder."""
    folder = tmp_path / "mine"
    shutil.copytree(BUILT_IN / "halibut-2023", folder)

    def write(table, rule="", kind="performance", top=""):
        (folder / "published/t.csv").write_text(table)
        (folder / "published/validation.toml").write_text(
            f'trust = "Little."\n{top}\n[[tables]]\ntitle = "T"\nfile = "t.csv"\nkind = "{kind}"\n'
            f'tolerances = [["", 0.08, 0]]\n[[tables.rules]]\n{rule}\n'
        )
        return folder

    return write


def verdicts(folder):
    return compare_verdicts(load_case(folder), read_publication(folder))


def test_verdicts_are_counted_by_what_they_rest_on(publish, halibut):
    # On this criterion our base run passes, and lowrec and highM fail by far.
    rows = [
        "base,combined,p_b_interim_below_80pct_bmsy,0.9",
        "lowrec,combined,p_b_interim_below_80pct_bmsy,0.9",
        "senM,combined,p_b_interim_below_80pct_bmsy,0.25",
        "EUonly,combined,p_b_interim_below_80pct_bmsy,0.26",
        "TACplus,combined,years_b_below_blim,0",
        "TACplus,combined,catch_long,20000",
    ]
    agreement = verdicts(publish(HEAD + "\n".join(rows), 'om = ["base"]\nrole = "target"'))
    assert agreement.tally("check") == (2, 3, 1)
    assert agreement.tally("assumed") == (1, 1, 1)
    assert agreement.tally("target") == (0, 1, None)
    assert [each.figure.om for each in agreement.disagreements] == ["base", "EUonly"]
    assert headline(halibut, agreement)[0] == "2 of 3 pass/fail verdicts agree with the paper."
    _, run, ours, theirs = disagreement_table(halibut, agreement).rows[1]
    assert (run.text, ours.kind, theirs.text) == ("EU surveys only", "pass", "26.0% fails")


@pytest.mark.parametrize(
    ("value", "rule", "passed"),
    [
        (0.05, "", True),
        (0.3, "", False),
        (0.2, "", None),
        (0.2, "depleted = true", False),
        (0.2, "depleted = false", True),
    ],
)
def test_the_papers_limit_for_a_depleted_stock_is_never_guessed(publish, halibut, value, rule, passed):
    agreement = verdicts(publish(f"{HEAD}highM,combined,p_steep_decline,{value}", rule))
    assert agreement.verdicts[0].published_passed is passed
    assert agreement.tally("check").total == (passed is not None)
    assert ("Left out" in headline(halibut, agreement)[-1]) == (passed is None)


def test_a_withheld_verdict_does_not_agree_with_a_published_failure(publish):
    [verdict] = verdicts(publish(f"{HEAD}lowrec,combined,p_steep_decline,0.9")).verdicts
    assert verdict.matches(verdict.ours) and not verdict.matches(verdict.ours.without_verdict())


def test_the_baseline_copies_the_base_om(publish, halibut):
    ours = (
        run_study(halibut, Study(oms=["base", "lowrec"])).performance().set_index(["om", "statistic"]).value
    )
    table = f"{HEAD}lowrec,combined,p_steep_decline,{ours['lowrec', 'p_steep_decline']}"
    [compared] = compare(halibut, read_publication(publish(table)))
    assert compared.tally("check") == (1, 1, 0)
    assert compared.cells[0].from_base == ours["base", "p_steep_decline"]
    assert [cell.text for cell in full_table(halibut, compared).head] == ["Figure", "Low recruitment"]
    [compared] = compare(halibut, read_publication(publish(table, top='base_om = "lowrec"')))
    assert compared.tally("check") == (1, 1, None)


def test_an_edit_to_the_published_files_is_seen_at_once(publish):
    assert read_publication(publish(HEAD + ROW)).tables[0].figures[0].value == 0.4
    figure = (
        read_publication(publish(HEAD + ROW.replace("0.4", "0.6"), 'role = "target"')).tables[0].figures[0]
    )
    assert (figure.value, figure.purpose) == (0.6, "target")


def test_headings_may_be_in_capitals(publish):
    assert read_publication(publish(HEAD.upper() + ROW)) == read_publication(publish(HEAD + ROW))


def test_a_figure_that_the_run_does_not_give_is_a_miss(publish, capsys):
    rows = "om,cmp,variable,year,p50\nbase,combined,eu_3l,2021,20\nbase,combined,temperature,2030,15"
    status, out, _ = mse(capsys, "validate", publish(rows, kind="envelopes"))
    assert status == 0 and out.count(": none, published") == 2


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"table": HEAD + ROW.replace("base", "bsae")}, "t.csv, row 2: Unknown OM 'bsae'"),
        ({"table": HEAD + ROW.replace("combined", "combi")}, "t.csv, row 2: Unknown CMP 'combi'"),
        ({"table": HEAD + ROW.replace("bmsy", "msy")}, "Did you mean 'p_b_end_below_bmsy'?"),
        ({"table": HEAD.replace("value", "median") + ROW}, "t.csv: Unknown column 'median'"),
        ({"table": "om,cmp,statistic,value,value\n" + ROW}, "two columns called value"),
        ({"table": "om,cmp,value\nbase,combined,1"}, "needs the columns om, cmp, statistic"),
        ({"table": HEAD + ROW + ROW}, "row 3 repeats row 2"),
        ({"table": HEAD}, "has no figures"),
        ({"table": HEAD + ROW.replace("0.4", "0,4")}, "5 values under 4 headings"),
        ({"table": HEAD + ROW.replace("0.4", "40")}, "is a probability, from 0 to 1, not 40"),
        ({"table": HEAD.replace("value", "upper") + ROW}, "has no upper limit"),
        ({"table": HEAD + ROW, "rule": 'om = ["Base"]'}, "a rule of 'T': Unknown OM 'Base'"),
        ({"table": HEAD + ROW, "rule": 'quantity = ["catch"]'}, "Unknown quantity 'catch'"),
        ({"table": HEAD + ROW, "top": 'base_om = "om0"'}, "base_om: Unknown OM 'om0'"),
        (
            {"table": "om,cmp,variable,year,p50\nbase,combined,sbb,2030,1", "kind": "envelopes"},
            "variable 'sbb'",
        ),
        (
            {"table": "om,cmp,variable,year,p25\nbase,combined,ssb,2030,1", "kind": "envelopes"},
            "column 'p25'",
        ),
        (
            {"table": "om,cmp,variable,year,p50\nbase,combined,ssb,2050,1", "kind": "envelopes"},
            "2050 is outside",
        ),
        ({"table": "om,proxy,yield\nbase,f01,1", "kind": "reference_points"}, "Unknown proxy 'f01'"),
        ({"table": "om,proxy,msy\nbase,f0.1,1", "kind": "reference_points"}, "Unknown column 'msy'"),
        ({"table": "om,error,mean\nbase,yes,1", "kind": "harvest_rates"}, "Unknown value of error 'yes'"),
        ({"table": "om,error,mean\nbase,with,1", "kind": "harvest_rates"}, "need an OM with an environment"),
    ],
)
def test_a_slip_in_the_published_files_is_named(publish, capsys, files, message):
    status, out, err = mse(capsys, "validate", publish(**files))
    assert (status, out) == (2, "") and message in err
