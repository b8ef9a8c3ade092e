from .biomass_rules import TEMPERATURE_YEARS as TEMPERATURE_YEARS  # TEMPORARY
from .biomass_rules import FixedFraction as FixedFraction  # TEMPORARY
from .biomass_rules import TemperatureFraction as TemperatureFraction  # TEMPORARY
from .biomass_rules import abc_buffer as abc_buffer  # TEMPORARY
