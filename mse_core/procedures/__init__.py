"""Management procedures: a file per family. Importing a family registers it."""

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
