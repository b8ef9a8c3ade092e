"""The .rdat file of ASAP 3, the Age Structured Assessment Program."""

import re
from collections.abc import Mapping
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from ...conditioning.future_stock import RECENT_YEARS
from ...errors import InputError
from ...estimation.assessment import Assessment
from ...estimation.assessment_metadata import AssessmentMetadata, ReportedSeries, SeriesName, ShownPoint
from ...limits import MAX_RUNS, require_at_most
from ..assessment.age_tables import SurveyTable
from ..assessment.options import ImportOptions
from ..assessment.run import Run
from ..r.source import read_source
from ..r.values import RValue
from .at_age import Fleet, Reading, Tables
from .choosing import stem
from .reported_srr import with_own_curve
from .total_index import index_at_age, total_index

_PROGRAM = re.compile(rb'program\s*=\s*"ASAP')
_POINTS: dict[str, ShownPoint] = {"Fmax": "fmax", "F01": "f0.1", "F40": "f40spr"}
_PLAIN_MEAN, _IN_NUMBERS = 1, 2
_PLACEHOLDER_STEEPNESS = 0.99
_MOST_FLEETS = 100


def recognises(head: bytes) -> bool:
    return b"list(" in head[:2000] and bool(_PROGRAM.search(head[:2000]))


def _table(reading: Reading, run: RValue, *path: str) -> pd.DataFrame:
    for name in path:
        run = run[name]
    return reading.table("$".join(path), run.array())


def _fleet(reading: Reading, run: RValue, number: int) -> Fleet:
    """The discards are those that die."""
    kept, discarded = (
        _table(reading, run, "fleet.FAA", f"FAA.{part}.fleet{number}") for part in ("directed", "discarded")
    )
    weight = _table(reading, run, "WAA.mats", f"WAA.catch.fleet{number}")
    if not discarded.any(axis=None):
        return Fleet(kept, weight)
    catch = kept * weight + discarded * _table(reading, run, "WAA.mats", f"WAA.discard.fleet{number}")
    return Fleet(kept + discarded, catch / (kept + discarded), kept * weight / catch)


def _tables(reading: Reading, run: RValue) -> tuple[Tables, Tables]:
    count = run["parms"]["nfleets"].number()
    if not 1 <= count <= _MOST_FLEETS:
        raise reading.refusal(f"parms$nfleets must be from 1 to {_MOST_FLEETS}.")
    fleets = {f"Fleet {number}": _fleet(reading, run, number) for number in range(1, int(count) + 1)}
    tables, shares = reading.fleet_tables(fleets)
    weight, maturity = _table(reading, run, "WAA.mats", "WAA.jan1"), _table(reading, run, "maturity")
    at_spawning = _table(reading, run, "WAA.mats", "WAA.ssb")
    if run["options"]["isfecund"].number() == 1:
        tables["fecundity"] = maturity
    elif at_spawning.equals(weight):
        tables["maturity"] = maturity
    else:
        tables["fecundity"] = maturity * at_spawning
    timing = pd.DataFrame(run["options"]["frac.yr.spawn"].number(), reading.years, reading.ages)
    return tables | {
        "numbers": _table(reading, run, "N.age"),
        "natural_mortality": _table(reading, run, "M.age"),
        "weight": weight,
        "f_before_spawning": timing,
        "m_before_spawning": timing,
    }, shares


def _stated(reading: Reading, run: RValue, has_discards: bool) -> AssessmentMetadata:
    options = run["options"]
    is_eggs, is_plain = options["isfecund"].number() == 1, options["Freport.wtopt"].number() == _PLAIN_MEAN
    landings, discards = (
        reading.series(np.atleast_2d(run[name].array()).sum(axis=0), reading.to_tonnes)
        for name in ("catch.pred", "discard.pred")
    )
    series: dict[SeriesName, ReportedSeries] = {
        "ssb": ReportedSeries(
            "the run's SSB",
            reading.series(run["SSB"].numbers(), reading.to_thousands if is_eggs else reading.to_tonnes),
        ),
        "fbar": ReportedSeries("the run's F.report", reading.series(run["F.report"].numbers())),
        "catch": ReportedSeries("the run's predicted catch", landings.add(discards, fill_value=0)),
    }
    if has_discards:
        series["landings"] = ReportedSeries("the run's catch.pred", landings)
    weighted = "The run weights its mean F by numbers or biomass, and ours is a plain mean."
    return AssessmentMetadata(
        program="ASAP",
        ssb_unit="units of fecundity" if is_eggs else "",
        series=series,
        known_gaps={} if is_plain else {"fbar": f"{weighted} Only the scale of F differs."},
        reference_points={
            point: f for name, point in _POINTS.items() if 0 < (f := run["Fref"][name].number()) < 1e3
        },
        reference_note="The run's are for the last year's biology and selectivity."
        + ("" if is_plain else f" {weighted}"),
        plus_group=True,
        fbar_ages=reading.age_range(options["Freport.agemin"].number(), options["Freport.agemax"].number()),
    )


