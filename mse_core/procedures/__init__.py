"""Harvest rules and constraints. Importing a module of rules registers them."""

from . import biomass_rules, forecast_rule, index_rules, production_rule, reference_rules, survey_rules  # noqa: F401
