"""The state-space likelihood against a dense one, and its gradient against finite differences."""

import numpy as np
import pytest

from mse_core.estimation.state_space.bands import Band, Cholesky
from mse_core.estimation.state_space.fitting import rough_start
from mse_core.estimation.state_space.laplace import Likelihood
from mse_core.estimation.state_space.layout import Layout
from mse_core.model.fit_inputs import SurveyInput
from mse_core.model.fit_settings import MortalityBlock
from tests.support.simulated_stock import FIRST_YEAR, simulated

YEARS, AGES = 7, 5


def with_gaps(inputs):
    catch, values = inputs.catch.copy(), inputs.surveys[0].values.copy()
    catch[2], catch[4, 2], catch[-1], values[3, 1], values[5, 0] = np.nan, 0, np.nan, np.nan, 0
    spawning = {"f_before_spawning": np.full_like(catch, 0.3), "m_before_spawning": np.full_like(catch, 0.2)}
    return inputs.replace(
        catch=catch, surveys=[inputs.surveys[0].replace(values=values), *inputs.surveys[1:]], **spawning
    )


def variant(name):
    stock = simulated(3, years=YEARS, ages=AGES, unfished_ages=int(name == "halibut"))
    inputs, settings = with_gaps(stock.inputs), stock.settings(recruitment="random_walk")
    first, second = settings.surveys
    if name == "indices":
        index = stock.ssb[:, None] * np.linspace(0.9, 1.2, YEARS)[:, None]
        more = [
            SurveyInput(name=kind, values=index, ages=(1, AGES), season=(0, 0), counts=kind)
            for kind in ("ssb", "biomass")
        ]
        keys = [first.replace(q=(20,), sd=(1,), power=(0,)), first.replace(q=(21,), sd=(5,))]
        return inputs.replace(surveys=[*inputs.surveys, *more]), settings.replace(
            surveys=[first, second, *keys]
        )
    if name == "plus groups":
        surveys = [inputs.surveys[0].replace(plus_group=True), inputs.surveys[1]]
        return inputs.replace(surveys=surveys, plus_group=False), settings
    changes = {
        "defaults": {},
        "independent F, mean recruits": {
            "f_correlation": "none",
            "recruitment": "mean",
            "recruitment_breaks": (FIRST_YEAR + 3.5,),
        },
        "equal F, Ricker": {"f_correlation": "equal", "recruitment": "ricker", "f_sd": (0, 1, 1, 2, 2)},
        "Beverton-Holt, M": {
            "recruitment": "beverton_holt",
            "mortality": [
                MortalityBlock(years=(FIRST_YEAR + 2, FIRST_YEAR + 5), ages=ages, cv=0.3)
                for ages in ((1, 2), (4, 5))
            ],
        },
        "correlated errors, scale, power": {
            "catch": settings.catch.replace(gaps=(2, 2, 2, 2)),
            "surveys": [first.replace(gaps=(0, 1, 1, -1), power=(0, -1, -1, -1, -1)), second],
            "scaled_years": {FIRST_YEAR + 1: (0, 0, 1, 1, -1), FIRST_YEAR + 3: (1, 1, 1, 1, 1)},
        },
        "halibut": {"f_process": "ar1", "catch_as": "total", "recruitment": "mean"},
    }
    return inputs, settings.replace(**changes[name])


VARIANTS = [
    *("defaults", "independent F, mean recruits", "equal F, Ricker", "Beverton-Holt, M"),
    *("correlated errors, scale, power", "halibut", "indices", "plus groups"),
]


