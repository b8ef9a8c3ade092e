"""Several runs become a reference set."""

import pytest

from mse_core import Study, import_stock, run_study
from tests.support.assessment_files import write
from tests.support.diagnostics import find, issued, refused
from tests.support.made_up_stock import as_files, simulated, ssb_in

pytestmark = pytest.mark.slow
LOW_M = simulated(m=0.15)
HIGH_M = simulated(m=0.3)


def test_each_run_becomes_an_om_of_the_reference_set(tmp_path):
    source = write(tmp_path / "in", as_files(LOW_M, "M 0.15/") | as_files(HIGH_M, "M 0.30/"))
    with issued() as diagnostics:
        case = import_stock(sorted(source.iterdir())).case
    assert find(diagnostics, "run-catch-differs").values["run"] == "M 0.30"
    assert [case.oms[name].name for name in case.default_oms] == ["M 0.15", "M 0.30"]
    for name, tables in zip(case.default_oms, (LOW_M, HIGH_M), strict=True):
        assert case.oms[name].role == "reference"
        assert list(case.oms[name].history["ssb"].values()) == pytest.approx(list(ssb_in(tables)))
    results = run_study(case, Study(replicates=200))
    assert results.verdicts().reference_set[0] == " ".join(case.default_oms)
    # The rule sees the same record on both, so each must continue it at the same level.
    first, second = (
        case.oms[name].surveys["simulated_survey"].catchability[-1]
        * case.oms[name].history["exploitable_biomass"][2019]
        for name in case.default_oms
    )
    assert second == pytest.approx(first, rel=0.1)


def test_runs_that_end_in_different_years_are_refused(tmp_path):
    shorter = {name: table[:-2] for name, table in HIGH_M.items()}
    with refused("runs-end-apart", "a (2020)", "b (2018)"):
        import_stock(write(tmp_path, as_files(LOW_M, "a/") | as_files(shorter, "b/")))
