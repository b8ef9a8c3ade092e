"""Reads a run's reference points, yearly F, standard errors and recruitment curve, and its benchmark biology."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....arrays import Array
from ....diagnostics import Diagnostic, Option, error, note
from ....errors import InputError
from ....estimation.assessment_metadata import MsyTarget, ShownPoint
from .annual import fates
from .layout import RunLayout, parameters
from .seasons import listed_mortality, listed_weight, selex_rows
from .sections import ReportFile, invalid_report, number
from .spawning import Settlement, fecundity_rows

# The codes of the recruitment functions that can be imported.
BEVERTON_HOLT = 3
CONSTANT = 4
FLAT_TOP = 6
SURVIVAL = 7
RICKER_POWER = 9
_OTHER_FUNCTIONS = {2: "Ricker", 5: "hockey stick", 8: "Shepherd", 10: "Beverton-Holt by alpha and beta"}
_VARYING = re.compile(r"_(BLK|ENV|DEV|Trend)", re.IGNORECASE)
_NEWER_NAMES = {"spb_": "ssb_", "fstd_": "annf_", "totyield_": "dead_catch_", "_sprtgt": "_spr"}
_SHOWN: dict[ShownPoint, str] = {
    "ssb_unfished": "ssb_unfished",
    "ssb_msy": "ssb_msy",
    "msy": "dead_catch_msy",
    "fmsy": "annf_msy",
}
_F_MEASURES = {
    "Exploit(bio)": "catch over summary biomass",
    "Exploit(num)": "catch over summary numbers",
    "sum(full_Fs)": "the sum of the fleets' F multipliers",
}
_OVER_AGES = re.compile(r"Z-M;_for_ages_(unweighted_)?([0-9]{1,3})_([0-9]{1,3})")


@dataclass(frozen=True)
class DerivedQuantities:
    """Values and standard errors above 0, by label in lower case. `f_basis` is the line that defines F."""

    values: dict[str, float]
    errors: dict[str, float]
    f_basis: str

    @property
    def points(self) -> dict[ShownPoint, float]:
        return {point: self.values[label] for point, label in _SHOWN.items() if label in self.values}

    @property
    def f_ages(self) -> tuple[int, int] | None:
        """The run's ages for mean F, if its F is one."""
        found = _OVER_AGES.search(self.f_basis)
        return (int(found[2]), int(found[3])) if found else None

    @property
    def f_measure(self) -> str:
        """What the run's F is, in words."""
        if ages := self.f_ages:
            weighting = "" if "unweighted" in self.f_basis else ", weighted by numbers"
            return f"mean F over its ages {ages[0]}–{ages[1]}{weighting}"
        return next(
            (words for key, words in _F_MEASURES.items() if key in self.f_basis), "of an unstated kind"
        )

    @property
    def msy_target(self) -> MsyTarget | None:
        """The run's proxy for MSY, if it has one. It then repeats the values of that proxy under MSY."""
        ssb, spr, unfished = (
            self.values.get(label, math.nan) for label in ("ssb_msy", "spr_msy", "ssb_unfished")
        )
        if math.isclose(ssb, self.values.get("ssb_spr", 0), rel_tol=1e-5) and spr < 1:
            return MsyTarget("spawners_per_recruit", spr)
        if math.isclose(ssb, self.values.get("ssb_btgt", 0), rel_tol=1e-5) and ssb < unfished:
            return MsyTarget("ssb", ssb / unfished)
        return None

    def unweighted_mean_f(self, years: list[int]) -> "pd.Series[float] | None":
        """Return F by year, if the run reports an unweighted mean over ages, either as F or as F/FMSY."""
        scale, _, measure = self.f_basis.partition(";_with_F=")
        factor = {"_abs_F": 1, "(F)/(Fmsy)": self.values.get("annf_msy")}.get(scale)
        found = _OVER_AGES.fullmatch(measure)
        series = {year: self.values[f"f_{year}"] for year in years if f"f_{year}" in self.values}
        return pd.Series(series) * factor if factor and found and found[1] and series else None

    def log_sd(self, label: str) -> float:
        """Return the standard error of the log, or NaN. By the delta method, it is the error over the value."""
        return self.errors.get(label, math.nan) / self.values.get(label, math.nan)


def _newer_label(label: str) -> str:
    label = label.lower()
    for old, new in _NEWER_NAMES.items():
        label = label.replace(old, new)
    return label


def read_derived(report: ReportFile) -> DerivedQuantities:
    """Read DERIVED_QUANTITIES, which may be switched off. A run without a Hessian has no standard errors."""
    basis = " ".join(report.after("F_std_report_basis") or report.after("F_report_basis"))
    table = report.table("DERIVED_QUANTITIES", "label")
    if table is None:
        return DerivedQuantities({}, {}, basis)
    labels = [_newer_label(label) for label in table.words("label")]

    def positive(column: str) -> dict[str, float]:
        values = table.numbers(column).tolist() if column in table.columns else []
        return {label: value for label, value in zip(labels, values, strict=False) if value > 0}

    return DerivedQuantities(positive("value"), positive("stddev"), basis)


def reference_note(derived: DerivedQuantities, layout: RunLayout) -> str:
    """Return what a user needs to know to compare the run's reference points with ours."""
    if not derived.points:
        return ""
    sentences = [f"The run's F is {derived.f_measure}, and its MSY includes dead discards."]
    if target := derived.msy_target:
        level = "SSB" if target.of == "ssb" else "spawners per recruit"
        sentences.append(f"Its MSY is a proxy: the yield at {target.share:.0%} of the unfished {level}.")
    if len(layout.sexes) > 1:
        sentences.append("Our F is the females'.")
    if len(layout.seasons) > 1 or len(layout.areas) > 1:
        sentences.append("Ours are for annual steps in one area, which changes SSB at MSY more than MSY.")
    return " ".join(sentences)


