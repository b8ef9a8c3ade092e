"""Inputs are read-only at every depth, so that no edit can reach the cache."""

import copy
import pickle
from contextlib import suppress
from dataclasses import is_dataclass

import numpy as np
import pytest
from pydantic import ValidationError

from mse_core import Study, list_cases, load_case, run_study
from mse_core.diagnostics import Option, warning
from mse_core.dynamics.parameters import parameters_of
from mse_core.dynamics.reference_points import (
    reference_points,
)
from mse_core.languages import using_language
from mse_core.model.base import FrozenModel
from mse_core.model.case_words import translated
from mse_core.model.changes import Change
from mse_core.model.fit_inputs import SurveyInput
from mse_core.model.immutable import FrozenDict, FrozenList
from tests.conftest import ROOT
from tests.support.diagnostics import refused
from tests.support.small_stock import small_om


def mutable_parts(value, path="value"):
    """Yield the path of everything within `value` that could be changed in place."""
    if isinstance(value, np.ndarray):
        with suppress(ValueError):
            value.flags.writeable = True
            yield path
    elif isinstance(value, FrozenModel) or (is_dataclass(value) and value.__dataclass_params__.frozen):
        for name, item in vars(value).items():
            yield from mutable_parts(item, f"{path}.{name}")
    elif isinstance(value, FrozenDict | FrozenList | tuple):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from mutable_parts(item, f"{path}[{key}]")
    elif not isinstance(value, str | int | float | range | None | Option):
        yield path


def test_the_search_for_mutable_parts_finds_them():
    assert len(list(mutable_parts(({}, [], np.ones(2), np.ones(2)[:1], FrozenDict(a=set()))))) == 5


@pytest.mark.parametrize("name", list_cases())
def test_nothing_in_a_built_in_case_can_be_changed(name):
    case = load_case(name)
    om = case.oms[case.default_oms[0]]
    cached = (parameters_of(om), parameters_of(om).average, reference_points(om, case.monitoring))
    assert not list(mutable_parts((case, Study(), cached)))


def test_nor_in_a_translated_or_unpickled_case(halibut):
    with using_language("fr"):
        french = translated(halibut)
    assert french.title != halibut.title
    assert french.fingerprint == halibut.fingerprint
    assert french.replace().fingerprint != halibut.fingerprint
    assert not list(mutable_parts((french, pickle.loads(pickle.dumps(halibut)))))


@pytest.mark.slow
def test_nor_in_an_imported_and_a_fitted_case():
    fitted_case = load_case(ROOT / "tests/fixtures/release-1.2.0/from-state-space")
    imported = load_case(ROOT / "tests/fixtures/release-1.2.0/fleets-and-discards")
    assert fitted_case.fits
    assert not list(mutable_parts((imported, fitted_case, pickle.loads(pickle.dumps(fitted_case)))))


def test_an_array_is_copied_as_it_comes_in():
    values = np.ones((3, 2))
    survey = SurveyInput(name="A", values=values, ages=(1, 2), season=(0, 0))
    values *= 2
    assert survey.values.max() == 1


def test_the_values_of_a_diagnostic_are_read_only_too(halibut):
    case = halibut.replace(diagnostics=[warning("example", "{years}", years=[2020, 2021])])
    assert not list(mutable_parts(case.diagnostics))
    assert case.file_warnings == ("2020 and 2021",)


@pytest.mark.parametrize(
    "edit",
    [
        lambda om: om.levels.update(ssb_lim=1),
        lambda om: om.history["catch"].pop(2019),
        lambda om: om.history["catch"].__setitem__(2019, 0),
        lambda om: setattr(om.stock, "process_sd", 0.1),
        lambda om: setattr(om, "fingerprint", ""),
        lambda om: delattr(om, "name"),
        lambda om: copy.copy(om).history.clear(),
        lambda om: copy.deepcopy(om).history.clear(),
        lambda om: om.model_copy(update={"levels": {"ssb_lim": 1}}).levels.clear(),
    ],
)
def test_an_edit_in_place_is_refused(edit):
    with refused("read-only", "replace"):
        edit(small_om(history={"catch": {2019: 5}}))


def test_a_changed_copy_has_its_own_fingerprint():
    om = small_om()
    assert om.fingerprint != om.model_copy(update={"implementation_sd": 0.1}).fingerprint
    levels = om.levels
    levels |= {"ssb_lim": 1}
    assert om.levels == {}


def test_an_edit_cannot_put_wrong_results_in_the_cache(halibut, simulations):
    def mean_catch(case):
        return (
            run_study(case, Study(oms=["base"], cmps=["combined"]))
            .performance()
            .set_index("statistic")
            .value["catch_long"]
        )

    observed = halibut.monitoring.surveys["eu_3m"].observed
    with refused("read-only"):
        observed[2021] *= 0.5
    surveys = halibut.monitoring.surveys
    edited = surveys | {"eu_3m": surveys["eu_3m"].replace(observed=observed | {2021: 0.5 * observed[2021]})}
    assert mean_catch(
        halibut.replace(monitoring=halibut.monitoring.replace(surveys=edited))
    ) != pytest.approx(20_764, abs=50)
    assert mean_catch(load_case("halibut-2023")) == pytest.approx(20_764, abs=0.5)


def test_a_constructor_raises_an_input_error_that_is_a_validation_error_too():
    with refused("invalid-value", "replicates") as caught:
        Study(replicates=0)
    assert isinstance(caught.value, ValidationError)
    assert [(problem["type"], problem["loc"]) for problem in caught.value.errors()] == [
        ("greater_than_equal", ("replicates",))
    ]
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_repr_is_short_and_still_tells_models_apart(halibut):
    assert repr(Change(target="catch", factor=2)) == "Change(target='catch', factor=2.0)"
    om = halibut.oms["base"]
    assert max(len(repr(part)) for part in (om, om.stock, om.tac_fleet, halibut.monitoring)) < 320
    assert repr(om) != repr(om.replace(stated_fmsy=0.3))
