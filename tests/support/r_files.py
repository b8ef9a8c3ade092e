"""Made-up assessments as R would save them."""

import gzip
import struct

import numpy as np
from hypothesis import strategies as st

from mse_core.formats.r.values import RValue, s4, to_r
from mse_core.formats.r.writer import rds_parts

LAST_YEAR = 2020
AGES = np.arange(1, 9)
_UNITS = {"n": "thousands", "wt": "kg", "harvest": "f"}


def write_rds(value):
    return b"".join(rds_parts(value))


def write_workspace(objects):
    """Return an .RData file. R writes its objects as it writes the slots of an S4 object."""
    header, _s4_word, *pairs = rds_parts(RValue("s4", None, objects))
    return b"".join([b"RDX2\n", header, *pairs])


def made_up_stock(years=30, iterations=1, seed=1, natural=0.2):
    """An FLStock's slots, as arrays of age, year, unit, season, area and iteration. Cohorts decline by Z."""
    random = np.random.default_rng(seed)
    at_age = AGES[:, None, None]
    level = 0.3 + 0.15 * np.sin(np.arange(years) / 4)[:, None]
    fishing = level / (1 + np.exp(2.5 - at_age)) * np.exp(random.normal(0, 0.05, iterations))
    total = fishing + natural
    numbers = np.empty_like(fishing)
    numbers[0] = 10_000 * np.exp(
        random.normal(0, 0.4, (years, 1)) + random.normal(0, 0.1, (years, iterations))
    )
    numbers[1:, 0] = numbers[0, 0] * np.exp(-np.cumsum(total[:-1, 0], axis=0))
    for year in range(1, years):
        alive = numbers[:, year - 1] * np.exp(-total[:, year - 1])
        numbers[1:, year] = alive[:-1]
        numbers[-1, year] += alive[-1]
    ones = np.ones((len(AGES), years, 1))
    weight = 3 * (1 - np.exp(-0.3 * at_age)) ** 3 * ones
    caught = numbers * fishing / total * (1 - np.exp(-total))
    catch = (caught * weight).sum(axis=0, keepdims=True)
    slots = {"stock.n": numbers, "harvest": fishing, "m": natural * ones, "catch": catch, "landings": catch}
    slots |= {"mat": np.clip((at_age - 1) / 3, 0, 1) * ones, "harvest.spwn": 0 * ones, "m.spwn": 0 * ones}
    slots |= {"catch.n": caught, "landings.n": caught, "discards.n": 0 * ones}
    slots |= {f"{part}.wt": weight for part in ("stock", "catch", "landings", "discards")}
    return {name: np.array(values[:, :, None, None, None, :]) for name, values in slots.items()}


def flquant(values, units="NA", unit_names=None):
    ages, years, *others = values.shape
    labels = {
        "age": ["all"] if ages == 1 else [str(age) for age in AGES[:ages]],
        "year": [str(year) for year in range(LAST_YEAR + 1 - years, LAST_YEAR + 1)],
    }
    for axis, size in zip(("unit", "season", "area", "iter"), others, strict=True):
        labels[axis] = [str(at + 1) for at in range(size)]
    labels["unit"] = unit_names or labels["unit"]
    return s4("FLQuant", "FLCore", {"dimnames": labels, "units": units}, values)


def named(**numbers):
    return to_r(np.array(list(numbers.values()), float), names=list(numbers))


def flstock(slots, units=None, unit_names=None, plusgroup=AGES[-1], **attributes):
    """`units` are by slot."""
    quants = {
        name: flquant(values, (units or {}).get(name, _UNITS.get(name.split(".")[-1], "NA")), unit_names)
        for name, values in slots.items()
    }
    limits = named(min=AGES[0], max=AGES[-1], plusgroup=plusgroup, minfbar=3, maxfbar=6)
    return s4(
        "FLStock", "FLCore", {**quants, "name": "Made-up stock", "desc": "", "range": limits, **attributes}
    )


def flindex(slots, name="Spring survey", seed=2):
    """A survey of the first six ages, a quarter of the way through the year."""
    alive = (slots["stock.n"] * np.exp(-0.25 * (slots["harvest"] + slots["m"])))[:6, ..., :1]
    index = 0.01 * alive * np.exp(np.random.default_rng(seed).normal(0, 0.2, alive.shape))
    limits = named(min=1, max=6, plusgroup=np.nan, startf=0.2, endf=0.3)
    return s4(
        "FLIndex", "FLCore", {"index": flquant(index), "name": name, "range": limits, "type": "numbers"}
    )


