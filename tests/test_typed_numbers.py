"""Numbers as people type them."""

import pytest

from mse_core.typed_numbers import NumberBox
from tests.support.diagnostics import refused
from tests.support.helpers import mse

TONNES = NumberBox("Cap", 0, 1e9)
SHARE = NumberBox("Rise", 0, 1, percent=True)
MU = NumberBox("μ", 0.5, 1.5)


@pytest.mark.parametrize(
    ("box", "typed", "value"),
    [
        *(
            (TONNES, text, 20_000)
            for text in ("20000", "20 000", "20\u202f000", "20,000", "20'000", "2e4", "20.000,0")
        ),
        *((SHARE, text, 0.05) for text in ("5", "5%", " 5 % ", "5,0")),
        (TONNES, "1.250.000", 1_250_000),
        (TONNES, "0,5", 0.5),
        (TONNES, "0.125", 0.125),
        (TONNES, "20.1250", 20.125),
        (MU, "1.025", 1.025),
        (MU, "1,025", 1.025),
        (MU, "95%", 0.95),
        (NumberBox("Change", -1, 1, percent=True), "−50 %", -0.5),
        (NumberBox("Futures", 1, 20_000, whole=True), "2,000", 2000),
    ],
)
def test_numbers_are_taken_as_people_type_them(box, typed, value):
    assert box.read(typed) == value


def test_the_command_line_takes_a_percentage_and_warns_of_a_doubtful_point(capsys, tmp_path):
    flags = ("--set", "delta_up=5%", "max_tac=20.000", "min_tac=1,5", "--replicates", 5, "--out", tmp_path)
    _, out, warnings = mse(capsys, "run", "halibut-2023", *flags)
    assert "Δ↑ 5%, TACmax 20 t, TACmin 1.5 t" in out
    assert "max_tac=20.000 is read as 20" in warnings


@pytest.mark.parametrize(
    ("box", "typed", "code", "named"),
    [
        (TONNES, "20.000", "ambiguous-number", "20,000"),
        (SHARE, "120", "invalid-number", "100%"),
        *(
            (TONNES, text, "invalid-number", text)
            for text in ("5%", "", "nan", "1e999", "2 0", "-1", "1,2,3")
        ),
    ],
)
def test_a_number_that_is_ambiguous_or_out_of_range_is_refused(box, typed, code, named):
    with refused(code, named):
        box.read(typed)
