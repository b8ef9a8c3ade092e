"""Harvest rules and constraints. Importing a module of rules registers them."""

from . import biomass_rules, index_rules, reference_rules, shapes, survey_rules  # noqa: F401
