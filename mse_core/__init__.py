"""Management Strategy Evaluation for fisheries.

The names below are the public API, which later releases keep working. Submodules are internal.
"""

from .analysis.results import Results, run_study
from .errors import InputError
from .formats.case_folder import list_cases, load_case
from .model.study import Cmp, Study

__all__ = ["Cmp", "InputError", "Results", "Study", "list_cases", "load_case", "run_study"]