class RunCurve(NamedTuple):
    """A run's stock-recruitment curve."""

    function: float  # Stock Synthesis's code
    unfished_recruits: float  # of both sexes
    female_share: float
    shape: tuple[float, float]  # the two parameters after R0
    sd: float
    autocorrelation: float


def _recruitment_function(report: ReportFile) -> float:
    """Return its code, which is on the title line of SPAWN_RECRUIT in older reports, and below it in newer ones."""
    title = report.after("SPAWN_RECRUIT")
    below = report.after("SPAWN_RECRUIT", 1)
    words = title[title.index("Function:") + 1 :] if "Function:" in title else below
    return next((value for word in words[:3] if not math.isnan(value := number(word))), math.nan)


def read_curve(
    report: ReportFile, derived: DerivedQuantities, female_share: float, diagnostics: list[Diagnostic]
) -> RunCurve | Diagnostic:
    """Return the run's curve, or an error that says why it cannot be used."""
    function = _recruitment_function(report)
    if function not in (BEVERTON_HOLT, CONSTANT, FLAT_TOP, SURVIVAL, RICKER_POWER):
        name = "a recruitment function that SPAWN_RECRUIT does not name"
        if function.is_integer():
            name = f"recruitment function {function:g} ({_OTHER_FUNCTIONS.get(int(function), 'unknown')})"
        template = (
            "It has {name}, and only 3, 4, 6, 7 and 9 can be imported. To fit a curve to its recruits instead, "
            "choose one with {option}."
        )
        return error("unsupported-curve", template, name=name, option=Option("recruitment"))
    listed = {label: value for label, value in parameters(report).items() if label.startswith("SR_")}
    fixed = {label.lower(): value for label, value in listed.items() if not _VARYING.search(label[3:])}
    values = list(fixed.values())
    if len(values) < 3 or "sr_sigmar" not in fixed or not abs(values[0]) < 50:
        raise invalid_report("PARAMETERS lacks SR_LN(R0), SR_sigmaR or the curve's own parameters.")
    if varying := [label for label in listed if label.lower() not in fixed]:
        template = (
            "The run lets its recruitment curve vary ({labels}). The projection keeps the unfished "
            "recruits of its benchmark, and its base steepness."
        )
        diagnostics.append(note("varying-curve", template, labels=", ".join(varying[:3])))
    return RunCurve(
        function=function,
        # The benchmark's value differs from the R0 parameter where that varies.
        unfished_recruits=derived.values.get("recr_unfished") or math.exp(values[0]),
        female_share=female_share,
        shape=(values[1], values[2]),
        sd=fixed["sr_sigmar"],
        autocorrelation=fixed.get("sr_autocorr", 0),
    )


class BenchmarkRows(NamedTuple):
    """Arrays by sex and age, from the age of recruitment. Selectivity and catch weight have the fleet first."""

    natural_mortality: Array | None
    weight: Array | None
    fecundity: Array  # of the females
    selectivity: Array  # of the fish that die
    catch_weight: Array
    catch_shares: Array | None  # of each fleet at MSY


def _catch_shares(report: ReportFile, layout: RunLayout, ssb_msy: float) -> Array | None:
    """Return each fleet's share of the dead catch, in the row of the yield profile that is nearest to MSY."""
    table = report.table("SPR/YPR_Profile", "fmult")
    if table is None or "ssb" not in table.columns:
        return None
    nearest = np.argmin(np.nan_to_num(np.abs(table.numbers("ssb") - ssb_msy), nan=np.inf))
    by_fleet = {
        int(found[1] or found[2]): table.numbers(column)[nearest]
        for column in table.columns
        if (found := re.search(r"^catch:_([0-9]{1,4})$|\(([0-9]{1,4})\)dead$", column))
    }
    catch = np.array([by_fleet.get(fleet, 0.0) for fleet in layout.fishing])
    return catch / catch.sum() if (catch >= 0).all() and catch.any() else None


def read_benchmark(
    report: ReportFile, layout: RunLayout, settlement: Settlement, derived: DerivedQuantities
) -> BenchmarkRows | None:
    """Return the rows, or None if they are unreadable or the run has several seasons, areas or settlements."""
    is_divided = len(layout.seasons) > 1 or len(layout.areas) > 1 or layout.sex_of_morph not in ([1], [1, 2])
    if is_divided or not {"msy", "ssb_msy", "ssb_unfished"} <= set(derived.points):
        return None
    year = [layout.benchmark_year]
    ages = slice(settlement.youngest, None)
    section = "Natural_Mortality_Bmark" if report.has("Natural_Mortality_Bmark") else "Natural_Mortality"
    # These rows are optional: without them, the projection uses recent means, and its note says so.
    with suppress(InputError):
        dying, relative_weight, _ = fates(report, layout, layout.fishing)
        selectivity, catch_weight = (
            np.nan_to_num(selex_rows(report, layout, factor, layout.fishing, year) * share)[:, 0, 0, :, ages]
            for factor, share in (("Asel2", dying), ("bodywt", relative_weight))
        )
        natural = listed_mortality(report, layout, section, year)[0, 0, :, ages]
        weight = listed_weight(report, layout, year)
        fecundity = fecundity_rows(report, layout, year)[0, 0, ages]
        if settlement.lag == 0:
            fecundity[0] = 0
        return BenchmarkRows(
            natural_mortality=natural if (natural > 0).all() else None,
            weight=None if weight is None else weight[0, 0, :, ages],
            fecundity=fecundity,
            selectivity=selectivity,
            catch_weight=catch_weight,
            catch_shares=_catch_shares(report, layout, derived.points["ssb_msy"]),
        )
    return None
