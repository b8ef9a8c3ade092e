"""`mse fit`, which fits an assessment model to catch and surveys at age."""

import argparse
import json
from pathlib import Path
from typing import Any, get_args

from ..conditioning.fitting import M_SCALE, fit_source
from ..diagnostics import as_flag
from ..errors import InputError, warn
from ..estimation.refitting import ALTERNATIVES, mohns_rho
from ..estimation.xsa import NOTICEABLE_CHANGE
from ..figures import fit_tables
from ..figures.import_preview import source_name
from ..figures.tables import as_plain_text
from ..formats.input_options import FitOptions, MortalityKind
from ..model.fit import BASE, SERIES, Fit, FitSet
from ..model.fit_settings import MODEL_NAMES, Xsa
from . import options, table_flags

_XSA_HELP = {
    "fse": "log standard error of the shrinkage to mean F",
    "qage": "q is constant from this age (default: the second-oldest true age)",
    "shk_yrs": "number of years in the mean F for shrinkage",
    "shk_ages": "number of ages in the mean F for shrinkage",
    "tsrange": "years over which the surveys' weight tapers",
    "tspower": "power of the taper",
    "min_nse": "minimum log standard error of a survey",
    "updates": "stop after this many iterations (default: continue until the survivors converge)",
}


def add_xsa_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("XSA").add_argument
    for name, words in _XSA_HELP.items():
        default = Xsa.model_fields[name].default
        add(as_flag(name), metavar="N", help=words if default is None else f"{words} (default: {default:g})")


def describe(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="FOLDER", type=Path, help="Lowestoft or CSV files, a zip of them, or a workbook")
    add(
        "--out",
        metavar="DIR",
        type=Path,
        help="where to write the fit, for mse import; without it, nothing is kept",
    )
    add("--model", choices=list(MODEL_NAMES), help="default: state-space")
    add(
        "--config",
        metavar="FILE",
        help="settings in SAM's format, or 'none' (default: the folder's model.cfg)",
    )
    add("--json", action="store_true", help="print the outcome as JSON")
    add(
        "--alternatives",
        metavar="IDS",
        help=f"refit these too, comma-separated, or 'all': {', '.join(ALTERNATIVES)}",
    )
    add("--m-scale", metavar="FACTOR", help=f"the factor on M in scaledM (default: {M_SCALE})")
    add("--retrospective", metavar="YEARS", help="the number of years to remove (default: 5; 0 for none)")
    options.add_workers(parser)

    add = parser.add_argument_group("the state-space model").add_argument
    add(
        "--f-process",
        choices=["random_walk", "ar1"],
        help="ar1 is correlated over years and ages, as for halibut",
    )
    add(
        "--catch-as",
        choices=["at_age", "total"],
        help="total is the catch in weight, with its age composition",
    )
    add("--total-catch-sd", metavar="SD", help="the log sd of the total catch (default: 0.05)")
    add(
        "--estimate-m",
        choices=get_args(MortalityKind),
        help="estimate M, with a prior; the steps are those of SCR 19/002",
    )
    add("--m-prior", metavar="M", help="the prior's median (default: from the M table)")
    add("--m-cv", metavar="CV", help="the CV of every prior on M (default: 0.3)")
    add(
        "--m-first-step-ends",
        metavar="YEAR",
        help="the last year of M's first step (default: twelve years before the data end)",
    )
    add(
        "--m-shape",
        metavar="V,V...",
        help="relative M at age, for the steps (default: the M table divided by M at the oldest age)",
    )

    add_xsa_flags(parser)
    table_flags.add_table_flags(parser)


def _outcome(fit: Fit) -> dict[str, Any]:
    """Return the JSON for one fit. An XSA that was stopped early has results, but has not converged."""
    outcome = {"nll": fit.nll, "converged": fit.converged and (fit.change or 0) <= NOTICEABLE_CHANGE}
    if isinstance(fit.settings, Xsa):
        outcome |= {"updates": fit.updates, "change": fit.change}
    else:
        outcome |= {"parameters": fit.parameter_count, "aic": fit.aic, "max_gradient": fit.max_gradient}
    return outcome | ({"problem": fit.problem} if fit.problem else {})


def _as_json(fits: FitSet) -> str:
    base = fits.base
    document = _outcome(base) | {
        "model": base.settings.model,
        "years": [base.inputs.years[0], base.inputs.years[-1]],
        "mohns_rho": {name: mohns_rho(base, name) for name in SERIES},
        "mortality": [estimate.model_dump() for estimate in base.mortality],
        "alternatives": {name: _outcome(fit) for name, fit in fits.fits.items() if name != BASE},
        "notes": fits.notes,
        "warnings": fits.warnings,
    }
    return json.dumps(document, indent=2)


def _print(fits: FitSet) -> None:
    for kind, source in fits.sources.items():
        print(f"{source_name(kind)}: {source}")
    print(*fits.notes, sep="\n")
    if fits.unused:
        print(f"Not used: {'; '.join(fits.unused)}")
    if fits.base.converged:
        print("", *fit_tables.outcome_lines(fits.base), sep="\n")
        for table in filter(None, (fit_tables.models_table(fits), fit_tables.mortality_table(fits.base))):
            print("", as_plain_text(table), *table.notes, sep="\n")


def run(arguments: argparse.Namespace) -> None:
    chosen = FitOptions.parse(table_flags.given(arguments, FitOptions))
    with table_flags.suggesting_flags([arguments.source]), options.progress_bar("Fitting") as progress:
        fits = fit_source(
            arguments.source,
            arguments.out,
            arguments.config,
            chosen,
            arguments.workers,
            arguments.scheduler,
            progress,
        )
    warn(fits.diagnostics)
    print(_as_json(fits)) if arguments.json else _print(fits)
    if not fits.base.converged:
        raise InputError(
            f"The fit failed, and nothing was written. {fits.base.problem}", code="not-converged"
        )
    if not arguments.json:
        print(
            f"\nWrote the fit. To make a case of it: mse import {arguments.out} --out CASE_FOLDER"
            if arguments.out
            else "\nNothing was written. Add --out DIR to keep it."
        )