def minus_log_density(residuals, covariance):
    """`residuals` is (point, variable)."""
    covariance = np.atleast_2d(covariance)
    residuals = np.reshape(residuals, (-1, len(covariance)))
    spread = np.einsum("pi,ij,pj->p", residuals, np.linalg.inv(covariance), residuals)
    return (spread + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2


class Dense:
    """The joint density, year by year with whole covariance matrices, for many points of states at once."""

    def __init__(self, inputs, settings, values):
        self.inputs, self.settings, self.values = inputs, settings, values

    def of(self, group, keys):
        return np.array([self.values.get((group, key), 0.0) for key in keys])

    def observations(self, observed, predicted, keys):
        seen = np.flatnonzero(observed > 0)
        sd, correlation = np.exp(self.of("log_sd_observed", keys.sd))[seen], np.eye(len(seen))
        if keys.gaps:
            place = np.cumsum([0, *np.exp(self.of("log_gap", keys.gaps))])[seen]
            correlation = 0.5 ** abs(place[:, None] - place)
        residuals = np.log(observed[seen] / predicted[:, seen])
        return minus_log_density(residuals, np.outer(sd, sd) * correlation) if len(seen) else 0

    def total_catch(self, year, caught):
        observed, weight = self.inputs.catch[year], self.inputs.catch_weight[year]
        if np.isnan(observed).all():
            return 0
        total = minus_log_density(
            np.log(observed @ weight / (caught @ weight)), self.settings.total_catch_sd**2
        )
        for age in np.flatnonzero(observed[:-1] > 0):
            ratio = (
                observed[age] / observed[age + 1 :].sum() * caught[:, age + 1 :].sum(axis=1) / caught[:, age]
            )
            total += minus_log_density(np.log(ratio), np.exp(2 * self.values["log_sd_observed", 0]))
        return total

    def fishing(self, log_f):
        settings, keys = self.settings, np.arange(log_f.shape[-1])
        sd = np.exp(self.of("log_sd_f", [settings.f_sd[settings.f_states.index(key)] for key in keys]))
        rho, apart = np.tanh(self.values.get(("f_correlation", 0), 0)), abs(keys[:, None] - keys)
        covariance = np.outer(sd, sd) * rho ** (
            np.minimum(apart, 1) if settings.f_correlation == "equal" else apart
        )
        if settings.f_process == "random_walk":
            return sum(minus_log_density(log_f[:, y] - log_f[:, y - 1], covariance) for y in range(1, YEARS))
        phi, years = np.tanh(self.values["f_persistence", 0]), np.arange(YEARS)
        in_time = phi ** abs(years[:, None] - years) / (1 - phi**2)
        return minus_log_density(log_f - self.of("mean_log_f", keys), np.kron(in_time, covariance))

    def recruits(self, year, numbers, ssb):
        (a, b), kind = np.exp(self.of("log_curve", (0, 1))), self.settings.recruitment
        if kind == "mean":
            period = sum(FIRST_YEAR + year > each for each in self.settings.recruitment_breaks)
            return np.exp(self.values["log_recruits", period]) + 0 * ssb
        curves = {"ricker": a * ssb * np.exp(-b * ssb), "beverton_holt": a * ssb / (1 + b * ssb)}
        return curves.get(kind, numbers[:, 0])

    def __call__(self, points):
        inputs, settings, states = self.inputs, self.settings, points.reshape(len(points), YEARS, -1)
        n, keys = np.exp(states[..., :AGES]), np.array(settings.f_states)
        f, m, total = np.exp(states[..., AGES + keys]) * (keys >= 0), inputs.natural_mortality.copy(), 0
        for key, block in enumerate(settings.mortality):
            rows = slice(block.years[0] - FIRST_YEAR, block.years[1] - FIRST_YEAR + 1)
            m[rows, block.ages[0] - 1 : block.ages[1]] *= np.exp(self.values["log_m", key])
            total += minus_log_density(self.values["log_m", key], np.log(1 + block.cv**2))[0]
        z = f + m
        ssb = (n * np.exp(-0.3 * f - 0.2 * m) * inputs.maturity * inputs.weight).sum(axis=-1)
        total += self.fishing(states[..., AGES:])
        for year in range(YEARS):
            if year:
                alive = (n * np.exp(-z))[:, year - 1]
                oldest = alive[:, -2] + inputs.plus_group * alive[:, -1]
                expected = np.column_stack(
                    [self.recruits(year, n[:, year - 1], ssb[:, year - 1]), alive[:, :-2], oldest]
                )
                total += minus_log_density(
                    np.log(n[:, year] / expected), np.diag(np.exp(2 * self.of("log_sd_n", settings.n_sd)))
                )
            caught = (n * f / z * (1 - np.exp(-z)))[:, year]
            caught /= np.exp(self.of("log_scale", settings.scaled_years.get(FIRST_YEAR + year, [-1])))
            if settings.catch_as == "total":
                total += self.total_catch(year, caught)
            else:
                total += self.observations(inputs.catch[year], caught, settings.catch)
            for survey, own in zip(inputs.surveys, settings.surveys, strict=True):
                seen = (n * np.exp(-survey.timing * z))[:, year]
                if survey.plus_group:
                    seen[:, -2] += seen[:, -1]
                whole = {"ssb": ssb[:, year, None], "biomass": (seen @ inputs.weight[year])[:, None]}
                seen = whole.get(survey.counts, seen) ** np.exp(self.of("log_power", own.power or [-1]))
                total += self.observations(survey.values[year], np.exp(self.of("log_q", own.q)) * seen, own)
        return total


def at_some_point(name):
    inputs, settings = variant(name)
    likelihood = Likelihood(Layout(inputs, settings))
    parameters, states = rough_start(likelihood, 0)
    parameters += np.random.default_rng(2).normal(0, 0.03, len(parameters))
    return likelihood, likelihood.at(parameters, states)


@pytest.mark.parametrize("name", VARIANTS)
def test_the_likelihood_is_a_dense_ones(name):
    likelihood, mode = at_some_point(name)
    layout, count, step = likelihood.layout, len(mode.states), 3e-4
    joint = Dense(layout.inputs, layout.settings, dict(zip(likelihood.names, mode.parameters, strict=True)))
    steps = step * np.eye(count)
    np.testing.assert_allclose(
        (joint(mode.states + steps) - joint(mode.states - steps)) / (2 * step), 0, atol=1e-4
    )
    corners = [
        one * other * joint((mode.states + one * steps[:, None] + other * steps).reshape(-1, count))
        for one in (1, -1)
        for other in (1, -1)
    ]
    hessian = sum(corners).reshape(count, count) / (4 * step**2)
    laplace = joint(mode.states[None])[0] + np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2
    assert mode.nll == pytest.approx(laplace, abs=1e-4)
    np.testing.assert_allclose(mode.covariance.lower[:, 0], np.diag(np.linalg.inv(hessian)), rtol=1e-4)


@pytest.mark.parametrize("name", VARIANTS)
def test_the_gradient_is_that_of_finite_differences(name):
    likelihood, mode = at_some_point(name)
    for at, step in enumerate(1e-5 * np.eye(len(mode.parameters))):
        up, down = (likelihood.at(mode.parameters + each, mode.states) for each in (step, -step))
        assert mode.gradient[at] == pytest.approx((up.nll - down.nll) / 2e-5, abs=2e-3, rel=1e-4), (
            likelihood.names[at]
        )
        np.testing.assert_allclose(mode.sensitivity[:, at], (up.states - down.states) / 2e-5, atol=2e-3)


@pytest.mark.parametrize(("size", "width"), [(9, 3), (10, 3), (5, 4), (7, 1)])
def test_the_band_of_an_inverse(size, width):
    lower = np.random.default_rng(size).uniform(0, 1, (size, width + 1)) + 2 * width * np.eye(1, width + 1)
    matrix = sum(np.diag(lower[: size - d, d], -d) for d in range(width + 1))
    matrix = matrix + np.tril(matrix, -1).T
    inverse, factor = (
        np.linalg.inv(matrix),
        Cholesky(Band(lower * (np.arange(size)[:, None] + np.arange(width + 1) < size))),
    )
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
    for d in range(width + 1):
        np.testing.assert_allclose(factor.inverse().lower[: size - d, d], np.diag(inverse, -d), atol=1e-12)
