from .criteria import CriteriaSet, criteria_set, criteria_sets  # noqa: F401  # TEMPORARY
