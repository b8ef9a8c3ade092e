"""Imports and fits of the real stocks in the shared folder. Their records must not be committed."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import mse_core as mse

from .items import Item, fields, recorded, tables

_TEN_STOCKS = ("codCS", "codEB", "codIS", "codNS", "codWB", "saiFO", "saiIC", "solKA", "codWS", "saiNS")
_PLAICE = "programs/flstock-ple4"
_COD = "fitting/sam-north-sea-cod"
_IMPORT_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "beverton-holt": (_PLAICE, {"recruitment": "beverton_holt", "fbar_ages": "3-5", "recent_years": 3}),
    "ricker": ("programs/sam-nscod", {"recruitment": "ricker", "recruitment_years": "1980-2010"}),
    "resampled": ("tables/cod-ne_arctic", {"recruitment": "resampled", "title": "Cod"}),
    "stated-points": (_PLAICE, {"blim": 200_000, "btrigger": 300_000, "fmsy": 0.21}),
    "fewer-ages-and-years": (_PLAICE, {"plus_group": 8, "last_year": 2005}),
    "spawning-time": ("tables/cod-nafo_3no", {"f_before_spawning": 0.2, "m_before_spawning": 0.3}),
    "supplied-mortality": ("tables/had-iceg-2015", {"natural_mortality": 0.2}),
    "units": ("tables/her-celtic", {"numbers_unit": "millions", "weight_unit": "g"}),
    "resized-curve": ("programs/ss3-simple-330", {"recruitment_years": "2014-2022"}),
    "supplied-maturity": ("channel-plaice-taf", {"maturity": "0 0.5 0.9 1 1 1 1", "natural_mortality": 0.1}),
}
_FIT_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "retrospective-and-alternatives": (_COD, {"retrospective": 2, "alternatives": "all"}),
    "total-catch": (_COD, {"f_process": "ar1", "catch_as": "total"}),
    "estimated-mortality": (_COD, {"estimate_m": "level", "m_prior": 0.25, "m_cv": 0.2}),
    "default-settings": (_COD, {"config": "none"}),
    "xsa-settings": ("fitting/xsa-north-sea-plaice", {"model": "xsa", "fse": 1.0, "shk_yrs": 3}),
}
_NO_HISTORY = {"__all__": {"history"}}  # it is compared as history.csv
_IMPORTED_FITS = (
    "sam-north-sea-cod",
    "xsa-north-sea-plaice",
    "retrospective-and-alternatives",
    "total-catch",
)


def _imported(source: Path | list[Path], **options: Any) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name) / "stock"
        imported = mse.import_stock(source, folder, **options)
        case = mse.load_case(folder)
        cmps = tuple(
            mse.Cmp(preset=each) for each in dict.fromkeys((case.default_cmp, "combined", "ices_advice"))
        )
        results = mse.run_study(case, mse.Study(oms=tuple(case.oms), cmps=cmps, replicates=5))
        return {
            **fields(imported, "sources notes warnings unused"),
            "case": case.model_dump(
                mode="json", exclude={"file_warnings": True, "fits": True, "oms": _NO_HISTORY}
            ),
            **{file.name: pd.read_csv(file) for file in sorted(folder.glob("*.csv"))},
            "run": tables(results, ("performance", "verdicts", "reference_points", "shortfalls")),
            "replicates": results.replicates(case.default_oms[0], "ices_advice"),
        }


def _fitted(source: Path, then_import: bool, retrospective: int = 0, **options: Any) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name) / "fit"
        fit = mse.fit_stock(source, folder, workers=1, retrospective=retrospective, **options)
        found = fields(fit, "converged problem nll mohns_rho notes warnings")
        if fit.assessment is not None:
            found |= {"estimates": fit.summary, "parameters": fit.parameters}
            # What remains of the gradient depends on rounding, so it is no result.
            found["models"] = fit.models.drop(
                columns=[each for each in fit.models if "gradient" in str(each)]
            )
            found |= {each: pd.read_csv(folder / each) for each in ("natage.csv", "fatage.csv")}
        return found | ({"import": recorded(partial(_imported, folder))} if then_import else {})


def _folders(stocks: Path, *patterns: str) -> list[Path]:
    return [each for pattern in patterns for each in sorted(stocks.glob(pattern)) if each.is_dir()]


def imports(stocks: Path) -> Iterator[Item]:
    """Lists every assessment with no options, some with options, and a reference set."""
    patterns = ("programs/*", "tables/*", "fleets/*", "studies/*", "*-taf", "north-sea-*-[!t]*", "cod-*")
    for folder in dict.fromkeys(_folders(stocks, *patterns)):
        yield folder.relative_to(stocks).as_posix(), partial(_imported, folder)
    for each in _TEN_STOCKS:
        yield f"objects/{each}", partial(_imported, stocks / "programs/flstock-ices-ten", object=each)
    for name, (source, options) in _IMPORT_OPTIONS.items():
        yield f"options/{name}", partial(_imported, stocks / source, **options)
    yield "reference-set", partial(_imported, _folders(stocks, "programs/ss3-grid-chilean-hake/mod*"))


def fits(stocks: Path) -> Iterator[Item]:
    """Lists every stock that has catch and surveys at age, and some fits with options."""
    for folder in _folders(stocks, "fitting/*", "*-lowestoft", "*-inputs-only", "*-taf"):
        model = "xsa" if folder.name.startswith("xsa") else "state-space"
        yield folder.name, partial(_fitted, folder, folder.name in _IMPORTED_FITS, model=model)
    for name, (source, options) in _FIT_OPTIONS.items():
        yield f"options/{name}", partial(_fitted, stocks / source, name in _IMPORTED_FITS, **options)
