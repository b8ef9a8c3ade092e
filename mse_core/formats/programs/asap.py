"""Reads the .rdat file of ASAP 3, the Age Structured Assessment Program."""

import re

import numpy as np
import pandas as pd

from ...estimation.assessment_metadata import AssessmentMetadata, ReportedSeries, SeriesName, ShownPoint
from ...estimation.stock_data import FleetData, StockData, SurveyTable
from ...limits import require_at_most
from ..r.source import read_source
from ..r.values import RValue
from .builder import MAX_FLEETS, StockDataBuilder, index_at_age, usable_totals
from .results import ProgramResults, ProgramSurvey, ReportedCurve

_PROGRAM = re.compile(rb'program\s*=\s*"ASAP')
_POINTS: dict[str, ShownPoint] = {"Fmax": "fmax", "F01": "f0.1", "F40": "f40spr"}
_UNWEIGHTED_MEAN = 1
_IN_NUMBERS = 2
_PLACEHOLDER_STEEPNESS = 0.99


def recognises(head: bytes) -> bool:
    return b"list(" in head[:2000] and bool(_PROGRAM.search(head[:2000]))


def _table(builder: StockDataBuilder, run: RValue, *path: str) -> pd.DataFrame:
    for name in path:
        run = run[name]
    return builder.table("$".join(path), run.array())


def _fleet(builder: StockDataBuilder, run: RValue, number: int) -> FleetData:
    """Return a fleet's landings and dead discards together."""
    kept = _table(builder, run, "fleet.FAA", f"FAA.directed.fleet{number}")
    discarded = _table(builder, run, "fleet.FAA", f"FAA.discarded.fleet{number}")
    weight = _table(builder, run, "WAA.mats", f"WAA.catch.fleet{number}")
    if not discarded.any(axis=None):
        return FleetData(kept, weight)
    catch = kept * weight + discarded * _table(builder, run, "WAA.mats", f"WAA.discard.fleet{number}")
    return FleetData(kept + discarded, catch / (kept + discarded), kept * weight / catch)


def _fleets(builder: StockDataBuilder, run: RValue) -> dict[str, FleetData]:
    count = run["parms"]["nfleets"].number()
    if not 1 <= count <= MAX_FLEETS:
        raise builder.error("invalid-fleets", f"parms$nfleets must be from 1 to {MAX_FLEETS}.")
    if (run["control.parms"]["directed.fleet"].numbers() == 0).any():
        builder.warn(
            "non-directed-fleets",
            "The run keeps the F of its non-directed fleets fixed. Here the TAC covers them too.",
        )
    return {f"Fleet {number}": _fleet(builder, run, number) for number in range(1, int(count) + 1)}


def _tables(builder: StockDataBuilder, run: RValue) -> dict[str, pd.DataFrame]:
    weight = _table(builder, run, "WAA.mats", "WAA.jan1")
    spawning_weight = _table(builder, run, "WAA.mats", "WAA.ssb")
    maturity = _table(builder, run, "maturity")
    if run["options"]["isfecund"].number() == 1:
        spawning = {"fecundity": maturity}
    elif spawning_weight.equals(weight):
        spawning = {"maturity": maturity}
    else:
        spawning = {"fecundity": maturity * spawning_weight}
    timing = pd.DataFrame(run["options"]["frac.yr.spawn"].number(), builder.years, builder.ages)
    return spawning | {
        "numbers": _table(builder, run, "N.age"),
        "natural_mortality": _table(builder, run, "M.age"),
        "weight": weight,
        "f_before_spawning": timing,
        "m_before_spawning": timing,
    }


