"""Calibrates sardine's E_MSY curve to the %HCR rows of Table 5, and starts the stock unfished."""

import numpy as np

from mse_core.dynamics.equilibrium import equilibrium
from mse_core.dynamics.parameters import parameters_of
from mse_core.engine.deviates import RandomStreams, draw_deviates

from . import tools

CASE = "sardine"
# The variant and row of Table 5 that say how often E_MSY is at or past each rate.
_BOUNDS = {
    0.00: ("Alt1", "pct_hcr_min"),
    0.05: ("HG-J", "pct_hcr_min"),
    0.11: ("Alt3", "pct_hcr_min"),
    0.15: ("HG-J", "pct_hcr_max"),
    0.18: ("HG-V1", "pct_hcr_max"),
    0.20: ("Alt1", "pct_hcr_max"),
}


def _document(numbers: object, coefficients: object) -> tools.Document:
    return {
        "monitoring": {"harvest_rate": {"coefficients": coefficients}},
        "oms": {"base": {"stock": {"numbers": numbers}}},
    }


def main() -> None:
    print("The sardine case, from Table 5")
    case = tools.trial_case(CASE, _document([1] * 16, [0, 0, 1]))
    om = case.oms["base"]
    curve = case.monitoring.harvest_rate
    observed = draw_deviates(parameters_of(om), RandomStreams(tools.SEED, 1260, 0, 2000)).observed_temperature
    assert observed is not None and curve is not None
    three_year_means = (observed[60:] + observed[59:-1] + observed[58:-2]) / 3

    table = (
        tools.published(CASE, "performance.csv").query("om == 'base'").set_index(["cmp", "statistic"]).value
    )
    below = [table[cell] if cell[1].endswith("min") else 100 - table[cell] for cell in _BOUNDS.values()]
    anomalies = np.percentile(three_year_means, below) - curve.centre
    coefficients = np.polyfit(anomalies, list(_BOUNDS), 2)[::-1]
    tools.write(CASE, _document(equilibrium(om, 0).biomass_at_age[:, 0] / om.stock.weight[0], coefficients))
