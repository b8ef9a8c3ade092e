"""Harvest rules and constraints. Importing a module of rules registers them."""

from . import constraints  # noqa: F401, I001  # TEMPORARY
from . import (
    biomass_rules,
    forecast_rule,
    harvest_guideline,
    index_rules,
    production_rule,
    reference_rules,
    survey_rules,
)

__all__ = [
    "biomass_rules",
    "forecast_rule",
    "harvest_guideline",
    "index_rules",
    "production_rule",
    "reference_rules",
    "survey_rules",
]
