"""A rule and a case whose answers are known."""

from unittest.mock import patch

import pytest

from mse_core import Cmp, Study, register_procedure
from mse_core.procedures.registry import RULE_TYPES
from tests.search.known_answers import Formula


@pytest.fixture
def formula():
    """Give a function that makes a study of the Formula rule, with one replicate of three years."""
    with patch.dict(RULE_TYPES):
        register_procedure("formula", "Formula", needs=())(Formula)
        yield lambda **settings: Study(cmps=[Cmp(preset="formula", settings=settings)], replicates=1, years=3)
