from ...diagnostics import as_flag as flag  # noqa: F401  # TEMPORARY
from ..input_options import XSA_SETTINGS as XSA_SETTINGS  # noqa: F401  # TEMPORARY
from ..input_options import FitOptions as FitOptions
from ..input_options import MortalityKind as MortalityKind
