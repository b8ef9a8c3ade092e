"""What the state-space model recovers from data that were simulated with a known truth."""

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from mse_core.estimation.mortality import fit_with_mortality
from mse_core.estimation.state_space.fitting import fit_state_space
from mse_core.model.fit import Fit
from mse_core.model.fit_settings import MortalityPlan
from mse_core.runtime.executor import open_executor
from tests.support.simulated_stock import Simulated, simulated

Found = dict[str, float]
_HALIBUT = {
    **{"years": 41, "ages": 10, "unfished_ages": 2, "surveys": 3, "m": 0.12, "f": 0.25, "total_sd": 0.05},
    **{"sd_f": 0.2, "phi": 0.9, "rho": 0.5, "sd_recruits": 0.32, "sd_n": 0.16, "sd_catch": 0.19},
}
_SDS = {"σF": ("log_sd_f", 0), "σr": ("log_sd_n", 0), "σδ": ("log_sd_n", 1), "σX": ("log_sd_observed", 0)}
_CORRELATIONS = {"φy": ("f_persistence", 0), "φa": ("f_correlation", 0)}
_SPELL = slice(-8, -4)  # the third and fourth of the six later steps


def _last_ssb(stock: Simulated, fit: Fit) -> Found:
    if fit.errors is None:
        return {"converged": 0}
    ratio, se = fit.ssb[-1] / stock.ssb[-1], fit.errors.ssb[-1]
    return {
        "converged": 1,
        "last SSB over the truth": ratio,
        "covered": abs(np.log(ratio)) < 2 * se,
        "se of log SSB": se,
    }


def plain(seed: int) -> Found:
    stock = simulated(seed)
    return _last_ssb(stock, fit_state_space(stock.inputs, stock.settings()))


def halibut(seed: int) -> Found:
    """Truth: σF 0.2, σr 0.32, σδ 0.16, σX 0.19, φy 0.9, φa 0.5."""
    stock = simulated(seed, **_HALIBUT)
    fit = fit_state_space(stock.inputs, stock.settings(f_process="ar1", catch_as="total"))
    found, values = _last_ssb(stock, fit), {(each.group, each.key): each.value for each in fit.parameters}
    if fit.converged:
        found |= {name: np.exp(values[key]) for name, key in _SDS.items()}
        found |= {name: np.tanh(values[key]) for name, key in _CORRELATIONS.items()}
    return found


def steps(kind: str, seed: int) -> Found:
    """Truth: M is 0.3, and 0.6 in a spell of four years. The first prior's median is 0.2."""
    m = np.full((30, 7), 0.3)
    m[_SPELL] = 0.6
    stock = simulated(seed, years=30, m=m, given_m=0.2)
    fit = fit_with_mortality(stock.inputs, stock.settings(), MortalityPlan.parse({"kind": kind}))
    found = _last_ssb(stock, fit)
    if fit.converged:
        periods = {
            "first step": slice(1),
            "before": slice(-12, -8),
            "in the spell": _SPELL,
            "after": slice(-4, None),
        }
        found |= {f"M, {name}": fit.natural_mortality[rows].mean() for name, rows in periods.items()}
        found["first step's sd over its prior's"] = fit.mortality[0].sd / fit.mortality[0].prior_sd
    return found


STUDIES: dict[str, Callable[[int], Found]] = {
    "plain": plain,
    "halibut": halibut,
    "steps1": partial(steps, "steps1"),
    "steps3": partial(steps, "steps3"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(STUDIES), help=", ".join(STUDIES))
    parser.add_argument("--sets", type=int, default=100, help="data sets in each study")
    arguments = parser.parse_args()
    with open_executor() as workers:
        for name in arguments.studies:
            tasks = ((seed, (STUDIES[name], seed)) for seed in range(arguments.sets))
            table = pd.DataFrame([found for _, found in workers.run(tasks, lambda: None)], dtype=float)
            summary = table.describe(percentiles=[0.05, 0.5, 0.95]).T[["mean", "50%", "5%", "95%"]]
            print(f"\n{name}, {arguments.sets} data sets", summary.round(3), sep="\n", flush=True)


if __name__ == "__main__":
    main()