def _metadata(builder: StockDataBuilder, run: RValue) -> AssessmentMetadata:
    options = run["options"]
    landings = builder.series(np.atleast_2d(run["catch.pred"].array()).sum(axis=0))
    discards = builder.series(np.atleast_2d(run["discard.pred"].array()).sum(axis=0))
    series: dict[SeriesName, ReportedSeries] = {
        "ssb": ReportedSeries("the run's SSB", builder.series(run["SSB"].numbers())),
        "fbar": ReportedSeries("the run's F.report", builder.series(run["F.report"].numbers())),
        "catch": ReportedSeries("the run's predicted catch", landings.add(discards, fill_value=0)),
        "landings": ReportedSeries("the run's catch.pred", landings),
    }
    is_unweighted = options["Freport.wtopt"].number() == _UNWEIGHTED_MEAN
    weighted = "The run weights its mean F by numbers or biomass, and ours is a plain mean."
    return AssessmentMetadata(
        program="ASAP",
        ssb_unit="units of fecundity" if options["isfecund"].number() == 1 else "",
        series=series,
        known_gaps={} if is_unweighted else {"fbar": f"{weighted} Only the scale of F differs."},
        reference_points={
            point: f for name, point in _POINTS.items() if 0 < (f := run["Fref"][name].number()) < 1e3
        },
        reference_note="The run's are for the last year's biology and selectivity."
        + ("" if is_unweighted else f" {weighted}"),
        plus_group=True,
        fbar_ages=builder.fbar_ages(options["Freport.agemin"].number(), options["Freport.agemax"].number()),
    )


def _survey(builder: StockDataBuilder, run: RValue, position: int, name: str) -> SurveyTable | None:
    def setting(key: str) -> float:
        return run["control.parms"][key].number(position)

    years = run["index.year"][name].numbers()
    values = run["index.obs"][name].numbers()
    selectivity = np.atleast_2d(run["index.sel"].array())
    if (
        len(years) != len(values)
        or not np.isin(years, builder.years).all()
        or (np.diff(years) <= 0).any()
        or selectivity.ndim != 2
        or position >= len(selectivity)
    ):
        builder.unused(
            "unused-survey", "index {name} (its years, values and selectivity do not match)", name=name[:40]
        )
        return None
    totals = usable_totals(pd.Series(values, years.astype(int)))
    month = setting("index.month")  # -1 means the average over the year
    timing = (month - 1) / 12 if 1 <= month <= 13 else 0.5
    is_in_numbers = setting("index.units.aggregate") == _IN_NUMBERS
    proportions = run["index.comp.mats"][f"{name}.ob"].array()
    if (
        is_in_numbers
        and setting("index.units.proportions") == _IN_NUMBERS
        and proportions.shape == (len(builder.years), len(builder.ages))
        and (at_age := index_at_age(totals, builder.table(name, proportions))) is not None
    ):
        return SurveyTable(name, at_age, timing, builder.location)
    # The file does not have the index's own weights, so an index of biomass takes the stock's.
    return ProgramSurvey(
        name,
        totals.to_frame("all"),
        timing,
        builder.location,
        measures="numbers" if is_in_numbers else "biomass",
        pattern=pd.DataFrame([selectivity[position]]),
    )


def _curve(builder: StockDataBuilder, parameters: RValue) -> ReportedCurve | None:
    if parameters["SR.steepness"].number() < _PLACEHOLDER_STEEPNESS:
        return ReportedCurve("beverton_holt", parameters["SR.alpha"].number(), parameters["SR.beta"].number())
    builder.note(
        "no-reported-curve", "The run's steepness of 1 only means constant recruitment, so a curve is fitted."
    )
    return None


def read(builder: StockDataBuilder, content: bytes) -> StockData:
    run = read_source(content, builder.location)
    numbers = run["N.age"].array()
    if numbers.ndim != 2:
        raise builder.error("missing-table", "It has no table N.age, so it is not the whole result of a run.")
    builder.set_axes(
        run["parms"]["styr"].number() + np.arange(len(numbers)), 1.0 + np.arange(numbers.shape[1])
    )
    builder.note("ages-from-one", "ASAP numbers its ages from 1, whatever the true age of the recruits.")
    indices = [name for name, _ in run["index.obs"].named_items()]
    require_at_most(f"{builder.location}: the number of indices", len(indices), MAX_FLEETS)
    return builder.build(
        _tables(builder, run),
        _metadata(builder, run),
        version=run["info"]["program"].text().removeprefix("ASAP"),
        fleets=_fleets(builder, run),
        surveys=[survey for at, name in enumerate(indices) if (survey := _survey(builder, run, at, name))],
        reported=ProgramResults(curve=_curve(builder, run["SR.parms"])),
    )
