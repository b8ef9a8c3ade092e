"""A fit in tables and sentences."""

import numpy as np

from ..estimation.refitting import mohns_rho, suggested_shortcut
from ..estimation.stock_data import span
from ..formats.fitting.fit_files import summary_of
from ..model.fit import Fit, FitSet, MortalityEstimate, ParameterEstimate
from ..numerals import localised, number, numeral
from ..wording import N_, _, case_text, labelled
from .tables import Table, plain_table

SERIES_NAMES = {"ssb": "SSB", "fbar": N_("mean F"), "recruits": N_("recruits")}
_NONE = "–"
# Outside these, Hurtado-Ferro et al. (2015) take a pattern to be a concern for a long-lived stock.
_USUAL_RHO = (-0.15, 0.2)


def outcome_lines(fit: Fit) -> list[str]:
    """Return sentences on the results of a fit that has converged."""
    if fit.nll is None:
        convergence = _(
            "XSA made {count} updates. The change that remains in the numbers at age is {change}.",
            count=fit.updates,
            change=numeral(fit.change or 0, ".2%"),
        )
    else:
        convergence = _(
            "The fit converged: nll {nll}, {count} parameters, largest gradient {gradient}, "
            "and a positive definite Hessian.",
            nll=numeral(fit.nll, ".4f"),
            count=fit.parameter_count,
            gradient=f"{fit.max_gradient:.0e}",
        )
    lines = [convergence]
    last = summary_of(fit).iloc[-1]
    ssb = {"year": fit.inputs.years[-1], "ssb": number(last.ssb)}
    if fit.errors:
        ssb |= {"low": number(last.ssb_low), "high": number(last.ssb_high)}
        lines.append(_("SSB in {year} is {ssb} t (95% interval {low} to {high}).", **ssb))
    else:
        lines.append(_("SSB in {year} is {ssb} t.", **ssb))
    rhos = {name: rho for name in SERIES_NAMES if (rho := mohns_rho(fit, name)) is not None}
    if rhos:
        count = sum(bool(peel.ssb.size) for peel in fit.retrospective)
        values = (
            _("{rho} for {series}", rho=numeral(rho, "+.2f"), series=_(SERIES_NAMES[name]))
            for name, rho in rhos.items()
        )
        lines.append(_("Mohn's ρ over {count} years is {values}.", count=count, values=", ".join(values)))
        if rhos.get("ssb", 0) > _USUAL_RHO[1]:
            lines.append(_("That is a retrospective pattern: the last year's SSB has tended to be too high."))
        elif rhos.get("ssb", 0) < _USUAL_RHO[0]:
            lines.append(_("That is a retrospective pattern: the last year's SSB has tended to be too low."))
    if shortcut := suggested_shortcut(fit):
        lines.append(
            _(
                "It suggests a shortcut assessment with a bias of {bias} and a log sd of {sd}. "
                "The case's OM “retrospective” has that.",
                bias=numeral(shortcut.bias, "g"),
                sd=localised(f"{shortcut.sd:g}"),
            )
        )
    return lines


def models_table(fits: FitSet) -> Table | None:
    """Return a table of all the fits, as Table 7 of SCR 23/035. None if there is only the base fit."""
    if len(fits.fits) == 1:
        return None
    best = min((fit.aic for fit in fits.fits.values() if fit.aic is not None), default=0)

    def row(name: str, fit: Fit) -> list[str]:
        lead = case_text(fit.name) + ("" if name == "base" else f" ({name})")
        if not fit.converged:
            return [lead, _("failed"), *[_NONE] * 6]
        likelihood = [_NONE] * 5
        if fit.aic is not None:
            likelihood = [
                localised(f"{fit.data_nll:.1f}"),
                str(fit.parameter_count),
                numeral(fit.aic, ".1f"),
                numeral(fit.aic - best, ".1f"),
                f"{fit.max_gradient:.0e}",
            ]
        return [lead, *likelihood, number(fit.ssb[-1]), number(fit.fbar[-1])]

    year = fits.base.inputs.years[-1]
    notes = [
        labelled(case_text(fit.name), f"{case_text(fit.assumes)} {fit.problem}".strip())
        for fit in fits.fits.values()
        if fit.assumes
    ]
    notes.append(
        _(
            "nll is the negative log-likelihood of the data, without any prior, and k counts the parameters, "
            "with each M that was estimated. A lower AIC is a better fit."
        )
        if fits.base.nll is not None
        else _("XSA has no likelihood, so its fits cannot be ranked.")
    )
    head = [
        _("Model"),
        "nll",
        "k",
        "AIC",
        "ΔAIC",
        _("Gradient"),
        _("SSB in {year} (t)", year=year),
        _("Mean F in {year}", year=year),
    ]
    return plain_table(
        _("The models that were fitted"), head, [row(*item) for item in fits.fits.items()], *notes
    )


def _with_limits(median: float, sd: float) -> str:
    low, high = median * np.exp([-2 * sd, 2 * sd])
    return localised(f"{median:.3g} ({low:.2g}–{high:.2g})")


def mortality_table(fit: Fit) -> Table | None:
    def row(estimate: MortalityEstimate) -> list[str]:
        return [
            span(set(estimate.years)),
            span(set(estimate.ages)),
            _with_limits(estimate.prior_median, estimate.prior_sd),
            _with_limits(estimate.mode, estimate.sd),
            numeral(estimate.sd / estimate.prior_sd, ".2f"),
            _NONE if estimate.used is None else numeral(estimate.used, ".3g"),
        ]

    if not fit.mortality:
        return None
    note = _(
        "Each estimate is the posterior mode, with its 95% interval. An sd near the prior's, a ratio "
        "near 1, means that the data say little. Over several ages, M is their mean."
    )
    head = [_("Years"), _("Ages"), _("Prior"), _("Estimate"), _("sd over the prior's"), _("M used")]
    return plain_table(
        _("Natural mortality: {fit}", fit=case_text(fit.name)), head, list(map(row, fit.mortality)), note
    )


def parameter_table(fit: Fit) -> Table | None:
    def row(parameter: ParameterEstimate) -> list[str]:
        natural = np.tanh if parameter.group in ("f_correlation", "f_persistence") else np.exp
        value = numeral(natural(parameter.value), ".3g")
        label = parameter.label
        label = label if label[0] in "qσ" else label[0].upper() + label[1:]
        if parameter.se is None:
            return [label, value, _("at its limit")]
        low, high = (
            numeral(end, ".3g") for end in natural(parameter.value + parameter.se * np.array([-2, 2]))
        )
        return [label, value, _("{low} to {high}", low=low, high=high)]

    head = [_("Parameter"), _("Estimate"), _("95% interval")]
    return plain_table(_("Parameters"), head, list(map(row, fit.parameters))) if fit.parameters else None
