"""Every real assessment imports or is refused for what it lacks, agrees with itself, and starts safe."""

import pytest

from benchmarks.real_assessments import outcomes
from tests.conftest import SHARED

FOLDERS = sorted(
    each.relative_to(SHARED) for kind in ("programs", "tables") for each in SHARED.glob(f"stocks/{kind}/*/")
)
REFUSED = {
    "flstock-inputs-only": "no N and F",
    "had-iceg-2015": "lack natural mortality (",
    "ss3-inconsistent": "disagrees with itself",
    "slick-example": "is a Slick file",
    "slick-written-by-prototype": "is a Slick file",
}


@pytest.mark.slow
@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_real_assessment(shared, folder):
    for each in outcomes(shared / folder):
        assert REFUSED[folder.name] in each.refusal if folder.name in REFUSED else not each.refusal
        assert (each.ssb_gap or 0) <= 0.01 or each.ssb_warning
        assert each.exhausted <= 0.1
