"""Numbers as text."""

import re
from datetime import date

import pytest

from mse_core.languages import using_language
from mse_core.numerals import (
    amount,
    date_in_words,
    number,
    numeral,
    percent_change,
    percentage,
    round_significant,
    times,
)


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (0.0012345, "0.00123"), (-2.5, "-2.5"), (12.345, "12.3"), (100, "100"), (15_709.4, "15,709")],
)
def test_numbers_have_three_figures_but_keep_their_whole_part(value, text):
    assert number(value) == text


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        ("en", ["20,764", "0.125", "12.5%", "2026-03-01"]),
        ("es", ["20.764", "0,125", "12,5 %", "1 de marzo de 2026"]),
        ("fr", ["20 764", "0,125", "12,5 %", "1 mars 2026"]),
        ("pt", ["20.764", "0,125", "12,5%", "1 de março de 2026"]),
    ],
)
def test_numbers_and_dates_follow_the_language(language, expected):
    with using_language(language):
        written = [numeral(20764), number(0.125), percentage(0.125), date_in_words(date(2026, 3, 1))]
    assert [re.sub(r"\s", " ", text) for text in written] == expected


@pytest.mark.parametrize(
    ("result", "expected"),
    [
        (round_significant(15_709.4, 2), 16_000),
        (round_significant(-0.012345, 3), -0.0123),
        (amount(15_709.4, "t"), "15,709 t"),
        (amount(0.12345, "", 4), "0.1235"),
        (percent_change(-0.034), "−3%"),
        (percent_change(-0.001), "+0%"),
        (percent_change(0.034, 2), "+3.4%"),
        (percent_change(0, 2), "0%"),
        (times(31.4), "31 times"),
        (times(0.001), "1/1,000 of"),
        (times(0.25, fraction_below=0.1), "0.25 times"),
        (number(float("nan")), "n/a"),
    ],
)
def test_each_formatter(result, expected):
    assert result == expected
