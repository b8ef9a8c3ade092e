"""Verdicts and baselines, on made-up published figures."""

import pytest

from mse_core import Study, load_case, run_study
from mse_core.figures.validation import disagreement_table, full_table, headline
from mse_core.formats.published import read_publication
from mse_core.study.validation import compare, compare_verdicts
from tests.support.helpers import mse
from tests.support.published import HEAD
from tests.support.published import publish as publish


def verdicts(folder):
    return compare_verdicts(load_case(folder), read_publication(folder))


def test_verdicts_are_counted_by_their_basis(publish, halibut):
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
    assert [verdict.figure.om for verdict in agreement.disagreements] == ["base", "EUonly"]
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
    assert verdict.matches(verdict.ours)
    assert not verdict.matches(verdict.ours.without_verdict())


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


def test_a_figure_that_the_run_does_not_give_is_a_miss(publish, capsys):
    rows = "om,cmp,variable,year,p50\nbase,combined,eu_3l,2021,20\nbase,combined,temperature,2030,15"
    status, out, _ = mse(capsys, "validate", publish(rows, kind="envelopes"))
    assert status == 0
    assert out.count(": none, published") == 2
