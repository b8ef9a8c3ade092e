"""A case that is saved opens as the same case."""

import tomllib

import pytest

from mse_core import list_cases, load_case, save_case
from tests.support.conditioning import designed
from tests.support.diagnostics import refused
from tests.support.made_up_stock import simulated


def reopened(case, folder):
    save_case(case, folder / case.id)
    return load_case(folder / case.id)


@pytest.mark.parametrize("name", list_cases())
def test_a_built_in_case_opens_as_it_was(tmp_path, name):
    case = load_case(name)
    assert reopened(case, tmp_path).model_dump() == case.model_dump()


def test_a_stress_test_has_the_base_case_as_its_parent_unless_that_would_change_it(tmp_path):
    case = designed(simulated())
    case = case.with_om(case.om("lowrec").replace(id="no_estimate", estimate=None))
    case = case.replace(cmps={"combined": case.cmps["combined"]})
    assert reopened(case, tmp_path).model_dump() == case.model_dump()
    oms = tomllib.loads((tmp_path / case.id / "case.toml").read_text("utf-8"))["oms"]
    assert set(oms["lowrec"]) == {"parent", "name", "assumes", "purpose", "changes"}
    assert "parent" not in oms["no_estimate"]


def test_another_case_is_overwritten_only_on_request(tmp_path, halibut):
    save_case(halibut, tmp_path)
    renamed = halibut.replace(title="Another")
    with refused("folder-not-empty"):
        save_case(renamed, tmp_path)
    save_case(renamed, tmp_path, replace=True)
    assert load_case(tmp_path).title == "Another"
