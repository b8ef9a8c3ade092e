"""What `make mutate` prepares for mutmut, which these tests do not need."""

import ast

import pytest

from mutation.__main__ import FOLDERS, LEFT_OUT
from mutation.staging import with_decorators_as_calls
from tests.conftest import ROOT

DECORATED = """
def then(text):
    return lambda function: lambda *arguments: function(*arguments) + text

@then("c")
@then("b")
def word():
    return "a"

class Holder:
    @property
    @then("!")
    def shout(self):
        return word()
"""


def test_functions_lose_their_decorators_but_not_what_those_do():
    source = with_decorators_as_calls(DECORATED)
    names = {}
    assert not any(getattr(node, "decorator_list", None) for node in ast.walk(ast.parse(source)))
    exec(source, names)
    assert names["Holder"]().shout == "abc!"


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_folder_exists_and_has_tests(folder):
    assert (ROOT / "mse_core" / folder).is_dir()
    assert list((ROOT / "tests" / folder).glob("test_*.py"))


def test_the_modules_that_are_left_out_exist():
    modules = {file.stem for folder in FOLDERS for file in (ROOT / "mse_core" / folder).rglob("*.py")}
    assert set(LEFT_OUT) <= modules
