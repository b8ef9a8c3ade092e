from .advice.annual import advise
from .advice.circumstances import check_circumstances
from .conditioning.fitting import fit_stock
from .conditioning.importing import import_stock
from .conditioning.in_memory import case_from_assessment, case_from_om
from .conditioning.operating_model import build_operating_model
from .diagnostics import Diagnostic
from .dynamics.observation import estimate_catchability
from .errors import InputError, InputWarning
from .estimation.assessment import Assessment
from .figures.notebook import envelope_figure, kobe_figure, tradeoff_figure
from .formats.case_folder import list_cases, load_case
from .formats.case_writer import save_case
from .formats.studies import load_study, save_study
from .model.case import Case
from .model.changes import Change
from .model.fleet import Fleet
from .model.operating_model import OperatingModel, Survey
from .model.recruitment import BevertonHolt, HockeyStick, MeanCurve, Recruitment, Ricker
from .model.statistic import Criterion, Statistic
from .model.stock import Stock
from .model.study import Cmp, Study
from .procedures.observations import NoUsableData, Observations
from .procedures.parameters import parameter
from .procedures.registry import register_procedure
from .reports.meeting import write_report
from .search.full_loop import run_full_loop
from .search.sweeps import find_best, sweep
from .search.tuning import UnreachableTarget, tune
from .study.results import Results, run_study
from .version import __version__

__all__ = [
    "Assessment",
    "BevertonHolt",
    "Case",
    "Change",
    "Cmp",
    "Criterion",
    "Diagnostic",
    "Fleet",
    "HockeyStick",
    "InputError",
    "InputWarning",
    "MeanCurve",
    "NoUsableData",
    "Observations",
    "OperatingModel",
    "Recruitment",
    "Results",
    "Ricker",
    "Statistic",
    "Stock",
    "Study",
    "Survey",
    "UnreachableTarget",
    "__version__",
    "advise",
    "build_operating_model",
    "case_from_assessment",
    "case_from_om",
    "check_circumstances",
    "envelope_figure",
    "estimate_catchability",
    "find_best",
    "fit_stock",
    "import_stock",
    "kobe_figure",
    "list_cases",
    "load_case",
    "load_study",
    "parameter",
    "register_procedure",
    "run_full_loop",
    "run_study",
    "save_case",
    "save_study",
    "sweep",
    "tradeoff_figure",
    "tune",
    "write_report",
]
