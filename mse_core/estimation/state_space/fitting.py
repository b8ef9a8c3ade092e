"""Fits the state-space model, from several starting values if the first does not converge."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from ...arrays import Array
from ...diagnostics import Diagnostic, warning
from ...dynamics.fishing import age_survivors, baranov_catch
from ...model.fit import Fit
from ...model.fit_inputs import FitInputs
from ...model.fit_settings import StateSpace
from .laplace import Likelihood, Name, NoMode
from .layout import Layout
from .optimum import SMALL_GRADIENT, Optimum, ParameterBounds, Tick, optimum_from
from .results import label_of, results_at, tables_at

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


_STARTS = (1.0, 0.0, 2.0, -1.0)  # the log of each starting F, relative to the first estimate

Attempt = tuple[Likelihood, Array, Array, Array | None]
"""A likelihood, the parameters and states to start from, and an estimate of the parameters' covariance."""


def covariance_from(similar: Fit, likelihood: Likelihood) -> Array:
    """Return a starting covariance of the parameters, taken from a `similar` fit where that has them."""
    known = {
        (parameter.group, parameter.key): index
        for index, parameter in enumerate(similar.parameters)
        if parameter.se
    }
    shared = [index for index, name in enumerate(likelihood.names) if name in known]
    similar_rows = [known[likelihood.names[index]] for index in shared]
    covariance = np.eye(len(likelihood.names)) / 100
    if similar.errors:
        covariance[np.ix_(shared, shared)] = similar.errors.parameters[np.ix_(similar_rows, similar_rows)]
    return covariance


def _attempts(inputs: FitInputs, settings: StateSpace, similar: Fit | None) -> Iterator[Attempt]:
    likelihood = Likelihood(Layout(inputs, settings))
    if similar is not None:
        values = {(parameter.group, parameter.key): parameter.value for parameter in similar.parameters}
        start = warm_start(likelihood, values, similar.numbers, similar.fishing)
        yield likelihood, *start, covariance_from(similar, likelihood)
    for count, log_f_factor in enumerate(_STARTS):
        yield likelihood, *rough_start(likelihood, log_f_factor), None
        if not count and len(likelihood.layout.unobserved_oldest) and not settings.ties_first_year:
            likelihood = Likelihood(Layout(inputs, settings.replace(ties_first_year=True)))
            yield likelihood, *rough_start(likelihood, log_f_factor), None


def _most_involved(likelihood: Likelihood, direction: Array) -> str:
    size = np.abs(direction)
    involved = [index for index in np.argsort(-size) if size[index] > size.max() / 2]
    more = f" and {len(involved) - 3} more" if len(involved) > 3 else ""
    return "; ".join(label_of(likelihood.layout, likelihood.names[index]) for index in involved[:3]) + more


def _reason_not_converged(likelihood: Likelihood, optimum: Optimum) -> str:
    if optimum.hessian is not None and not optimum.is_definite:
        involved = _most_involved(likelihood, optimum.flattest[1])
        return f"its Hessian is not positive definite: the data do not determine {involved}"
    return (
        f"its largest gradient is {optimum.max_gradient:.2g}, where under {SMALL_GRADIENT:g} is needed, in "
        f"{_most_involved(likelihood, optimum.mode.gradient)}"
    )


def _warnings(likelihood: Likelihood, optimum: Optimum) -> Iterator[Diagnostic]:
    layout = likelihood.layout
    for index in np.flatnonzero(optimum.at_limit):
        name = likelihood.names[index]
        is_sd = name[0].startswith("log_sd")
        words = (
            "The fit puts {label} at 0."
            if is_sd
            else "The fit finds no best value of {label} within its bounds."
        )
        words += " It is fixed when the standard errors are computed, so they may be too small."
        yield warning("parameter-at-limit", words, label=label_of(layout, name))
    if layout.settings.ties_first_year and len(layout.unobserved_oldest):
        words = (
            "Age {ages} is not observed in {year}, so its numbers have a weak prior: those one age younger."
        )
        ages = [layout.inputs.ages[column] for column in layout.unobserved_oldest]
        yield warning("oldest-age-not-observed", words, ages=ages, year=layout.inputs.first_year)


def _as_fit(likelihood: Likelihood, optimum: Optimum, starts: int) -> Fit:
    fields = {
        "inputs": likelihood.layout.inputs,
        "settings": likelihood.layout.settings,
        "nll": optimum.mode.nll,
        "parameter_count": len(likelihood.names),
        "max_gradient": optimum.max_gradient,
        **tables_at(likelihood, optimum.mode),
    }
    if optimum.converged:
        return Fit.parse(
            fields | results_at(likelihood, optimum) | {"diagnostics": list(_warnings(likelihood, optimum))}
        )
    problem = f"It did not converge from {starts} starts. At the best, {_reason_not_converged(likelihood, optimum)}."
    return Fit.parse(fields | {"problem": problem})


def fit_state_space(
    inputs: FitInputs, settings: StateSpace, similar: Fit | None = None, tick: Tick = lambda: None
) -> Fit:
    """Fit the model, starting from a `similar` converged fit if one is given.

    A fit that does not converge gives the reason in its `problem`.
    """
    tried = []
    starts = 0
    for likelihood, parameters, states, covariance in _attempts(inputs, settings, similar):
        starts += 1
        with suppress(NoMode):
            optimum = optimum_from(likelihood, likelihood.at(parameters, states), tick, covariance)
            if optimum.converged:
                return _as_fit(likelihood, optimum, starts)
            tried.append((likelihood, optimum))
    if tried:
        return _as_fit(*min(tried, key=lambda attempt: attempt[1].mode.nll), starts)
    unknown = np.full(inputs.catch.shape, np.nan)
    problem = f"It did not converge from {starts} starts. The data did not determine the numbers at age in any of them."
    return Fit(
        inputs=inputs,
        settings=settings,
        problem=problem,
        numbers=unknown,
        fishing=unknown,
        natural_mortality=unknown,
    )
