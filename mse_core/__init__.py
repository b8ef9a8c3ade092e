"""Management Strategy Evaluation for fisheries.

The names below are the public API, which later releases keep working. Submodules are internal.
"""

from .analysis.advice import advise
from .analysis.assessment import Assessment
from .analysis.circumstances import check_circumstances
from .analysis.conditioning import build_operating_model
from .analysis.optimising import find_best
from .analysis.results import Results, run_study
from .analysis.sweeps import sweep
from .analysis.tuning import UnreachableTarget, tune
from .dynamics.observation import estimate_catchability
from .errors import InputError
from .figures.notebook import envelope_figure, kobe_figure, tradeoff_figure
from .formats.case_folder import list_cases, load_case
from .model.study import Cmp, Study

__all__ = [
    "Assessment",
    "Cmp",
    "InputError",
    "Results",
    "Study",
    "UnreachableTarget",
    "advise",
    "build_operating_model",
    "check_circumstances",
    "envelope_figure",
    "estimate_catchability",
    "find_best",
    "kobe_figure",
    "list_cases",
    "load_case",
    "run_study",
    "sweep",
    "tradeoff_figure",
    "tune",
]