def flstock_rdata(years=30, iterations=1, compressed=True) -> bytes:
    """An .RData workspace with `stock`, of eight ages and ending in 2020, and `indices`, with one survey."""
    slots = made_up_stock(years, iterations)
    indices = s4("FLIndices", "FLCore", {}, {"Spring survey": flindex(slots)})
    content = write_workspace({"stock": flstock(slots), "indices": indices})
    return gzip.compress(content, 1, mtime=0) if compressed else content


def flpar(**numbers):
    values = np.array(list(numbers.values()), float)[:, None]
    return s4("FLPar", "FLCore", {"dimnames": {"params": list(numbers), "iter": ["1"]}}, values)


def tables_of(slots):
    """By year and age, with the years."""
    tables = {name: values[:, :, 0, 0, 0, 0].T for name, values in slots.items()}
    return tables | {"years": np.arange(1 - len(tables["m"]), 1) + LAST_YEAR}


def sam_fit(tables, recruitment_model=0, data=None, conf=None, **parameters):
    """A trawl with three quarters of F, which discards a fifth; a longline; and a survey of ages 1 and 2."""
    years = tables["years"]
    numbers = tables["stock.n"]
    ones = np.ones_like(tables["m"])
    count = len(AGES)
    weights = np.dstack([tables["catch.wt"]] * 2)
    data = {
        "years": years,
        "fleetTypes": (0, 0, 2),
        "sampleTimes": (0, 0, 0.0),
        "aux": np.array([(year, 3, age) for year in years for age in (1, 2)]),
        "logobs": np.log(numbers[:, :2] / 100).ravel(),
        "stockMeanWeight": tables["stock.wt"],
        "propMat": tables["mat"],
        "natMor": tables["m"],
        "propF": 0 * weights,
        "propM": 0 * ones,
        "landFrac": np.dstack([0.8 * ones, ones]),
        **dict.fromkeys(("catchMeanWeight", "landMeanWeight", "disMeanWeight"), weights),
        **(data or {}),
    }
    conf = {
        "minAge": 1,
        "fbarRange": (3, 6),
        "maxAgePlusGroup": (1, 1, 0),
        "keyVarLogN": np.minimum(AGES - 1, 1),
        "keyLogFsta": np.array([AGES - 1, AGES - 1 + count, 0 * AGES - 1]),
        "stockRecruitmentModelCode": recruitment_model,
        **(conf or {}),
    }
    log_f = np.log(np.vstack([share * tables["harvest"].T for share in (0.75, 0.25)]))
    estimates = {"logN": np.log(numbers.T), "logF": log_f, "logSdLogN": np.log([0.5, 0.1]), **parameters}
    ssb = to_r(
        np.log((numbers * tables["stock.wt"] * tables["mat"]).sum(axis=1)), names=["logssb"] * len(years)
    )
    report = {"value": ssb, "covY": np.diag([0.09] * count + [0.5] * 2 * count)}
    fit = {
        "data": to_r(data, fleetNames=["Trawl", "Longline", "Survey"]),
        "conf": conf,
        "pl": estimates,
        "sdrep": report,
    }
    return to_r(fit, **{"class": "sam"})


def wham_fit(tables, is_new):
    """One fleet, and one survey of biomass that missed the first year."""
    numbers, ones = tables["stock.n"], np.ones((len(tables["years"]), 1))
    of_stock, of_fleet = (np.s_[None, None], np.s_[None]) if is_new else (np.s_[:], np.s_[:, None])
    data = {
        "waa": np.array([tables["catch.wt"], tables["stock.wt"]]),
        "waa_pointer_fleets": 1,
        "waa_pointer_ssb": 2,
        "waa_pointer_indices": 2,
        "mature": tables["mat"][None] if is_new else tables["mat"],
        "fracyr_SSB": 0 * ones,
        "Fbar_ages": (3, 4, 5, 6),
        "agg_indices": (numbers * tables["stock.wt"]).sum(axis=1, keepdims=True),
        "units_indices": 1,
        "use_indices": np.vstack([0, ones[1:]]),
        "fracyr_indices": ones / 4,
    }
    report = {
        "NAA": numbers[of_stock],
        "MAA": tables["m"][of_stock],
        "FAA": tables["harvest"][of_fleet],
        "QAA": np.ones_like(numbers)[of_fleet],
        "SSB": (numbers * tables["stock.wt"] * tables["mat"]).sum(axis=1),
    }
    return to_r({"years": tables["years"], "input": {"data": data}, "rep": report})


