"""What follows from the most likely parameters: numbers, residuals and standard errors."""

from typing import Any

import numpy as np

from ...arrays import Array
from ...model.fit import Errors, Estimated, FleetFit, MortalityEstimate
from .autodiff import Jet
from .bands import Positions
from .equations import Equations, over_ages
from .labels import label_of
from .laplace import Likelihood, Mode, objective
from .optimum import Optimum


def tables_at(likelihood: Likelihood, mode: Mode) -> dict[str, Array]:
    fitted = likelihood.equations(mode.states, mode.parameters)
    return {"numbers": np.exp(fitted.log_n), "fishing": fitted.f, "natural_mortality": fitted.m}


def _sd_at_age(fitted: Equations, group: str, keys: tuple[int, ...], is_used: Any = True) -> Array:
    asked = np.where(is_used, keys, -1)
    return np.where(asked >= 0, np.exp(fitted.parameters(group, asked)), np.nan)


def _fleet_fit(observed: Array, predicted: Array, sd: Array) -> FleetFit:
    residuals = np.log(np.where(observed > 0, observed, np.nan) / predicted) / sd
    return FleetFit(predicted=predicted, residuals=residuals, sd=sd)


def _catch_fit(fitted: Equations) -> FleetFit:
    """With the catch as a total, the residuals are those of the age composition."""
    layout, observed = fitted.layout, fitted.inputs.catch
    predicted = np.where(layout.is_fished, np.exp(fitted.log_catch), np.nan)
    is_seen = np.isin(range(observed.shape[1]), layout.catch.at[1])
    if fitted.settings.catch_as == "at_age":
        return _fleet_fit(
            observed, predicted, _sd_at_age(fitted, "log_sd_observed", layout.settings.catch.sd, is_seen)
        )
    errors = np.full(observed.shape, np.nan)
    for years, age, own in fitted.composition_errors():
        errors[years, age] = own
    sd = _sd_at_age(fitted, "log_sd_observed", layout.settings.catch.sd, ~np.isnan(errors).all(axis=0))
    return FleetFit(predicted=predicted, residuals=errors / sd, sd=sd)


def _survey_fit(fitted: Equations, number: int) -> FleetFit:
    observed, cells = fitted.inputs.surveys[number].values, fitted.layout.surveys[number]
    predicted = np.full(observed.shape, np.nan)
    predicted[cells.at] = np.exp(fitted.log_index(number))
    is_seen = (observed > 0).any(axis=0)
    sd = _sd_at_age(fitted, "log_sd_observed", fitted.settings.surveys[number].sd, is_seen)
    return _fleet_fit(observed, predicted, sd)


def _errors(likelihood: Likelihood, optimum: Optimum) -> Errors:
    """Cov(u) = S + VΣV′, with V the states' sensitivity to the parameters. Then the delta method."""
    mode, layout, covariance = optimum.mode, likelihood.layout, optimum.covariance

    def of_states(positions: Positions) -> Array:
        moves = mode.sensitivity[positions]
        return np.sqrt(mode.covariance.lower[positions, 0] + ((moves @ covariance) * moves).sum(axis=-1))

    def of_log(total: Jet) -> Array:
        states, slope = total.states, total.slope / total.value
        positions, rows = total.positions(states), np.arange(len(total.value))
        own = np.einsum("iy,ijy,jy->y", slope[states], mode.covariance.among(positions), slope[states])
        moves = np.einsum("iy,iyp->yp", slope[states], mode.sensitivity[positions])
        for each, direct in zip(total.inputs, slope, strict=True):
            if not each.is_state:
                moves[rows, each.positions] += direct
        return np.sqrt(own + ((moves @ covariance) * moves).sum(axis=1))

    fitted = likelihood.equations(mode.states, mode.parameters, True, mode.covariance)
    last = layout.n_states[-1]
    last_numbers = (
        mode.covariance.among(last) + mode.sensitivity[last] @ covariance @ mode.sensitivity[last].T
    )
    return Errors(
        numbers=of_states(layout.n_states),
        fishing=np.where(layout.is_fished, of_states(layout.f_states)[:, layout.f_columns], np.nan),
        ssb=of_log(fitted.ssb),
        fbar=of_log(over_ages(fitted.f, range(len(last))[layout.inputs.fbar_columns])),
        last_numbers=(last_numbers + last_numbers.T) / 2,
        parameters=covariance,
    )


def _mortality(likelihood: Likelihood, parameters: list[Estimated]) -> list[MortalityEstimate]:
    layout, estimates = likelihood.layout, []
    for each in parameters:
        if each.group == "log_m" and (cells := layout.m_keys == each.key).any():
            block, prior = layout.settings.mortality[each.key], layout.inputs.natural_mortality[cells].mean()
            estimates.append(
                MortalityEstimate(
                    years=(block.years[0], min(block.years[1], layout.inputs.years[-1])),
                    ages=block.ages,
                    prior_median=prior,
                    prior_sd=layout.m_prior_sd[each.key],
                    mode=prior * np.exp(each.value),
                    sd=each.se or 0,
                    used=prior * np.exp(each.value),
                )
            )
    return estimates


def results_at(likelihood: Likelihood, optimum: Optimum) -> dict[str, Any]:
    """A converged Fit's fields, beyond its tables."""
    mode, layout = optimum.mode, likelihood.layout
    fitted = likelihood.equations(mode.states, mode.parameters)
    process = np.full(layout.n_states.shape, np.nan)
    process[1:] = np.column_stack([fitted.recruit_errors(), *fitted.survival_errors()])
    parameters = [
        Estimated(group=name[0], key=name[1], label=label_of(layout, name), value=value, se=se or None)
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
