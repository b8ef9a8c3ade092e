"""Case folders: the built-in ones are complete, and a mistake in any is named."""

import shutil

import pytest

from mse_core import Study, list_cases, load_case, run_study
from mse_core.formats.case_folder import BUILT_IN
from tests.support.diagnostics import refused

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


@pytest.mark.slow
@pytest.mark.parametrize("name", list_cases())
def test_every_om_and_cmp_runs_and_has_an_effect(name):
    case = load_case(name)
    size = {"replicates": 10, "years": min(len(case.timeline.years), 95)}
    for study in (Study(oms=list(case.oms), **size), Study(cmps=list(case.cmps), **size)):
        results = run_study(case, study)
        table = results.performance()
        assert table[["value", "mc_error"]].notna().all(axis=None)
        outcomes = {key: tuple(rows.value) for key, rows in table.groupby(["om", "cmp"])}
        # The hockey stick's breakpoint is below any SSB that its rule leads to.
        outcomes.pop(("hockeystick", "combined"), None)
        assert len(set(outcomes.values())) == len(outcomes)
    assert run_study(case, Study(cmps=[case.default_cmp], **size)).envelopes().notna().all(axis=None)
    assert all(om.assumes for om in case.oms.values())
    assert all(om.purpose for om in case.oms.values())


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
    ("old", "new", "code", "named"),
    [
        ("process_sd = 0.16", "proces_sd = 0.16", "invalid-value", "oms.base.stock.proces_sd"),
        ("process_sd = 0.16", "process_sd = nan", "invalid-value", "oms.base.stock.process_sd"),
        ("process_sd = 0.16", "landed = [2]", "invalid-value", "oms.base.stock.landed (entry 1)"),
        ("maturity = [0, 0,", "maturity = [0,", "invalid-value", "maturity"),
        ('parent = "base"', 'parent = "bse"', "unknown-name", "'bse'"),
        ('parent = "base"', 'parent = "lowrec"', "circular-parent", "lowrec"),
        ("mu = 0.979", "nu = 0.979", "unknown-name", "'nu'"),
        ('"can_autumn_3lno", "eu_3l"]', '"eu_4l"]', "invalid-value", "'eu_4l'"),
        ('variable = "ssb"', 'variable = "sbb"', "unknown-name", "'sbb'"),
        ('relative_to = "bmsy"', 'relative_to = "bmy"', "unknown-name", "b_end_over_bmsy"),
        ("format = 1", "format = ", "invalid-toml", "case.toml"),
        ('"surveys.csv"', '"../surveys.csv"', "file-outside-case", "../surveys.csv"),
        ('"surveys.csv"', '"absent.csv"', "cannot-read", "absent.csv"),
        ("mu = 0.979", "mu = 9", "invalid-setting", "mu"),
        ("format = 1", "format = 2", "newer-format", "format 2"),
    ],
)
def test_a_mistake_in_a_case_file_is_named_on_loading(edited, old, new, code, named):
    with refused(code, named):
        load_case(edited(old, new))


def test_a_mistyped_survey_column_is_not_ignored(edited):
    with refused("unknown-name", "surveys.csv", "'eu_3n'"):
        load_case(edited("eu_3m", "eu_3n", "surveys.csv"))
