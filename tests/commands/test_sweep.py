"""`mse sweep`."""

import tomllib

import pandas as pd
import pytest

from tests.support.diagnostics import command, refused

# The default rule meets the primary criteria on the base OM. It fails a secondary one, and this stress test.
DEFAULT_RULE = ("halibut-2023", "--om", "base,EUonly", "--replicates", 100, "--grid", "mu=0.97:0.971:2")
PRIMARY = ["p_b_end_below_bmsy", "years_b_below_blim", "p_b_lowest_below_blim"]


def swept(folder, *arguments):
    command("sweep", *arguments, "--workers", 1, "--out", folder)
    return pd.read_csv(folder / "sweep.csv").passes.all(), tomllib.loads((folder / "run.toml").read_text())[
        "run"
    ]


def test_the_default_is_the_primary_criteria_on_the_reference_set(tmp_path):
    passes, record = swept(tmp_path, *DEFAULT_RULE)
    assert passes
    assert sorted(record["criteria"]) == sorted(PRIMARY)
    assert record["pooled"]


@pytest.mark.parametrize("flags", [["--each-om"], ["--criteria", "p_b_interim_below_start"]])
def test_a_stored_sweep_is_judged_as_it_was(tmp_path, flags):
    passes, record = swept(tmp_path / "first", *DEFAULT_RULE, *flags)
    assert not passes
    assert swept(tmp_path / "again", tmp_path / "first/run.toml") == (False, record)


def test_a_record_without_pooled_means_each_om_unless_a_flag_says_otherwise(tmp_path):
    assert "pooled" not in swept(tmp_path / "first", *DEFAULT_RULE, "--each-om")[1]
    assert swept(tmp_path / "again", tmp_path / "first/run.toml", "--pooled")[0]


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        ("", "bad-grid"),
        ("--grid gamma=0:1", "bad-grid"),
        ("--grid gamma=0:1:2 gamma=0:1:3", "bad-grid"),
        ("--grid gamma=0:2:5", "invalid-setting"),
        ("--grid gamma=1:0:5", "range-not-rising"),
        ("--grid gamma=0:1:900 mu=0.9:1:900", "too-large"),
        ("--grid gamma=0:1:2 --criteria catch_long", "unknown-name"),
        ("--grid gamma=0:1:2 --workers 0", "workers-range"),
        ("--grid gamma=0:1:2 --cmp combined,target", "several-cmps"),
    ],
)
def test_a_bad_sweep_is_refused(tmp_path, flags, code):
    with refused(code):
        command("sweep", "halibut-2023", *flags.split(), "--out", tmp_path)