def _as_source(value):
    if isinstance(value, dict):
        items = ",\n".join(f"{name} = {_as_source(item)}" for name, item in value.items())
        names = ", ".join(f'"{name}"' for name in value)
        return f"structure(list(\n{items}), .Names = c({names}))"
    if not isinstance(value, np.ndarray):
        return f'"{value}"' if isinstance(value, str) else str(value)
    shape = f".Dim = c{value.shape}" if value.ndim > 1 else ".Names = NULL"
    return f"structure(c({', '.join(f'{cell:.9e}' for cell in value.ravel('F'))}), {shape})"


def asap_rdat(tables):
    """One fleet, which discards a tenth, and one survey of numbers."""
    years, numbers, weight = tables["years"], tables["stock.n"], tables["stock.wt"]
    run = {
        "info": {"program": "ASAP3"},
        "parms": {"styr": years[0], "nfleets": 1},
        "options": {
            "isfecund": 0,
            "frac.yr.spawn": 0,
            "Freport.agemin": 3,
            "Freport.agemax": 6,
            "Freport.wtopt": 1,
        },
        "control.parms": {"index.month": 4, "index.units.aggregate": 2},
        "WAA.mats": {
            "WAA.catch.fleet1": weight,
            "WAA.discard.fleet1": weight,
            "WAA.ssb": weight,
            "WAA.jan1": weight / 2,
        },
        "N.age": numbers,
        "M.age": tables["m"],
        "maturity": tables["mat"],
        "fleet.FAA": {
            "FAA.directed.fleet1": 0.9 * tables["harvest"],
            "FAA.discarded.fleet1": 0.1 * tables["harvest"],
        },
        "catch.pred": 0.9 * tables["catch"].T,
        "discard.pred": 0.1 * tables["catch"].T,
        "SSB": (numbers * weight * tables["mat"]).sum(axis=1),
        "Fref": {"F40": 0.2, "Fmax": np.nan},
        "index.sel": np.ones((1, len(AGES))),
        "index.year": {"ind01": years},
        "index.obs": {"ind01": numbers.sum(axis=1)},
    }
    return f"### Made up (it's no real run)\n{_as_source(run)}".encode()


def words(*integers):
    return struct.pack(f">{len(integers)}i", *integers)


def damaged(content):
    """The file with a few of its integers or bytes changed, and perhaps a piece cut out."""
    awkward = st.sampled_from([*range(-2, 27), *range(238, 256), 0x202, 0x402, 0x1FF, 2**31 - 1, -(2**31)])
    patches = st.one_of(awkward.map(words), st.binary(min_size=1, max_size=8))
    places = st.integers(0, len(content) - 1)

    def change(edits, gap):
        changed = bytearray(content)
        for at, patch in edits:
            changed[at : at + len(patch)] = patch
        del changed[edits[0][0] : edits[0][0] + gap]
        return bytes(changed)

    return st.builds(
        change, st.lists(st.tuples(places, patches), min_size=1, max_size=4), st.sampled_from([0, 0, 0, 4, 9])
    )


SLOTS = made_up_stock()
TRUTH = tables_of(SLOTS)
SSB = (TRUTH["stock.n"] * TRUTH["stock.wt"] * TRUTH["mat"]).sum(axis=1)
CATCH = TRUTH["catch"][:, 0]


def assert_true_stock(assessment):
    """Assert that an assessment has the SSB, catch, years and ages of mean F of SLOTS."""
    np.testing.assert_allclose(assessment.ssb, SSB, rtol=1e-6)
    np.testing.assert_allclose(assessment.catch, CATCH, rtol=1e-6)
    assert assessment.fbar_ages == (3, 6)
    assert assessment.years[-1] == LAST_YEAR
