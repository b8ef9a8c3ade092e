from typing import Any  # TEMPORARY

from ..checks.case_checks import case_warnings  # TEMPORARY
from ..diagnostics import texts  # TEMPORARY


def warnings_of(case: Any, years: int | None = None) -> list[str]:  # TEMPORARY
    return texts(case_warnings(case, years), "warning")
