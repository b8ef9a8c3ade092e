"""Simulates a made-up stock with two sexes and two fleets, and writes it as Stock Synthesis would.

Nothing here uses the reader's code: the true values come from a plain seasonal projection.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq, minimize_scalar

FLEETS = ("Trawl", "Line", "Survey")
R0, STEEPNESS, SIGMA_R, Z_FRACTION, POWER = 10_000.0, 0.75, 0.4, 0.5, 1.5
SURVEY_Q = 0.3
_SHAPES = {
    7: {"SR_surv_zfrac": Z_FRACTION, "SR_surv_Beta": POWER},
    9: {"SR_RkrPower_steep": STEEPNESS, "SR_RkrPower_gamma": POWER},
}


def _row(*cells):
    return " ".join(
        cell if isinstance(cell, str) else " ".join(f"{value:.6g}" for value in np.ravel(cell))
        for cell in cells
    )


@dataclass(frozen=True)
class MadeUpRun:
    """`size` multiplies the 30 years, and so the file's length. Arrays are by fleet, sex and age.

    Fish that are spawned after the start of the year settle at the start of the next, as age 0.
    """

    size: int = 1
    ages: int = 13
    seasons: int = 1
    first_year: int = 1991
    version: str = "3.30"
    function: int = 3
    spawning_time: float = 0.0
    eggs_per_kg: float = 1.0
    rise_in_m: float = 0.0  # over the last ten years
    spr_proxy: float | None = None
    benchmark_mix: tuple[float, float] = (1.0, 1.0)  # each fleet's F in the benchmark, over its recent F

    @property
    def years(self):
        return list(range(self.first_year, self.first_year + 30 * self.size))

    def weight(self, time=0.0):
        age = np.arange(self.ages) + time + 0.5
        return np.array([[6.0], [3.0]]) * (1 - np.exp(-np.array([[0.25], [0.35]]) * age)) ** 3

    def natural(self, year=None):
        rise = self.rise_in_m if year is not None and year > self.years[-11] else 0
        return np.array([[0.2], [0.3]]) + rise + np.zeros(self.ages)

    @property
    def fecundity(self):
        mature = (np.arange(self.ages) > 0) / (1 + np.exp(3 - np.arange(self.ages)))
        return self.eggs_per_kg * mature * self.weight(self.spawning_time)[0]

    @property
    def selectivity(self):
        half = np.array([[2, 2.5], [5, 6], [1, 1]])[..., None]
        return 0.9 / (1 + np.exp(1.5 * (half - np.arange(self.ages))))

    @property
    def kept(self):
        """The trawl throws back small fish, and half of those die."""
        kept = np.ones((3, 2, self.ages))
        kept[0] = 1 / (1 + np.exp(2 - np.arange(self.ages)))
        return kept

    @property
    def dying(self):
        return (1 + self.kept) / 2

    def one_year(self, numbers, fs, natural):
        """Numbers and dead fish in each season, SSB, and the survivors aged by a year."""
        fishing = np.reshape(fs, (2, 1, 1)) * (self.selectivity * self.dying)[:2]
        total = natural + fishing.sum(axis=0)
        starts = np.array([numbers * np.exp(-total * at / self.seasons) for at in range(self.seasons + 1)])
        dead = (starts[:-1] - starts[1:])[:, None] * fishing / total
        aged = np.roll(starts[-1], 1, axis=1)
        aged[:, -1] += aged[:, 0]
        return starts[:-1], dead, (numbers * np.exp(-total * self.spawning_time))[0] @ self.fecundity, aged

    def catch_weight(self, season):
        return self.weight((season + 0.5) / self.seasons)

    def biomass_of(self, dead):
        """By fleet."""
        return sum((each * self.catch_weight(season)).sum(axis=(1, 2)) for season, each in enumerate(dead))

    def per_recruit(self, fs):
        total = self.natural() + np.tensordot(fs, (self.selectivity * self.dying)[:2], 1)
        numbers = 0.5 * np.exp(total - np.cumsum(total, axis=1))
        numbers[:, -1] /= 1 - np.exp(-total[:, -1])
        _, dead, ssb, _ = self.one_year(numbers, fs, self.natural())
        return numbers, ssb, self.biomass_of(dead)

    @cached_property
    def unfished_ssb(self):
        return R0 * self.per_recruit(np.zeros(2))[1]

    def recruits(self, ssb):
        """Of both sexes, by the formulas of the Stock Synthesis manual."""
        x, h, z = ssb / self.unfished_ssb, STEEPNESS, np.log(self.unfished_ssb / R0)
        if self.function == 4:
            return R0
        if self.function == 7:
            return ssb * np.exp(-z + Z_FRACTION * z * (1 - x**POWER))
        if self.function == 9:
            return R0 * x * np.exp(np.log(5 * h) * (max(1 - x, 0) / 0.8) ** POWER)
        x = min(x, 1) if self.function == 6 else x
        return 4 * h * R0 * x / (1 - h + x * (5 * h - 1))

    def equilibrium(self, multiplier):
        """SSB, catch by fleet and SPR, at the benchmark's mix of fleets."""
        _, spr, ypr = self.per_recruit(multiplier * np.array([0.6, 0.4]) * self.benchmark_mix)
        if self.recruits(1e-6 * spr) < 1e-6:
            return 0.0, -multiplier * np.ones(2), 0.0
        recruits = brentq(lambda r: self.recruits(r * spr) - r, 1e-6, 100 * R0)
        return recruits * spr, recruits * ypr, spr * R0 / self.unfished_ssb

    @cached_property
    def at_msy(self):
        if self.spr_proxy:
            return self.equilibrium(brentq(lambda f: self.equilibrium(f)[2] - self.spr_proxy, 0, 2))
        return self.equilibrium(minimize_scalar(lambda f: -self.equilibrium(f)[1].sum(), bounds=(0, 2)).x)

    @cached_property
    def history(self):
        """By year, with one of forecast: numbers and dead fish by season, SSB, and the recruits spawned."""
        random, found = np.random.default_rng(1), {}
        numbers, recruits = R0 * self.per_recruit(np.zeros(2))[0], R0
        for at, year in enumerate([*self.years, self.years[-1] + 1]):
            fs = min(at / 15, 1) * random.uniform(0.2, 0.3) * np.array([0.6, 0.4])
            numbers[:, 0] = recruits / 2
            ssb = self.one_year(numbers, fs, self.natural(year))[2]
            recruits = self.recruits(ssb) * random.lognormal(-(SIGMA_R**2) / 2, SIGMA_R)
            if not self.spawning_time:
                numbers[:, 0] = recruits / 2
            starts, dead, _, numbers = self.one_year(numbers, fs, self.natural(year))
            found[year] = (starts, dead, ssb, recruits)
        return found

    def index(self, year):
        """The survey's biomass, half-way through the first season."""
        starts, dead, _, _ = self.history[year]
        natural = self.natural(year) / self.seasons

        def total(numbers, caught, m):
            return brentq(lambda z: numbers * (z - m) / z * (1 - np.exp(-z)) - caught, m - 1e-9, 10)

        alive = starts[0] * np.exp(-np.vectorize(total)(starts[0], dead[0].sum(axis=0), natural) / 2)
        return (alive * self.selectivity[2] * self.catch_weight(0)).sum()

    def _era(self, year):
        return "TIME" if year <= self.years[-1] else "FORE"

    def _definitions(self):
        yield _row("Season_Durations:", [1 / self.seasons] * self.seasons)
        if self.version == "3.24":
            yield from (
                _row("fleet_names:", *FLEETS),
                "fleet_area: 1 1 1",
                "Survey_units(0=num;1=bio): 1 1 1",
            )
            return
        yield _row("Spawn_timing_in_season:", self.spawning_time % (1 / self.seasons))
        yield "Fleet fleet_type timing area catch_units catch_mult survey_units survey_error Fleet_name"
        for at, name in enumerate(FLEETS):
            yield _row(at + 1, 3 if name == "Survey" else 1, "-1 1 1 0 1 0", name)

    def _parameters(self):
        values = {"Eggs/kg_inter_Fem": self.eggs_per_kg, "Eggs/kg_slope_wt_Fem": 0, "SR_LN(R0)": np.log(R0)}
        values |= _SHAPES.get(self.function, {"SR_BH_steep": STEEPNESS})
        values |= {"SR_sigmaR": SIGMA_R, "SR_regime": 0, "SR_autocorr": 0.3}
        yield "Num Label Value Active_Cnt"
        yield from (_row(at + 1, *each, "_") for at, each in enumerate(values.items()))

    def _derived(self):
        ssb_msy, catch, spr = self.at_msy
        yield from ("F_report_basis: _abs_F;_with_F=Z-M;_for_ages_4_8", "Label Value StdDev")
        for year, (_, _, ssb, recruits) in self.history.items():
            yield _row(f"SSB_{year}", ssb, 0.15 * ssb)
            yield _row(f"Recr_{year}", recruits, (0.35 if year >= self.years[-2] else 0.1) * recruits)
        yield from (_row("SSB_unfished", self.unfished_ssb), _row("Recr_unfished", R0))
        yield _row("SSB_SPR", ssb_msy if self.spr_proxy else 1.2 * ssb_msy)
        yield from (_row("SSB_MSY", ssb_msy), _row("SPR_MSY", spr), _row("Dead_Catch_MSY", catch.sum()))

    def _time_series(self):
        columns = [f"{name}:_{fleet}" for fleet in (1, 2) for name in ("dead(B)", "retain(B)", "dead(N)")]
        yield _row("Area Yr Era Seas SpawnBio", *columns)
        for year, (_, dead, ssb, _) in self.history.items():
            for season, each in enumerate(dead):
                weight = each * self.catch_weight(season)
                totals = np.sum([weight, weight * (self.kept / self.dying)[:2], each], axis=(2, 3))
                spawns = season == int(self.spawning_time * self.seasons)
                yield _row(1, year, self._era(year), season + 1, ssb if spawns else "_", totals.T)

    def _spawn_recruit(self):
        yield from (
            f"{self.function} # SR_Function",
            "Yr SpawnBio pred_recr",
            _row("Virg", self.unfished_ssb, R0),
        )
        yield from (_row(year, *each[2:]) for year, each in self.history.items())

    def _index(self):
        yield "Fleet Fleet_name Yr Seas Time Vuln_bio Obs Exp Use"
        for year in self.years[-20:]:
            seen, error = self.index(year), 1.1 ** (-1) ** (year % 2)
            yield _row(
                "3 Survey",
                year,
                1,
                year + 0.5 / self.seasons,
                seen * np.array([1, SURVEY_Q * error, SURVEY_Q]),
                1,
            )

    def _selex(self):
        yield _row("Factor Fleet Yr Seas Sex Morph Label", range(self.ages))
        for year in [self.first_year - 3, *self.history]:
            yield _row("Fecund NA", year, "1 1 1 x", self.fecundity)
            for fleet, season, sex in np.ndindex(3, self.seasons, 2):
                weight, selected = self.catch_weight(season)[sex], self.selectivity[fleet, sex]
                rows = {"Asel2": selected, "bodywt": weight}
                if self._era(year) == "FORE":
                    dead, kept = selected * self.dying[fleet, sex], selected * self.kept[fleet, sex]
                    rows |= {"sel_nums": selected, "dead_nums": dead, "sel*wt": selected * weight}
                    rows |= {"dead*wt": dead * weight, "sel*ret*wt": kept * weight}
                for factor, values in rows.items():
                    yield _row(factor, fleet + 1, year, season + 1, sex + 1, sex + 1, "x", values)

    def _numbers(self):
        yield _row("Area Bio_Pattern Sex BirthSeas Platoon Morph Yr Seas Time Beg/Mid Era", range(self.ages))
        for year, (starts, *_) in self.history.items():
            for season, sex in np.ndindex(self.seasons, 2):
                when = (year, season + 1, year + season / self.seasons, "B", self._era(year))
                yield _row("1 1", sex + 1, "1 1", sex + 1, *when, starts[season, sex])

    def _catch(self):
        yield _row("Area Fleet Sex XX XX Morph Yr Seas XX Era", range(self.ages))
        for year, (_, dead, *_) in self.history.items():
            for season, fleet, sex in np.ndindex(self.seasons, 2, 2):
                when = (year, season + 1, "XX", self._era(year))
                yield _row(1, fleet + 1, sex + 1, "XX XX", sex + 1, *when, dead[season, fleet, sex])

    def _mortality(self):
        yield _row("Bio_Pattern Sex BirthSeas Seas", range(self.ages))
        for season, sex in np.ndindex(self.seasons, 2):
            yield _row(1, sex + 1, 1, season + 1, self.natural()[sex])

    def _weights(self):
        yield _row("Morph Yr Seas", range(self.ages))
        for year in (self.first_year - 3, self.first_year):
            for season, sex in np.ndindex(self.seasons, 2):
                yield _row(sex + 1, year, season + 1, self.weight(season / self.seasons)[sex])

    def _profile(self):
        yield "Iter Fmult SSB Trawl(1)Dead Line(2)Dead"
        yield from (_row(1, 0, self.unfished_ssb, 0, 0), _row(2, 1, *self.at_msy[:2]))

    def report(self, without=()):
        """The file's bytes, `without` the sections that are named."""
        sections = {
            "DEFINITIONS": self._definitions,
            "PARAMETERS": self._parameters,
            "DERIVED_QUANTITIES": self._derived,
            "TIME_SERIES": self._time_series,
            "SPAWN_RECRUIT": self._spawn_recruit,
            "INDEX_2": self._index,
            "AGE_SELEX": self._selex,
            "NUMBERS_AT_AGE": self._numbers,
            "CATCH_AT_AGE": self._catch,
            "Natural_Mortality": self._mortality,
            "MEAN_BODY_WT(Begin)": self._weights,
            "SPR/YPR_Profile": self._profile,
        }
        lines = [f"#V{self.version}.00;_made_up", "Convergence_Level: 0", *(f"Y {name}" for name in sections)]
        for at, (name, rows) in enumerate(sections.items()):
            if name not in without:
                lines += ["", f"{name} report:{at + 1}", *rows()]
        text = "\n".join([*lines, ""])
        if self.version == "3.24":
            old_names = {" Sex ": " Gender ", " Yr ": " Year ", "Platoon": "SubMorph", "SSB_": "SPB_"}
            old_names |= {
                "Dead_Catch": "TotYield",
                "\n": "\r\n",
                f"report:5\r\n{self.function} #": f"Function: {self.function}\r\n#",
            }
            for new, old in old_names.items():
                text = text.replace(new, old)
        return text.encode()


def report(size=1):
    """A Report.sso of about 90 kB times `size`. Up to a size of 16, all its years are read."""
    return MadeUpRun(size).report()
