"""The run's own answers in DERIVED_QUANTITIES: reference points, yearly F and standard errors."""

import math
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....arrays import Array
from ....estimation.assessment_metadata import MsyTarget, ShownPoint
from .layout import Layout
from .sections import Report

_NOW_CALLED = {"spb_": "ssb_", "fstd_": "annf_", "totyield_": "dead_catch_", "_sprtgt": "_spr"}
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
class Derived:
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
        """A run that was told to use a proxy repeats that proxy's figures under MSY."""
        ssb, spr, unfished = (
            self.values.get(label, math.nan) for label in ("ssb_msy", "spr_msy", "ssb_unfished")
        )
        if math.isclose(ssb, self.values.get("ssb_spr", 0), rel_tol=1e-5) and spr < 1:
            return MsyTarget("spawners_per_recruit", spr)
        if math.isclose(ssb, self.values.get("ssb_btgt", 0), rel_tol=1e-5) and ssb < unfished:
            return MsyTarget("ssb", ssb / unfished)
        return None

    def plain_mean_f(self, years: list[int]) -> "pd.Series[float] | None":
        """The yearly F, if it is an unweighted mean over ages, given as it is or over FMSY."""
        scale, _, measure = self.f_basis.partition(";_with_F=")
        factor = {"_abs_F": 1, "(F)/(Fmsy)": self.values.get("annf_msy")}.get(scale)
        found = _OVER_AGES.fullmatch(measure)
        series = {year: self.values[f"f_{year}"] for year in years if f"f_{year}" in self.values}
        return pd.Series(series) * factor if factor and found and found[1] and series else None

    def log_sd(self, label: str) -> float:
        """The error is by the delta method, so its ratio to the value is the error of the log. NaN if none."""
        return self.errors.get(label, math.nan) / self.values.get(label, math.nan)


def _modern(label: str) -> str:
    label = label.lower()
    for old, new in _NOW_CALLED.items():
        label = label.replace(old, new)
    return label


def read_derived(report: Report) -> Derived:
    """Empty if the section is switched off. Without a Hessian there are no errors."""
    basis = " ".join(report.after("F_std_report_basis") or report.after("F_report_basis"))
    table = report.table("DERIVED_QUANTITIES", "label")
    if table is None:
        return Derived({}, {}, basis)
    labels = [_modern(label) for label in table.words("label")]

    def positive(column: str) -> dict[str, float]:
        values = table.numbers(column).tolist() if column in table.columns else []
        return {label: value for label, value in zip(labels, values, strict=False) if value > 0}

    return Derived(positive("value"), positive("stddev"), basis)


def reference_note(derived: Derived, layout: Layout) -> str:
    """What a reader needs to know to compare the run's reference points with ours."""
    if not derived.points:
        return ""
    sentences = [f"The run's F is {derived.f_measure}, and its MSY includes dead discards."]
    if target := derived.msy_target:
        level = "SSB" if target.of == "ssb" else "spawners per recruit"
        sentences.append(f"Its MSY is a proxy: the yield at {target.share:.0%} of the unfished {level}.")
    if len(layout.sexes) > 1:
        sentences.append("Our F is the females'.")
    if len(layout.seasons) > 1 or len(layout.areas) > 1:
        sentences.append("Ours are for annual steps in one area, which moves SSB at MSY more than MSY.")
    return " ".join(sentences)


def fleet_shares_at_msy(report: Report, layout: Layout, ssb_msy: float) -> Array | None:
    """Each fleet's share of the dead catch, in the row of the yield profile that is nearest to MSY."""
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
