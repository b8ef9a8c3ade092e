"""The numbers, residuals, standard errors and parameter names of a fit that has converged."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...arrays import Array
from ...model.fit import MortalityEstimate, ObservationFit, ParameterEstimate, StandardErrors
from .autodiff import DualArray
from .bands import Positions
from .equations import Equations, sum_over_ages
from .laplace import Likelihood, Mode, Name, objective
from .layout import Layout
from .optimum import Optimum


def _range_text(word: str, values: Iterable[int]) -> str:
    ordered = sorted(set(values))
    if len(ordered) == 1:
        return f"{word} {ordered[0]}"
    is_consecutive = len(ordered) == ordered[-1] - ordered[0] + 1
    return f"{word}s " + (f"{ordered[0]}–{ordered[-1]}" if is_consecutive else ", ".join(map(str, ordered)))


def label_of(layout: Layout, name: Name) -> str:
    """Return the name of a quantity. Its parameter is its logarithm or, for a correlation, its inverse tanh."""
    group, key = name
    inputs = layout.inputs
    settings = layout.settings

    def ages_with(keys: Sequence[int]) -> str:
        return _range_text("age", [age for age, own in zip(inputs.ages, keys, strict=False) if own == key])

    def of_data_sources(what: str, field: str) -> str:
        names = ["the catch", *(survey.name for survey in inputs.surveys)]
        is_by_age = [True, *(survey.counts == "numbers" for survey in inputs.surveys)]
        rows = [getattr(keys, field, ()) for keys in (settings.catch, *settings.surveys)]
        users = [
            f"{source} at {ages_with(row)}" if by_age else source
            for source, by_age, row in zip(names, is_by_age, rows, strict=True)
            if key in row
        ]
        return f"{what} of {' and '.join(users)}"

    match group:
        case "log_q":
            return of_data_sources("q", "q")
        case "log_power":
            return of_data_sources("the power", "power")
        case "log_sd_observed":
            return of_data_sources("σ", "sd")
        case "log_gap":
            return of_data_sources("the distance to the next age", "gaps")
        case "log_sd_f":
            return f"σ of F at {ages_with(settings.f_sd)}"
        case "log_sd_n":
            return (
                "σ of recruits" if key not in settings.n_sd[1:] else f"σ of N at {ages_with(settings.n_sd)}"
            )
        case "mean_log_f":
            ages = [
                age
                for age, column, is_fished in zip(
                    inputs.ages, layout.f_columns, layout.is_fished, strict=True
                )
                if is_fished and column == key
            ]
            return f"the mean of F at {_range_text('age', ages)}"
        case "log_recruits":
            years = [
                year for year, period in zip(inputs.years[1:], layout.periods, strict=True) if period == key
            ]
            return f"mean recruits of {_range_text('year', years)}"
        case "log_scale":
            years = [year for year, row in settings.scaled_years.items() if key in row]
            return f"the catch scale of {_range_text('year', years)}"
        case "log_m":
            block = settings.mortality[key]
            at = _range_text("age", range(block.ages[0], block.ages[1] + 1))
            return f"the factor on M at {at} from {block.years[0]}"
        case "log_curve":
            return f"the recruitment curve's {'ab'[key]}"
    return "F's correlation between ages" if group == "f_correlation" else "F's correlation between years"


def tables_at(likelihood: Likelihood, mode: Mode) -> dict[str, Array]:
    fitted = likelihood.equations(mode.states, mode.parameters)
    return {"numbers": np.exp(fitted.log_n), "fishing": fitted.f, "natural_mortality": fitted.m}


def _sd_at_age(fitted: Equations, group: str, keys: tuple[int, ...], is_used: Any = True) -> Array:
    used_keys = np.where(is_used, keys, -1)
    return np.where(used_keys >= 0, np.exp(fitted.parameters(group, used_keys)), np.nan)


def _fleet_fit(observed: Array, predicted: Array, sd: Array) -> ObservationFit:
    residuals = np.log(np.where(observed > 0, observed, np.nan) / predicted) / sd
    return ObservationFit(predicted=predicted, residuals=residuals, sd=sd)


def _catch_fit(fitted: Equations) -> ObservationFit:
    """Return the fit to the catch. If it is fitted as a total, the residuals are those of the age composition."""
    layout = fitted.layout
    observed = fitted.inputs.catch
    predicted = np.where(layout.is_fished, np.exp(fitted.log_catch), np.nan)
    is_observed = np.isin(range(observed.shape[1]), layout.catch.at[1])
    if fitted.settings.catch_as == "at_age":
        return _fleet_fit(
            observed, predicted, _sd_at_age(fitted, "log_sd_observed", layout.settings.catch.sd, is_observed)
        )
    errors = np.full(observed.shape, np.nan)
    for years, age, own in fitted.composition_errors():
        errors[years, age] = own
    sd = _sd_at_age(fitted, "log_sd_observed", layout.settings.catch.sd, ~np.isnan(errors).all(axis=0))
    return ObservationFit(predicted=predicted, residuals=errors / sd, sd=sd)


def _survey_fit(fitted: Equations, number: int) -> ObservationFit:
    observed = fitted.inputs.surveys[number].values
    cells = fitted.layout.surveys[number]
    predicted = np.full(observed.shape, np.nan)
    predicted[cells.at] = np.exp(fitted.log_index(number))
    is_observed = (observed > 0).any(axis=0)
    sd = _sd_at_age(fitted, "log_sd_observed", fitted.settings.surveys[number].sd, is_observed)
    return _fleet_fit(observed, predicted, sd)


def _errors(likelihood: Likelihood, optimum: Optimum) -> StandardErrors:
    """Return standard errors by the delta method, from Cov(u) = S + VΣV′, where V is the states' sensitivity."""
    mode = optimum.mode
    layout = likelihood.layout
    covariance = optimum.covariance

    def of_states(positions: Positions) -> Array:
        sensitivity = mode.sensitivity[positions]
        return np.sqrt(
            mode.covariance.lower[positions, 0] + ((sensitivity @ covariance) * sensitivity).sum(axis=-1)
        )

    def of_log(total: DualArray) -> Array:
        states = total.states
        gradient = total.gradient / total.value
        positions = total.positions(states)
        rows = np.arange(len(total.value))
        own = np.einsum("iy,ijy,jy->y", gradient[states], mode.covariance.among(positions), gradient[states])
        sensitivity = np.einsum("iy,iyp->yp", gradient[states], mode.sensitivity[positions])
        for source, direct in zip(total.inputs, gradient, strict=True):
            if not source.is_state:
                sensitivity[rows, source.positions] += direct
        return np.sqrt(own + ((sensitivity @ covariance) * sensitivity).sum(axis=1))

    fitted = likelihood.equations(mode.states, mode.parameters, True, mode.covariance)
    last = layout.n_states[-1]
    last_numbers = (
        mode.covariance.among(last) + mode.sensitivity[last] @ covariance @ mode.sensitivity[last].T
    )
    return StandardErrors(
        numbers=of_states(layout.n_states),
        fishing=np.where(layout.is_fished, of_states(layout.f_states)[:, layout.f_columns], np.nan),
        ssb=of_log(fitted.ssb),
        fbar=of_log(sum_over_ages(fitted.f, range(len(last))[layout.inputs.fbar_columns])),
        last_numbers=(last_numbers + last_numbers.T) / 2,
        parameters=covariance,
    )


