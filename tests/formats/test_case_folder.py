"""Case folders: the built-in ones are complete, and a mistake in any is named."""

import shutil

import pytest

from mse_core import InputError, Study, list_cases, load_case, run_study
from mse_core.formats.case_folder import BUILT_IN

_WORDS = ("id", "name", "assumes", "purpose", "role", "not_validated", "history_limits")


def given_keys(om):
    for key, value in om.model_dump(exclude_unset=True, exclude=set(_WORDS)).items():
        if key == "surveys":
            yield from (f"surveys.{field}" for survey in value.values() for field in survey)
        elif key in ("stock", "recruitment", "environment", "estimate"):
            yield from (f"{key}.{field}" for field in value)
        else:
            yield key


@pytest.mark.parametrize("name", list_cases())
def test_every_input_has_one_label(name):
    case = load_case(name)
    covered = [key for entry in case.inputs for key in entry.covers]
    assert len(covered) == len(set(covered))
    needed = {key for om in case.oms.values() for key in given_keys(om)} | {"timeline", "cmps", "statistics"}
    assert needed - set(covered) == set()
    assert {entry.label for entry in case.inputs} <= {"published", "calibrated", "assumed"}


@pytest.mark.parametrize("name", list_cases())
def test_every_om_and_cmp_runs_and_has_an_effect(name):
    case = load_case(name)
    size = {"replicates": 20, "years": min(len(case.timeline.years), 130)}
    for study in (Study(oms=list(case.oms), **size), Study(cmps=list(case.cmps), **size)):
        results = run_study(case, study)
        table, envelopes = results.performance(), results.envelopes()
        assert table.value.notna().all() and table.mc_error.notna().all() and envelopes.notna().all().all()
        outcomes = {key: tuple(rows.value) for key, rows in table.groupby(["om", "cmp"])}
        # The hockey stick's break is below any spawning biomass that its rule leads to.
        outcomes.pop(("hockeystick", "combined"), None)
        assert len(set(outcomes.values())) == len(outcomes)
    assert all(om.assumes and om.purpose for om in case.oms.values())


@pytest.fixture
def edited(tmp_path):
    def edit(old, new, file="case.toml"):
        folder = shutil.copytree(BUILT_IN / "halibut-2023", tmp_path / "mine")
        text = (folder / file).read_text("utf-8")
        assert old in text
        (folder / file).write_text(text.replace(old, new, 1), "utf-8")
        return folder

    return edit


def test_a_copy_of_a_built_in_case_is_an_ordinary_case(edited, halibut):
    case = load_case(edited("Greenland halibut, 2023", "Mine"))
    assert (case.id, case.title, case.oms) == ("mine", "Mine", halibut.oms)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("process_sd = 0.16", "proces_sd = 0.16", r"oms.base.stock.proces_sd: no such key"),
        ("process_sd = 0.16", "process_sd = nan", r"process_sd: .*finite"),
        ("maturity = [0, 0,", "maturity = [0,", "maturity has 9 values, but the stock has 10 ages"),
        ('parent = "base"', 'parent = "bse"', "parent of OM lowrec: 'bse'. Did you mean 'base'"),
        ('parent = "base"', 'parent = "lowrec"', "lowrec is its own ancestor"),
        ("mu = 0.979", "nu = 0.979", "parameter of CMP combined: 'nu'"),
        ("mu = 0.979", "mu = 9", r"mu \(μ\) must be a number from 0.5 to 1.5"),
        ('"can_autumn_3lno", "eu_3l"]', '"eu_4l"]', "unknown survey 'eu_4l'"),
        ('variable = "ssb"', 'variable = "sbb"', "variable in case.toml: 'sbb'"),
        ('relative_to = "bmsy"', 'relative_to = "bmy"', "reference level of b_end_over_bmsy"),
        ("format = 1", "format = 2", "has format 2, and this release reads up to 1"),
        ("format = 1", "format = ", "not valid TOML"),
        ('"surveys.csv"', '"../surveys.csv"', "in the case's own folder"),
        ('"surveys.csv"', '"absent.csv"', "Cannot read .*absent.csv"),
    ],
)
def test_a_mistake_in_a_case_file_is_named_on_loading(edited, old, new, message):
    with pytest.raises(InputError, match=message):
        load_case(edited(old, new))


def test_a_mistyped_survey_column_is_not_ignored(edited):
    with pytest.raises(InputError, match=r"survey in surveys.csv: 'eu_3n'"):
        load_case(edited("eu_3m", "eu_3n", "surveys.csv"))
