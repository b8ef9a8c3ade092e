"""Management procedures: a file per family. Importing a family registers it."""

from . import biomass_rules, harvest_guideline, survey_rules, yardsticks

__all__ = ["biomass_rules", "harvest_guideline", "survey_rules", "yardsticks"]
