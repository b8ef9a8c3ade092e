"""Starting values for a fit: from the catch alone, or from an earlier fit."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...arrays import Array
from ...dynamics.fishing import age_survivors, baranov_catch
from .boundary_parameters import ParameterBounds
from .laplace import Likelihood, Name
from .layout import Layout

_ROUGH_F = 0.3
_LEAST_LOG_F = -7.0
_MOST_LOG_F = 0.5
_FIRST_VALUES = {
    "log_sd_f": np.log(0.3),
    "log_sd_n": np.log(0.5),
    "log_sd_observed": np.log(0.5),
    "f_correlation": 0.5,
    "f_persistence": 1.0,
}


def _rough_states(layout: Layout) -> tuple[Array, Array]:
    """Return a log N that gives the catch at one F, raised where a cohort is larger a year later, and its log F."""
    inputs = layout.inputs
    natural = layout.inputs.natural_mortality
    caught = pd.DataFrame(np.log(np.where((inputs.catch > 0) & layout.is_fished, inputs.catch, np.nan)))
    log_catch = caught.interpolate(limit_direction="both").bfill(axis=1).ffill(axis=1).to_numpy()
    total = _ROUGH_F + natural
    first_guess = log_catch - np.log(baranov_catch(1, _ROUGH_F, total))
    log_n = first_guess.copy()
    log_n[-1, :-1] = np.maximum.accumulate(log_n[-1, -2::-1])[::-1]
    for year in reversed(range(len(log_n) - 1)):
        log_n[year, :-2] = np.maximum(log_n[year, :-2], log_n[year + 1, 1:-1] + natural[year, :-2])
    return log_n, np.log(_ROUGH_F) + first_guess - log_n


def rough_start(likelihood: Likelihood, log_f_factor: float) -> tuple[Array, Array]:
    """Return starting parameters and states, with F multiplied by exp(`log_f_factor`).

    A start at low F can lead to a local optimum with a very large stock and almost no fishing.
    """
    layout = likelihood.layout
    log_n, log_f = _rough_states(layout)
    states = np.empty(layout.state_count)
    states[layout.n_states] = log_n - log_f_factor
    fished = np.flatnonzero(layout.is_fished)
    states[layout.f_states[:, layout.f_columns[fished]]] = np.clip(
        log_f[:, fished] + log_f_factor, _LEAST_LOG_F, _MOST_LOG_F
    )

    with_zeros = likelihood.equations(states, np.zeros(len(likelihood.names)))
    log_qs: dict[Name, list[float]] = {}
    for number, (cells, keys) in enumerate(zip(layout.surveys, layout.settings.surveys, strict=True)):
        for key, log_q in zip(
            cells.keys(keys.q), cells.log_observed - with_zeros.log_index(number), strict=True
        ):
            log_qs.setdefault(("log_q", key), []).append(log_q)
    log_recruits = with_zeros.log_n[:, 0].mean()
    log_ssb = np.log(np.mean(with_zeros.ssb))
    values = {name: float(np.mean(estimates)) for name, estimates in log_qs.items()}
    values |= {("log_curve", 0): log_recruits - log_ssb + 1, ("log_curve", 1): -log_ssb}
    values |= {("mean_log_f", key): mean for key, mean in enumerate(states[layout.f_states].mean(axis=0))}
    by_group = _FIRST_VALUES | {"log_recruits": log_recruits}
    return np.array([values.get(name, by_group.get(name[0], 0.0)) for name in likelihood.names]), states


def warm_start(
    likelihood: Likelihood, parameters: Mapping[Name, float], numbers: Array, fishing: Array
) -> tuple[Array, Array]:
    """Return starting parameters and states from a fit to more or fewer years. Added years have the last F."""
    layout = likelihood.layout
    natural = likelihood.layout.inputs.natural_mortality
    rows = np.minimum(np.arange(len(layout.n_states)), len(numbers) - 1)
    known = len(numbers)
    numbers = numbers[rows]
    fishing = fishing[rows]
    for year in range(known, len(rows)):
        survivors = numbers[year - 1] * np.exp(-fishing[year - 1] - natural[year - 1])
        numbers[year] = age_survivors(survivors, numbers[year, 0], layout.inputs.plus_group)
    states = np.empty(layout.state_count)
    fished = np.flatnonzero(layout.is_fished)
    states[layout.n_states] = np.log(numbers)
    states[layout.f_states[:, layout.f_columns[fished]]] = np.log(fishing[:, fished])
    values = [parameters.get(name, _FIRST_VALUES.get(name[0], 0.0)) for name in likelihood.names]
    return ParameterBounds(likelihood.names).within_usual_range(np.array(values)), states
