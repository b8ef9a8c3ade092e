"""Fits the base case, and then its retrospective and its alternatives, on the workers."""

from collections.abc import Callable, Sequence
from typing import Any

from ..engine.loop import Progress
from ..estimation.refitting import FEWEST_YEARS, Alternative, Recipe, fit_recipe, peel, refit
from ..model.fit import BASE, Fit, FitSet
from ..runtime.cancellation import heed_signals
from ..search.executor import Workers

_FITS_IN_STEPS = 10  # for the progress bar
_POOR_AIC = 10


def _on_a_worker(work: Callable[..., Any], *arguments: Any) -> Any:
    return work(*arguments, tick=heed_signals)


def _warnings(fits: dict[str, Fit], not_fitted: dict[str, str], peels: int) -> list[str]:
    base, warnings = fits[BASE], []
    for name, fit in fits.items():
        lead = "" if name == BASE else f"{fit.name}: "
        warnings += [lead + each for each in fit.warnings if name == BASE or each not in base.warnings]
        if name != BASE and not fit.converged:
            warnings.append(f"{lead}{fit.problem} No OM is built from it.")
    warnings += [f"{name} was not fitted. {reason}" for name, reason in not_fitted.items()]
    aics = {fit.name: fit.aic for fit in fits.values() if fit.aic is not None}
    if poor := [
        f"{name} (by {aic - min(aics.values()):.0f})"
        for name, aic in aics.items()
        if aic > min(aics.values()) + _POOR_AIC
    ]:
        warnings.append(
            f"These fit the data much worse than the best, in AIC: {', '.join(poor)}. Each still counts "
            "equally in the reference set, unless it is left out."
        )
    if failed := [str(each.last_year) for each in base.retrospective if not each.ssb.size]:
        warnings.append(
            f"The retrospective's fit to {', '.join(failed)} failed, and is left out of Mohn's ρ."
        )
    if len(base.retrospective) < peels:
        warnings.append(
            f"The retrospective has {len(base.retrospective)} years and not {peels}, since a fit needs {FEWEST_YEARS}."
        )
    return warnings


def fit_set(
    recipe: Recipe,
    alternatives: Sequence[Alternative],
    m_scale: float,
    peels: int,
    workers: Workers,
    progress: Progress,
) -> FitSet:
    """If the base case fails, nothing else is tried."""
    cuts = [years for years in range(1, peels + 1) if len(recipe.inputs.fished_years) - years >= FEWEST_YEARS]
    sizes: dict[Any, int] = dict.fromkeys(cuts, 1) | {
        name: _FITS_IN_STEPS if name == "stepsM" else 1 for name in alternatives
    }
    sizes[BASE] = _FITS_IN_STEPS if recipe.mortality and recipe.mortality.kind.startswith("steps") else 2
    done: dict[Any, Any] = {}

    def tick() -> None:
        progress(sum(sizes[label] for label in done) / sum(sizes.values()))

    done |= workers.run([(BASE, (_on_a_worker, fit_recipe, recipe))], tick)
    base: Fit = done[BASE]
    if not base.converged:
        return FitSet(fits={BASE: base})
    tasks: list[tuple[Any, tuple[Any, ...]]] = [
        (name, (_on_a_worker, refit, base, name, m_scale)) for name in alternatives
    ]
    tasks += [(years, (_on_a_worker, peel, base, years)) for years in cuts]
    for label, result in workers.run(sorted(tasks, key=lambda task: -sizes[task[0]]), tick):
        done[label] = result
    fits = {BASE: base.replace(retrospective=[done[years] for years in cuts])}
    fits |= {name: done[name] for name in alternatives if isinstance(done[name], Fit)}
    not_fitted: dict[str, str] = {name: done[name] for name in alternatives if name not in fits}
    return FitSet(fits=fits, not_fitted=not_fitted, warnings=tuple(_warnings(fits, not_fitted, peels)))
