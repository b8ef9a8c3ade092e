"""Every real assessment imports or is refused for what it lacks, agrees with itself, and starts safe."""

import pytest

from benchmarks.real_assessments import outcomes
from tests.conftest import SHARED
from tests.support.diagnostics import codes

FOLDERS = sorted(
    each.relative_to(SHARED) for kind in ("programs", "tables") for each in SHARED.glob(f"stocks/{kind}/*/")
)
REFUSED = {
    "flstock-inputs-only": "no-assessment",
    "had-iceg-2015": "missing-tables",
    "ss3-inconsistent": "inconsistent-ssb",
    "slick-example": "no-assessment",
    "slick-written-by-prototype": "no-assessment",
}


@pytest.mark.slow
@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_real_assessment(shared, folder):
    for outcome in outcomes(shared / folder):
        if folder.name in REFUSED:
            assert REFUSED[folder.name] in codes([outcome.refusal.diagnostic])
        else:
            assert outcome.refusal is None
        assert (outcome.ssb_gap or 0) <= 0.01 or outcome.is_ssb_gap_warned
        assert outcome.shortfall <= 0.1
