from .assessment import Refit as Refit  # TEMPORARY
