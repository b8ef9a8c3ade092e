import pytest

from mse_core.formats.fitting.sam_settings import read_config, state_space_settings, xsa_settings
from mse_core.formats.input_options import FitOptions
from tests.support.diagnostics import codes, refused
from tests.support.simulated_stock import simulated

INPUTS = simulated(years=20, ages=5).inputs
SURVEYS = "\n-1 -1 -1 -1 -1" * 2


def settings_in(text, diagnostics, **options):
    config = read_config(text.encode(), "model.cfg")
    if options:
        return xsa_settings(config, INPUTS, FitOptions.parse(options), diagnostics)
    return state_space_settings(config, INPUTS, diagnostics)


@pytest.mark.parametrize(
    ("text", "code", "named"),
    [
        ("$keyLogFsta\n0 1 2 3 3\n-1 -1 -1 -1 -1", "wrong-length", "2 × 5"),
        ("$keyVarObs\n0 0 0 0\n1 1 1 1\n2 2 2 2", "wrong-length", "3 × 4"),
        ("$keyVarLogN\n0 1 1", "wrong-length", "keyVarLogN"),
        ("$keyLogFpar\n-1 -1 -1 -1 -1" + SURVEYS, "missing-key", "Survey 1 at age 1, 2, 3 and 4"),
        ('$obsCorStruct\n"ID" "AR" "ID"', "missing-key", "keyCorObs"),
        ("$keyLogFsta\n0 1 2 3 3\n4 4 4 4 4\n-1 -1 -1 -1 -1", "unsupported-setting", "keyLogFsta"),
        ("$corFlag\n3", "unsupported-setting", "$corFlag 3"),
        ("$stockRecruitmentModelCode\n61", "unsupported-setting", "61"),
        ('$obsCorStruct\n"ID" "US" "ID"', "unsupported-setting", "'US'"),
        ('$obsLikelihoodFlag\n"ALN" "LN" "LN"', "unsupported-setting", "'ALN'"),
        ("$fracMixObs\n0.001 0 0", "unsupported-setting", "fracMixObs"),
        ("$predVarObsLink\n0 0 0 0 0" + SURVEYS, "unsupported-setting", "predVarObsLink"),
        ("$keyXtraSd\n1 1990 1 0", "unsupported-setting", "keyXtraSd"),
        ("$corFlagg\n2", "unknown-setting", "corFlagg"),
        ("$fse\n1", "setting-for-xsa", "--model xsa"),
        ("$corFlag\ntwo", "invalid-setting", "'two'"),
        ("$noScaledYears\n2\n$keyScaledYears\n1990", "invalid-setting", "noScaledYears"),
        ("$corFlag\n1\n$corFlag\n2", "repeated-setting", "line 3"),
        ("corFlag = 2", "not-a-config", "line 1"),
        ("# nothing", "not-a-config", "model.cfg"),
        ("$corFlag\n3\n$fracMixF\n0.1", "several-problems", "fracMixF"),
    ],
)
def test_a_bad_setting_is_refused_by_name(text, code, named):
    with refused(code, named):
        settings_in(text, [])


@pytest.mark.parametrize(
    ("text", "options", "code"),
    [
        ("$constRecBreaks\n2005", {}, "setting-without-effect"),
        ("$fixVarToWeight\n1", {}, "setting-without-effect"),
        ("$keyLogFsta\n-1 0 1 2 2" + SURVEYS, {}, "catch-not-used"),
        ("$keyLogFsta\n0 1 2 3 3" + SURVEYS, {"model": "xsa"}, "setting-without-effect"),
    ],
)
def test_a_setting_that_is_not_used_is_named(text, options, code):
    diagnostics = []
    settings_in(text, diagnostics, **options)
    assert code in codes(diagnostics)


def test_xsa_takes_the_options_before_the_file_and_no_more_than_the_data_allow():
    diagnostics = []
    settings = settings_in("$fse\n1\n$shk_ages\n9", diagnostics, model="xsa", fse=2)
    assert (settings.fse, settings.shk_ages) == (2, 3)
    assert codes(diagnostics, "warning") == ["setting-limited"]
    with refused("unknown-setting", "corFlag"):
        settings_in("$corFlag\n1", [], model="xsa")
