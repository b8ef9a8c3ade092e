"""What `make mutate` prepares for mutmut, which these tests do not need."""

import ast

from mutation.__main__ import TESTS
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
    source, names = with_decorators_as_calls(DECORATED), {}
    assert not any(getattr(node, "decorator_list", None) for node in ast.walk(ast.parse(source)))
    exec(source, names)
    assert names["Holder"]().shout == "abc!"


def test_the_folders_and_their_test_files_exist():
    for folder, names in TESTS.items():
        assert (ROOT / "mse_core" / folder).is_dir()
        assert all((ROOT / f"tests/test_{name}.py").is_file() for name in names), folder
