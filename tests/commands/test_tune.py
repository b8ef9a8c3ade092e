"""`mse tune`."""

import json

import pytest

from tests.support.diagnostics import command, refused

TUNE = ("tune", "halibut-2023", "--replicates", 50, "--parameter", "mu")


def test_the_json_has_the_goal_and_the_result(capsys):
    command(*TUNE, "--statistic", "b_end_over_bmsy", "--target", 1.2, "--json")
    tuned = json.loads(capsys.readouterr().out)
    assert tuned.keys() == {
        *["value", "achieved", "mc_error", "on_fresh_draws", "passes", "parameter", "statistic", "target"]
    }
    assert tuned["achieved"] == pytest.approx(1.2, rel=0.001)
    assert tuned["passes"] is True


def test_the_sentences_give_the_value_and_the_verdict(capsys):
    command(*TUNE, "--statistic", "b_end_over_bmsy", "--target", 0.7)
    value, verdict = capsys.readouterr().out.splitlines()
    assert value.startswith("mu = ")
    assert verdict == "The tuned CMP does not meet the primary criteria."


def test_an_unknown_statistic_is_refused():
    with refused("unknown-name", "catch"):
        command(*TUNE, "--statistic", "catch", "--target", 1)
