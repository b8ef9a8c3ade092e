import pickle

import pytest

from mse_core.diagnostics import Option, error, note, texts, warning
from mse_core.errors import InputError, InputWarning, collecting_errors, raise_errors, warn
from mse_core.languages import using_language
from mse_core.wording import N_
from tests.support.diagnostics import codes, issued, refused


def test_the_text_is_made_in_the_language_in_which_it_is_shown():
    made = warning("too-large", N_("{what} is {size}; the limit is {limit}."), what="F", size=3, limit=2)
    assert str(made) == "F is 3; the limit is 2."
    with using_language("es"):
        assert "límite" in str(made)


def test_a_sentence_that_is_not_translated_keeps_english_numbers_and_lists():
    with using_language("fr"):
        assert (
            str(warning("x", "{size:,.1f} in {years}", size=1234.5, years=[2001, 2002]))
            == "1,234.5 in 2001 and 2002"
        )


def test_braces_in_a_users_text_stay_as_they_are():
    assert (
        str(warning("x", "Column {name}.", "{a}.csv", name="{b}").at("run {c}"))
        == "run {c}: {a}.csv: Column {b}."
    )
    assert str(InputError("{a}").at("{b}")) == "{b}: {a}"


def test_an_option_is_a_flag_unless_the_page_names_it():
    made = error("x", "Give {option}.", option=Option("fbar_ages"))
    assert str(made) == "Give --fbar-ages."
    assert made.text(str.upper) == "Give FBAR_AGES."


def test_several_errors_are_raised_together_and_keep_their_codes():
    found = [note("decided", "A note.")]
    raise_errors(found)
    for code in ("first", "second", "second"):
        with collecting_errors(found):
            raise InputError(f"The {code}.", code=code)
    with refused("second", "The first.") as caught:
        raise_errors(found)
    assert codes([caught.value.diagnostic]) == ["several-problems", "first", "second"]
    assert texts(found, "error") == ["The first.", "The second."]


def test_an_error_keeps_its_code_when_it_comes_from_a_worker():
    assert pickle.loads(pickle.dumps(InputError("Wrong.", code="wrong"))).code == "wrong"


def test_only_warnings_are_issued_and_they_point_at_the_callers_line():
    with issued() as diagnostics:
        warn([note("a", "A."), warning("b", "B.")])
    assert codes(diagnostics) == ["b"]
    with pytest.warns(InputWarning) as caught:
        warn([warning("b", "B.")])
    assert caught[0].filename == __file__
