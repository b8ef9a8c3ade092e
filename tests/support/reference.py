"""One replicate of NAFO SCR 23/035, written plainly from its equations.

It shares no arithmetic with the engine: only the inputs and the standard random draws.
"""

import math
from statistics import fmean, linear_regression

from scipy.optimize import brentq

from mse_core.engine.deviates import RandomStreams


def standard_draws(simulation):
    draws = RandomStreams(simulation.seed, len(simulation.timeline.years), 0, simulation.replicates)
    sources = ["start", "process", *(f"survey {name}" for name in simulation.om.surveys)]
    normals = {source: draws.normal(source, 10) for source in sources}
    uniforms = {source: draws.uniform(source) for source in ("weight", "selectivity")}
    return normals | uniforms | {"recruitment": draws.normal("recruitment")}


def applies(change, target, year, survey=None):
    concerns_survey = survey is None or not change.surveys or survey in change.surveys
    return change.target == target and change.first_year <= year <= change.last_year and concerns_survey


def factor(om, target, year, survey=None):
    return math.prod(change.factor for change in om.changes if applies(change, target, year, survey))


def lognormal(normal, sd, corrected):
    return math.exp(sd * normal - (sd**2 / 2 if corrected else 0))


def weighted_mean(values, monitoring):
    weights = {name: 1 / monitoring.surveys[name].sigma ** 2 for name in values}
    return sum(weights[name] * values[name] for name in values) / sum(weights.values())


def combined_rule(procedure, monitoring, indices, year, previous):
    """Eqs. 8-16. The TAC for `year` uses surveys up to two years before."""
    rule = procedure.rule
    limits = procedure.constraints
    ratios = {}
    slopes = {}
    for name, index in indices.items():
        observed = monitoring.surveys[name].observed
        target = rule.alpha * fmean(observed[y] for y in range(2011, 2016) if y in observed)
        recent = [index[y] for y in range(year - 1 - rule.window, year - 1) if y in index]
        if recent:
            ratios[name] = fmean(recent) / target
        years = [y for y in range(year - 6, year - 1) if y in index]
        if len(years) >= 2:
            slopes[name] = linear_regression(years, [math.log(index[y]) for y in years]).slope
    level = weighted_mean(ratios, monitoring)
    slope = weighted_mean(slopes, monitoring)
    gamma = rule.gamma_down if level < 1 and rule.gamma_down is not None else rule.gamma
    by_target = previous * (1 + gamma * (level - 1))
    by_slope = previous * (1 + (rule.lambda_up if slope > 0 else rule.lambda_down) * (slope - rule.x))
    tac = rule.mu * (by_target + by_slope) / 2
    return min(max(tac, previous * (1 - limits.delta_down)), previous * (1 + limits.delta_up))


def fish(target_catch, numbers, weight, selectivity, mortality, max_f):
    """Eqs. 6-7."""

    def landed(f):
        return sum(
            s * f / (s * f + m) * (1 - math.exp(-s * f - m)) * n * w
            for n, w, s, m in zip(numbers, weight, selectivity, mortality, strict=True)
        )

    f = (
        max_f
        if landed(max_f) < target_catch
        else brentq(lambda f: landed(f) - target_catch, 0, max_f, xtol=1e-14)
    )
    return f, landed(f)


def one_replicate(simulation, all_draws, replicate):
    om = simulation.om
    monitoring = simulation.monitoring
    timeline = simulation.timeline
    stock = om.stock
    fleet = om.tac_fleet
    curve = om.recruitment.curve
    draws = {source: values[..., replicate].tolist() for source, values in all_draws.items()}
    indices = {name: dict(series.observed) for name, series in monitoring.surveys.items()}
    last_observed = max(year for index in indices.values() for year in index)
    out = {name: [] for name in ("biomass", "exploitable_biomass", "ssb", "recruits", "fbar", "tac", "catch")}

    # Eq. 1
    numbers = [
        n * lognormal(e, stock.start_sd, stock.mean_corrected)
        for n, e in zip(stock.numbers, draws["start"][0], strict=True)
    ]
    tac = z = None
    for t, year in enumerate(timeline.years):
        if t:  # Eq. 2
            errors = [lognormal(e, stock.process_sd, stock.mean_corrected) for e in draws["process"][t]]
            alive = [numbers[a] * math.exp(-z[a]) * errors[a] for a in range(10)]
            recruits = curve.recruits * factor(om, "recruitment", year)
            if curve.kind == "hockey_stick":
                recruits *= min(1, out["ssb"][-1] / curve.breakpoint)
            recruits *= lognormal(
                draws["recruitment"][t][0], om.recruitment.sd, om.recruitment.mean_corrected
            )
            numbers = [n * factor(om, "numbers", year) for n in (recruits, *alive[:8], alive[8] + alive[9])]
        weight, selectivity = (
            rows[int(draws[source][t] * len(rows)) if t else -1]
            for source, rows in (("weight", stock.weight), ("selectivity", fleet.selectivity))
        )
        m = [value * factor(om, "natural_mortality", year) for value in stock.natural_mortality]

        if t < len(timeline.fixed_catches):
            tac = timeline.fixed_catches[t]
        else:
            ignored = {
                name for name in indices for c in om.changes if applies(c, "ignore_survey", year, name)
            }
            in_use = {name: index for name, index in indices.items() if name not in ignored}
            tac = combined_rule(simulation.procedure, monitoring, in_use, year, tac)
        f, catch = fish(tac * factor(om, "catch", year), numbers, weight, selectivity, m, fleet.max_f)
        z = [m[a] + f * selectivity[a] for a in range(10)]

        for name, survey in om.surveys.items() if year > last_observed else ():  # Eqs. 3-4
            index = 0
            for a in range(10):
                sd = math.sqrt(survey.sd[a] ** 2 + survey.conversion_sd**2)
                seen = (
                    survey.catchability[a] / survey.conversion * math.exp(sd * draws[f"survey {name}"][t][a])
                )
                index += seen * numbers[a] * math.exp(-z[a] * survey.timing) * weight[a]
            indices[name][year] = index * survey.biomass_conversion * factor(om, "survey_bias", year, name)

        biomass = [n * w for n, w in zip(numbers, weight, strict=True)]
        fbar = sum(f * selectivity[a] * numbers[a] for a in range(4, 9)) / sum(numbers[4:9])
        values = (sum(biomass), sum(biomass[4:9]), biomass[9], numbers[0], fbar, tac, catch)
        for series, value in zip(out.values(), values, strict=True):
            series.append(value)
    return out | {
        name: [index.get(year, math.nan) for year in timeline.years] for name, index in indices.items()
    }
