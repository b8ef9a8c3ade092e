"""Management Strategy Evaluation for fisheries.

The names below are the public API, which later releases keep working. Submodules are internal.
"""

from .analysis.assessment import Assessment
from .analysis.conditioning import build_operating_model
from .analysis.results import Results, run_study
from .dynamics.observation import estimate_catchability
from .errors import InputError
from .formats.case_folder import list_cases, load_case
from .model.study import Cmp, Study

__all__ = [
    "Assessment",
    "Cmp",
    "InputError",
    "Results",
    "Study",
    "build_operating_model",
    "estimate_catchability",
    "list_cases",
    "load_case",
    "run_study",
]
