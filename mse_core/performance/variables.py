"""The names and units of the reported variables and the reference points."""

from typing import NamedTuple

from ..model.case import Case, Units
from ..model.fleet import fleet_variable
from ..wording import N_, _
from .trajectories import KOBE_GREEN


class Variable(NamedTuple):
    """How a variable is shown. Its `reference_points` are drawn as lines on its charts."""

    label: str
    symbol: str
    unit: str = ""
    reference_points: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


REFERENCE_POINT_NAMES = {
    "bmsy": N_("BMSY"),
    "bmsy_limit": N_("0.3 BMSY"),
    "ssb_msy": N_("SSB at MSY"),
    "ssb_lim": "Blim",
    "ssb_trigger": "Btrigger",
    "ssb_unfished": N_("Unfished SSB"),
    "fmsy": N_("FMSY"),
    "flim": "Flim",
    "msy": N_("MSY"),
    "jmsy": N_("JMSY"),
    "jlim": N_("0.3 JMSY"),
}
# These variables are 0 or 1. They are recorded for statistics and warnings, and have no envelope.
FLAGS = ("capped", "held", "fraction_at_min", "fraction_at_max")


def reference_point_name(point: str) -> str:
    """Return the name that readers see. One that a case defines is shown by its id."""
    return _(REFERENCE_POINT_NAMES[point]) if point in REFERENCE_POINT_NAMES else point


def describe_variables(case: Case) -> dict[str, Variable]:
    """Return every variable that a run of this case could report, in the order of the menus."""
    ssb_points = ("ssb_lim",) if "ssb_lim" in case.levels else ("ssb_msy",)
    known = _standard_variables(
        case.units,
        ("ssb_msy", "ssb_lim") if case.status == "ssb" else ssb_points,
        {name: series.name for name, series in case.monitoring.surveys.items()},
    )
    for om in case.oms.values():
        for name, fleet in om.tac_fleet.catch_parts.items():
            known[fleet_variable(name)] = Variable(
                _("Catch by {fleet}", fleet=case.words(fleet.name)), fleet.name, case.units.mass
            )
    if (estimate := case.om(case.default_oms[0]).estimate) and estimate.of == "ssb":
        known["biomass_estimate"] = known["biomass_estimate"]._replace(unit=case.units.ssb)
    if case.status == "ssb":
        # BMSY is an SSB in this case, so it is not drawn on the chart of exploitable biomass.
        known["exploitable_biomass"] = known["exploitable_biomass"]._replace(reference_points=())
        known["b_over_bmsy"] = Variable(_("Spawning biomass relative to that at MSY"), _("SSB/SSBMSY"))
    return {name: entry._replace(label=case.labels.get(name, entry.label)) for name, entry in known.items()}


def _standard_variables(
    units: Units, ssb_points: tuple[str, ...], surveys: dict[str, str]
) -> dict[str, Variable]:
    mass = units.mass
    numbers = units.numbers
    return {
        "exploitable_biomass": Variable(_("Exploitable biomass"), "B", mass, ("bmsy", "bmsy_limit")),
        "ssb": Variable(_("Spawning biomass"), "SSB", units.ssb, ssb_points),
        "biomass": Variable(_("Total biomass"), "Btotal", mass),
        "abundance": Variable(_("Abundance"), "N", numbers),
        "recruits": Variable(_("Recruits"), "R", numbers),
        "catch": Variable(_("Catch"), "C", mass, ("msy",)),
        "landings": Variable(_("Landings"), "L", mass),
        "discards": Variable(_("Dead discards"), "D", mass),
        "tac": Variable(_("TAC"), "TAC", mass, ("msy",)),
        "fbar": Variable(_("Fishing mortality"), "F", _("per year"), ("fmsy", "flim")),
        "plain_fbar": Variable(
            _("Fishing mortality, plain mean over ages"), _("plain F"), _("per year"), ("fmsy",)
        ),
        "b_over_bmsy": Variable(_("Biomass relative to BMSY"), _("B/BMSY")),
        "f_over_fmsy": Variable(_("F relative to FMSY"), _("F/FMSY")),
        KOBE_GREEN: Variable(_("In Kobe green"), _("green")),
        "plus_group_biomass_share": Variable(_("Plus group's share of biomass"), "Bplus/Btotal"),
        "plus_group_catch_share": Variable(_("Plus group's share of catch"), "Cplus/C"),
        "assessed_ssb": Variable(_("Spawning biomass as forecast"), _("forecast SSB"), units.ssb),
        "fitted_status": Variable(_("Biomass relative to BMSY, as fitted"), _("fitted B/BMSY")),
        "fitted_msy": Variable(_("MSY as fitted"), _("fitted MSY"), mass, ("msy",)),
        "combined_index": Variable(_("Combined survey index"), "J", "", ("jmsy", "jlim")),
        **{name: Variable(title, "I", _("survey index")) for name, title in surveys.items()},
        "biomass_estimate": Variable(_("Biomass as estimated, with no data lag"), _("estimate"), mass),
        "temperature": Variable(_("Sea temperature"), "T", "°C"),
        "ofl": Variable(_("Overfishing limit"), "OFL", mass),
        "fraction": Variable(_("Harvest rate set by the rule"), "FRACTION"),
        "other_catch": Variable(_("Catch by other fleets"), "Cother", mass),
        "population_age": Variable(_("Mean age of the stock"), _("age"), _("years")),
        "catch_age": Variable(_("Mean age of the catch"), _("catch age"), _("years")),
        "capped": Variable(_("The stock was too small for the TAC to be caught"), "capped"),
        "held": Variable(_("TAC unchanged because data were missing"), "held"),
        "fraction_at_min": Variable(_("FRACTION at its minimum"), _("FRACTION at minimum")),
        "fraction_at_max": Variable(_("FRACTION at its maximum"), _("FRACTION at maximum")),
    }


VARIABLE_IDS = tuple(_standard_variables(Units(), (), {}))
# A survey in a case from an earlier release may have one of these ids, so surveys may still use them.
LATER_VARIABLE_IDS = ("landings", "discards", "assessed_ssb", "fitted_status", "fitted_msy", KOBE_GREEN)
