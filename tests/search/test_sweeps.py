"""Sweeping a grid of settings."""

import pytest

from mse_core import sweep
from mse_core.search.sweeps import axis_values
from mse_core.study.candidates import parameter_in
from tests.search.known_answers import CASE, POOLED, single_run
from tests.support.diagnostics import refused


@pytest.mark.parametrize(
    ("options", "fails"),
    [
        ({}, ["catch", "", "low"]),
        ({"each_om": True}, ["catch", "low", "low"]),
        ({"criteria": ["catch"]}, ["catch", "", ""]),
        ({"criteria": []}, ["", "", ""]),
    ],
)
def test_the_criteria_and_the_pooling_can_be_chosen(options, fails):
    study = POOLED.replace(criteria={"catch": {"limit": 100}})
    assert single_run(study, 400).passed["low"]
    assert not single_run(study.replace(oms=["poor"], weights={}), 400).passed["low"]
    table = sweep(CASE, study, grid={"catch": [0, 400, 900]}, workers=1, **options)
    assert list(table.fails) == fails
    assert list(table.passes) == [not names for names in fails]


def test_every_allowed_combination_is_tried_on_top_of_the_studys_settings(formula):
    table = sweep(CASE, formula(cut=1), grid={"x": [0, 3], "n": [1, 6]}, workers=1)
    assert table[["x", "n", "catch"]].to_numpy().tolist() == [[0, 1, 144], [0, 6, 169], [3, 1, 114]]


@pytest.mark.parametrize(
    ("grid", "code"),
    [
        ({"x": [3], "n": [6]}, "empty-grid"),
        ({}, "empty-grid"),
        ({"n": [1, 7]}, "invalid-setting"),
        ({"x": [0] * 501, "n": [0] * 500}, "too-large"),
    ],
)
def test_a_bad_grid_is_refused(formula, grid, code):
    with refused(code):
        sweep(CASE, formula(), grid=grid, workers=1)


@pytest.mark.parametrize(
    ("name", "axis", "values"),
    [("x", (0, 1, 4), [0, 0.33333, 0.66667, 1]), ("x", (-1, 1, 2), [-1, 1]), ("n", (1, 3, 7), [1, 2, 3])],
)
def test_the_values_of_an_axis(formula, name, axis, values):
    assert axis_values(parameter_in(CASE, "formula", name), *axis) == values


@pytest.mark.parametrize(
    ("axis", "code"),
    [
        ((0, 1, 1), "too-few-steps"),
        ((1, 1, 3), "range-not-rising"),
        (("off", 5, 3), "range-not-rising"),
        ((0, 1, 10**6), "too-large"),
    ],
)
def test_a_bad_axis_is_refused(formula, axis, code):
    with refused(code):
        axis_values(parameter_in(CASE, "formula", "cut"), *axis)