def _survey(reading: Reading, run: RValue, assessment: Assessment, at: int, name: str) -> list[SurveyTable]:
    def setting(key: str) -> float:
        return float(next(iter(run["control.parms"][key].numbers()[at:]), np.nan))

    years, values = run["index.year"][name].numbers(), run["index.obs"][name].numbers()
    selectivity = np.atleast_2d(run["index.sel"].array())
    if (
        len(years) != len(values)
        or not np.isin(years, reading.years).all()
        or (np.diff(years) <= 0).any()
        or selectivity.ndim != 2
        or at >= len(selectivity)
    ):
        reading.unused.append(f"index {name[:40]} (its years, values and selectivity do not match)")
        return []
    totals = pd.Series(values, years.astype(int))
    # A month of -1 is the average over the year.
    month, counts = setting("index.month"), setting("index.units.aggregate") == _IN_NUMBERS
    timing = (month - 1) / 12 if 1 <= month <= 13 else 0.5
    proportions = run["index.comp.mats"][f"{name}.ob"].array()
    if (
        counts
        and setting("index.units.proportions") == _IN_NUMBERS
        and proportions.shape == (len(reading.years), len(reading.ages))
    ):
        at_age = index_at_age(totals, reading.table(name, proportions))
        if at_age is not None:
            return [SurveyTable(name, at_age, timing, reading.where)]
    each_fish = selectivity[at]
    if not counts and len(each_fish) == len(reading.ages):
        # The file does not hold the index's own weights.
        each_fish = each_fish * assessment.weight.tail(RECENT_YEARS).mean().to_numpy()
    return total_index(reading, assessment, name, totals, timing, each_fish)


def _read_run(reading: Reading, name: str, run: RValue) -> Run:
    numbers = run["N.age"].array()
    if numbers.ndim != 2:
        raise reading.refusal("It has no table N.age, so it is not the whole result of a run.")
    reading.set_axes(
        run["parms"]["styr"].number() + np.arange(len(numbers)), 1.0 + np.arange(numbers.shape[1])
    )
    reading.set_units()
    reading.notes.append("ASAP numbers its ages from 1, whatever the true age of the recruits.")
    tables, shares = _tables(reading, run)
    assessment = reading.assessment(tables, _stated(reading, run, "landed" in tables), shares)
    if (run["control.parms"]["directed.fleet"].numbers() == 0).any():
        reading.warn("The run holds the F of its non-directed fleets fixed. Here the TAC covers them too.")
    curve = run["SR.parms"]
    if curve["SR.steepness"].number() < _PLACEHOLDER_STEEPNESS:
        assessment = with_own_curve(
            reading, assessment, "beverton_holt", curve["SR.alpha"].number(), curve["SR.beta"].number()
        )
    else:
        reading.notes.append(
            "The run's steepness of 1 only stands for mean recruitment, so a curve is fitted."
        )
    indices = [index for index, _ in run["index.obs"].named_items()]
    require_at_most(f"{reading.where}: the number of indices", len(indices), _MOST_FLEETS)
    surveys = [
        each for at, index in enumerate(indices) for each in _survey(reading, run, assessment, at, index)
    ]
    return reading.run(name, assessment, surveys, run["info"]["program"].text().removeprefix("ASAP"))


def read(files: Mapping[str, bytes], options: ImportOptions) -> list[Run]:
    """A run for each file."""
    require_at_most("The number of runs", len(files), MAX_RUNS)
    are_named_apart = len(set(map(stem, files))) == len(files)
    runs, faults = [], []
    for file in files:
        name = stem(file) if are_named_apart else str(PurePosixPath(file).with_name(stem(file)))
        try:
            # Whatever is not finite is then refused by name.
            with np.errstate(all="ignore"):
                runs.append(_read_run(Reading(file, options), name, read_source(files[file], file)))
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError(" ".join(faults))
    return runs
