"""Ways to assert on the code of a diagnostic, so that no test depends on its English."""

import warnings
from contextlib import contextmanager

import pytest

from mse_core.cli import run_command
from mse_core.errors import InputError, InputWarning


def codes(diagnostics, severity=None):
    """Return the codes of the diagnostics, including those that other diagnostics contain."""
    flat = [part for item in diagnostics for part in item.flattened()]
    return [item.code for item in flat if severity in (None, item.severity)]


def find(diagnostics, code):
    """Return the first diagnostic with this code, so that a test can check its location and values."""
    found = [part for item in diagnostics for part in item.flattened() if part.code == code]
    assert found, f"There is no {code} among {[(item.code, str(item)) for item in diagnostics]}"
    return found[0]


@contextmanager
def refused(code, *named):
    """Expect an InputError with this code. Its text must contain each of `named`: a file, key, year or value."""
    with pytest.raises(InputError) as caught:
        yield caught
    find([caught.value.diagnostic], code)
    for name in named:
        assert str(name) in str(caught.value)


@contextmanager
def issued():
    """Give a list that holds, when the block ends, the diagnostic of each InputWarning issued in it."""
    diagnostics = []
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
        yield diagnostics
    diagnostics += [item.message.diagnostic for item in caught if item.category is InputWarning]


def command(*arguments):
    """Run `mse`, and return the diagnostics of its warnings. Bad input raises InputError."""
    with issued() as diagnostics:
        run_command([str(argument) for argument in arguments])
    return diagnostics
