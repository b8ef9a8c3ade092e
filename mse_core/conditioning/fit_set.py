"""Fits the base case, and then its retrospective and its alternatives, on the workers."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..diagnostics import Diagnostic, warning
from ..engine.loop import Progress
from ..estimation.refitting import FEWEST_YEARS, Alternative, Recipe, fit_recipe, peel, refit
from ..model.fit import BASE, Fit, FitSet
from ..runtime.executor import Executor
from ..runtime.workers import worker_checkpoint

_FITS_IN_STEPS = 10  # for the progress bar
_POOR_AIC = 10


def _on_a_worker(work: Callable[..., Any], *arguments: Any) -> Any:
    return work(*arguments, tick=worker_checkpoint)


def _warnings(fits: dict[str, Fit], not_fitted: dict[str, str], peels: int) -> Iterator[Diagnostic]:
    base = fits[BASE]
    yield from base.diagnostics
    for fit in list(fits.values())[1:]:
        yield from (item.at(fit.name) for item in fit.diagnostics if item not in base.diagnostics)
        if not fit.converged:
            yield warning("not-converged", "{problem} No OM is built from it.", fit.name, problem=fit.problem)
    for name, reason in not_fitted.items():
        yield warning("not-fitted", "{name} was not fitted. {reason}", name=name, reason=reason)
    aics = {fit.name: fit.aic for fit in fits.values() if fit.aic is not None}
    best = min(aics.values(), default=0)
    if poor := [f"{name} (by {aic - best:.0f})" for name, aic in aics.items() if aic > best + _POOR_AIC]:
        words = (
            "These have a much higher AIC than the best fit: {fits}. Each still has an equal weight in the "
            "reference set, unless it is left out."
        )
        yield warning("poor-aic", words, fits=poor)
    if years := [peel.last_year for peel in base.retrospective if not peel.ssb.size]:
        words = "The retrospective's fit to {years} failed, and is left out of Mohn's ρ."
        yield warning("peel-failed", words, years=years)
    if len(base.retrospective) < peels:
        words = (
            "The retrospective has {count} years and not {peels}, because a fit needs {fewest} years of data."
        )
        yield warning("fewer-peels", words, count=len(base.retrospective), peels=peels, fewest=FEWEST_YEARS)


def fit_set(
    recipe: Recipe,
    alternatives: Sequence[Alternative],
    m_scale: float,
    peels: int,
    workers: Executor,
    progress: Progress,
) -> FitSet:
    """Fit the base case and, if it converges, its retrospective peels and its alternatives."""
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
    return FitSet(fits=fits, not_fitted=not_fitted, diagnostics=tuple(_warnings(fits, not_fitted, peels)))