def _mortality(likelihood: Likelihood, parameters: list[ParameterEstimate]) -> list[MortalityEstimate]:
    layout = likelihood.layout
    estimates = []
    for parameter in parameters:
        if parameter.group == "log_m" and (cells := layout.m_keys == parameter.key).any():
            block = layout.settings.mortality[parameter.key]
            prior = layout.inputs.natural_mortality[cells].mean()
            estimates.append(
                MortalityEstimate(
                    years=(block.years[0], min(block.years[1], layout.inputs.years[-1])),
                    ages=block.ages,
                    prior_median=prior,
                    prior_sd=layout.m_prior_sd[parameter.key],
                    mode=prior * np.exp(parameter.value),
                    sd=parameter.se or 0,
                    used=prior * np.exp(parameter.value),
                )
            )
    return estimates


def results_at(likelihood: Likelihood, optimum: Optimum) -> dict[str, Any]:
    """Return the fields of a converged Fit, other than its tables of N, F and M."""
    mode = optimum.mode
    layout = likelihood.layout
    fitted = likelihood.equations(mode.states, mode.parameters)
    process = np.full(layout.n_states.shape, np.nan)
    process[1:] = np.column_stack([fitted.recruit_errors(), *fitted.survival_errors()])
    parameters = [
        ParameterEstimate(
            group=name[0], key=name[1], label=label_of(layout, name), value=value, se=se or None
        )
        for name, value, se in zip(
            likelihood.names, mode.parameters, np.sqrt(np.diag(optimum.covariance)), strict=True
        )
    ]
    return {
        "data_nll": mode.nll - sum(objective(prior).sum() for prior in fitted.priors()),
        "parameters": parameters,
        "catch": _catch_fit(fitted),
        "surveys": [_survey_fit(fitted, number) for number in range(len(layout.surveys))],
        "process": process,
        "process_sd": _sd_at_age(fitted, "log_sd_n", layout.settings.n_sd),
        "errors": _errors(likelihood, optimum),
        "mortality": _mortality(likelihood, parameters),
    }
