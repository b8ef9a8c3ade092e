"""Reads SAM's model.cfg, and turns it into the settings of the state-space model or XSA."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...diagnostics import Diagnostic, Option, error, note, warning
from ...errors import InputError, collecting_errors, raise_errors, shorten
from ...estimation.state_space.layout import default_settings
from ...estimation.stock_data import span
from ...estimation.xsa import require_fit_for_xsa
from ...model.fit_inputs import FitInputs
from ...model.fit_settings import ErrorKeys, Keys, StateSpace, SurveyKeys, Xsa
from ...wording import first_few
from ..input_options import XSA_SETTINGS, FitOptions
from ..text import decode

_HEADING = re.compile(r"\$\s*([A-Za-z][\w.]*)(.*)")
_INTEGER = re.compile(r"[-+]?[0-9]{1,6}(\.0*)?")
_SIGNS = str.maketrans({"−": "-", "–": "-", "\u200b": ""})


@dataclass
class Config:
    """A file of settings. `rows` has each setting's words, row by row. `used` are those that have been read."""

    name: str = ""
    rows: dict[str, list[list[str]]] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)

    def problem(self, key: str, problem: str, code: str = "invalid-setting") -> InputError:
        return InputError(error(code, "${key} {problem}", self.name, key=key, problem=problem))

    def words(self, key: str) -> list[str]:
        self.used.add(key)
        return [word for row in self.rows.get(key, []) for word in row]

    def numbers(self, key: str) -> list[float]:
        """Return the values, with NaN for NA."""
        numbers = []
        for word in self.words(key):
            try:
                numbers.append(np.nan if word == "NA" else float(word))
            except ValueError:
                raise self.problem(key, f"has {shorten(word)}, which is not a number.") from None
        return numbers

    def integers(self, key: str, *counts: int) -> list[int]:
        """Return the values, with -1 for NA. If `counts` are given, there must be that many values, or none."""
        words = self.words(key)
        if invalid := [word for word in words if word != "NA" and not _INTEGER.fullmatch(word)]:
            raise self.problem(key, f"has {shorten(invalid[0])}, which is not a whole number.")
        if words and counts and len(words) not in counts:
            raise self.problem(
                key, f"has {len(words)} values, and needs {' or '.join(map(str, counts))}.", "wrong-length"
            )
        return [-1 if word == "NA" else int(float(word)) for word in words]

    def integer(self, key: str) -> int | None:
        return next(iter(self.integers(key, 1)), None)

    def matrix(self, key: str, height: int, width: int, meaning: str) -> list[tuple[int, ...]]:
        """Return the rows, or none if the setting is absent. `meaning` describes its rows and columns."""
        values = self.integers(key)
        lengths = [len(row) for row in self.rows.get(key, [])]
        if values and lengths != [width] * height:
            shortest = min(lengths)
            longest = max(lengths)
            found = f"{len(lengths)} × {shortest}" + (f" to {longest}" if longest > shortest else "")
            raise self.problem(
                key, f"has {found} values, and needs {height} × {width}: {meaning}.", "wrong-length"
            )
        if any(not -1 <= value <= 10_000 for value in values):
            raise self.problem(key, "must have keys from 0 up, or -1 for none.")
        return [tuple(values[at : at + width]) for at in range(0, len(values), width)]


def read_config(content: bytes, name: str) -> Config:
    config = Config(name)
    rows = None
    for number, line in enumerate(decode(content, name).translate(_SIGNS).split("\n"), 1):
        text = line.partition("#")[0].strip().strip('"')
        if heading := _HEADING.fullmatch(text):
            if heading[1] in config.rows:
                raise InputError(
                    f"{name}, line {number}: ${heading[1]} is given twice.", code="repeated-setting"
                )
            rows = config.rows[heading[1]] = []
            text = heading[2]
        if words := re.findall(r"""[^\s,;"'“”]+""", text):
            if rows is None:
                raise InputError(
                    f"{name}, line {number}: {shorten(text)} comes before any setting. Each begins with a line "
                    "such as $keyLogFsta, as SAM's saveConf writes it.",
                    code="not-a-config",
                )
            rows.append(words)
    if not config.rows:
        raise InputError(
            f"{name} has no settings. Each begins with a line such as $keyLogFsta.", code="not-a-config"
        )
    return config


_F_CORRELATIONS = {0: "none", 1: "equal", 2: "by_distance"}
_RECRUITMENTS = {0: "random_walk", 1: "ricker", 2: "beverton_holt", 3: "mean"}
_ABOUT_THE_DATA = ("minAge", "maxAge", "maxAgePlusGroup", "fbarRange", "keyBiomassTreat")
# Settings that are not supported, each with the values that switch it off.
_UNSUPPORTED = {
    **dict.fromkeys(("fracMixF", "fracMixN", "fracMixObs", "initState"), (0,)),
    **dict.fromkeys(("stockWeightModel", "catchWeightModel", "matureModel", "mortalityModel"), (0,)),
    **dict.fromkeys(("logNMeanAssumption", "logNMeanCorrection"), (0,)),
    **dict.fromkeys(("predVarObsLink", "keyLogFmu", "keyLogFrho"), (-1,)),
    "keyXtraSd": (),
}
# These matter only with a setting that is not supported, or with weights on the data, which are never read.
_WITHOUT_EFFECT = (
    *("keyStockWeightMean", "keyStockWeightObsVar", "keyCatchWeightMean", "keyCatchWeightObsVar"),
    *("keyMatureMean", "keyMortalityMean", "keyMortalityObsVar", "fixVarToWeight", "hockeyStickCurve"),
)


def _coded(config: Config, key: str, choices: dict[int, str]) -> str | None:
    code = config.integer(key)
    if code is not None and code not in choices:
        raise config.problem(
            key, f"{code} is not supported. Use {', '.join(map(str, choices))}.", "unsupported-setting"
        )
    return None if code is None else choices[code]


def _check_supported(config: Config, diagnostics: list[Diagnostic]) -> None:
    for key, off in _UNSUPPORTED.items():
        with collecting_errors(diagnostics):
            if values := [value for value in config.numbers(key) if value not in off and not np.isnan(value)]:
                problem = f"is not supported, and is set ({values[0]:g}). Remove it to fit without it."
                raise config.problem(key, problem, "unsupported-setting")
    for key, allowed in (("obsLikelihoodFlag", ["LN"]), ("obsCorStruct", ["ID", "AR"])):
        if others := set(config.words(key)) - set(allowed):
            problem = f"{shorten(min(others))} is not supported. Use {' or '.join(allowed)}."
            diagnostics.append(config.problem(key, problem, "unsupported-setting").diagnostic)
    if set(config.words("fixVarToWeight")) - {"0"}:
        template = "$fixVarToWeight has no effect, since no weights on the data are read."
        diagnostics.append(note("setting-without-effect", template, config.name))
    config.used.update(_WITHOUT_EFFECT)


class _KeyReader:
    """Reads the matrices of keys. They have a row for each fleet, the catch first, and a column for each age."""

    def __init__(self, config: Config, inputs: FitInputs, diagnostics: list[Diagnostic]) -> None:
        self.config = config
        self.inputs = inputs
        self.diagnostics = diagnostics
        self.fleets = ["the catch", *(survey.name for survey in inputs.surveys)]
        self.observed = [inputs.catch > 0, *(survey.values > 0 for survey in inputs.surveys)]

    def by_fleet(self, key: str, defaults: list[Keys], gaps: bool = False) -> list[Keys]:
        """Return each fleet's keys. An index of biomass has its key in the first column."""
        ages = self.inputs.ages
        rows = []
        columns = "gap between two ages" if gaps else "age"
        meaning = f"a row for each fleet ({first_few(self.fleets)}), and a column for each {columns} of {span(ages)}"
        with collecting_errors(self.diagnostics):
            rows = self.config.matrix(key, len(self.fleets), len(ages) - gaps, meaning)
        return [
            row[: seen.shape[1] - gaps] for row, seen in zip(rows, self.observed, strict=False)
        ] or defaults

    def require_keys(self, key: str, fleet: int, keys: Keys, needed: Any) -> None:
        by_age = zip(self.inputs.ages, keys, needed, strict=False)
        if lacking := [age for age, own, is_needed in by_age if is_needed and own < 0]:
            where = f" at age {first_few(lacking)}" if len(keys) > 1 else ""
            problem = f"is -1 or NA for {self.fleets[fleet]}{where}, which needs a key. Are its rows in fleet order?"
            self.diagnostics.append(self.config.problem(key, problem, "missing-key").diagnostic)

    def gaps(self) -> list[Keys]:
        kinds = self.config.words("obsCorStruct") or ["ID"] * len(self.fleets)
        if len(kinds) != len(self.fleets):
            words = f"has {len(kinds)} values, and needs one for each fleet: {first_few(self.fleets)}."
            self.diagnostics.append(self.config.problem("obsCorStruct", words, "wrong-length").diagnostic)
        rows = self.by_fleet("keyCorObs", [(-1,) * (seen.shape[1] - 1) for seen in self.observed], gaps=True)
        is_correlated = [kinds[fleet : fleet + 1] == ["AR"] for fleet in range(len(rows))]
        for fleet, seen in enumerate(cells.sum(axis=0) > 0 for cells in self.observed):
            between = np.maximum.accumulate(seen)[:-1] & np.maximum.accumulate(seen[::-1])[::-1][1:]
            self.require_keys("keyCorObs", fleet, rows[fleet], between & is_correlated[fleet])
        return [row if is_used else () for row, is_used in zip(rows, is_correlated, strict=True)]

    def scaled_years(self) -> dict[int, Keys]:
        config = self.config
        count = config.integer("noScaledYears")
        years = config.integers("keyScaledYears")
        if count == 0:
            config.used.add("keyParScaledYA")
            return {}
        if count is not None and count != len(years):
            raise config.problem("noScaledYears", f"is {count}, but $keyScaledYears has {len(years)} years.")
        if invalid := [year for year in years if year < self.inputs.first_year or years.count(year) > 1]:
            raise config.problem(
                "keyScaledYears", f"has {invalid[0]}, which is repeated, or before the data."
            )
        rows = config.matrix(
            "keyParScaledYA", len(years), len(self.inputs.ages), "a row for each scaled year, by age"
        )
        if years and not rows:
            raise config.problem("keyParScaledYA", "is needed, with a row for each scaled year.")
        return dict(zip(years, rows, strict=True))


def _fishing(reader: _KeyReader, default: StateSpace) -> dict[str, Keys]:
    config = reader.config
    inputs = reader.inputs
    none = [(-1,)] * len(inputs.surveys)
    states, *others = reader.by_fleet("keyLogFsta", [default.f_states, *none])
    if any(max(row) >= 0 for row in others):
        problem = "gives F to more than the first fleet. Only one catch fleet is supported."
        raise config.problem("keyLogFsta", problem, "unsupported-setting")
    if max(states[inputs.fbar_columns]) < 0:
        raise config.problem("keyLogFsta", f"gives no F to the ages of mean F, {span(inputs.fbar_ages)}.")
    sd = reader.by_fleet("keyVarF", [default.f_sd, *none])[0]
    reader.require_keys(
        "keyVarF", 0, sd, [key >= 0 and states.index(key) == at for at, key in enumerate(states)]
    )
    is_lost = reader.observed[0].any(axis=0) & (np.array(states) < 0)
    if ages := first_few(np.array(inputs.ages)[is_lost]):
        template = "$keyLogFsta makes F 0 at age {ages}, so the catch at that age is not used."
        reader.diagnostics.append(warning("catch-not-used", template, config.name, ages=ages))
    return {"f_states": states, "f_sd": sd}


def state_space_settings(config: Config, inputs: FitInputs, diagnostics: list[Diagnostic]) -> StateSpace:
    """Return the settings, or raise one InputError for all that are wrong."""
    default = default_settings(inputs)
    reader = _KeyReader(config, inputs, diagnostics)
    given: dict[str, Any] = {}
    _check_supported(config, diagnostics)
    with collecting_errors(diagnostics):
        given |= _fishing(reader, default)
    with collecting_errors(diagnostics):
        given["f_correlation"] = _coded(config, "corFlag", _F_CORRELATIONS)
    with collecting_errors(diagnostics):
        given["recruitment"] = _coded(config, "stockRecruitmentModelCode", _RECRUITMENTS)
    with collecting_errors(diagnostics):
        given["recruitment_breaks"] = config.numbers("constRecBreaks")
        if given["recruitment_breaks"] and given.get("recruitment") != "mean":
            template = "$constRecBreaks has an effect only with $stockRecruitmentModelCode 3."
            diagnostics.append(warning("setting-without-effect", template, config.name))
    with collecting_errors(diagnostics):
        given["n_sd"] = config.integers("keyVarLogN", len(inputs.ages)) or default.n_sd
        if min(given["n_sd"]) < 0:
            raise config.problem("keyVarLogN", "needs a key, from 0 up, for every age.")
    with collecting_errors(diagnostics):
        given["scaled_years"] = reader.scaled_years()
    q = reader.by_fleet("keyLogFpar", [(), *(keys.q for keys in default.surveys)])
    power = reader.by_fleet("keyQpow", [()] * len(reader.fleets))
    sd = reader.by_fleet("keyVarObs", [keys.sd for keys in (default.catch, *default.surveys)])
    gaps = reader.gaps()
    is_fished = np.array(given.get("f_states", default.f_states)) >= 0
    for fleet, seen in enumerate(cells.any(axis=0) for cells in reader.observed):
        reader.require_keys("keyVarObs", fleet, sd[fleet], seen if fleet else seen & is_fished)
        reader.require_keys("keyLogFpar", fleet, q[fleet], seen & (fleet > 0))
    config.used.update(("keyLogFsta", "keyVarF", "keyScaledYears", "keyParScaledYA"))
    if unknown := sorted(key for key in config.rows.keys() - config.used if config.rows[key]):
        keys = first_few(f"${key}" for key in unknown)
        if set(unknown) <= set(XSA_SETTINGS):
            template = "{keys} is for XSA. Choose that model ({option} xsa)."
            diagnostics.append(
                error("setting-for-xsa", template, config.name, keys=keys, option=Option("model"))
            )
        else:
            template = "{keys} is not supported, or is misspelt. Remove it to fit without it."
            diagnostics.append(error("unknown-setting", template, config.name, keys=keys))
    raise_errors(diagnostics)
    surveys = [SurveyKeys(q=q[at], power=power[at], sd=sd[at], gaps=gaps[at]) for at in range(1, len(q))]
    chosen = {name: value for name, value in given.items() if value is not None}
    return default.replace(**chosen, catch=ErrorKeys(sd=sd[0], gaps=gaps[0]), surveys=surveys)


def xsa_settings(
    config: Config, inputs: FitInputs, options: FitOptions, diagnostics: list[Diagnostic]
) -> Xsa:
    """Return XSA's settings, from the options or else the file, limited to what the data allow."""
    in_file = {name: " ".join(config.words(name)) for name in XSA_SETTINGS if config.rows.get(name)}
    if others := [f"${key}" for key in config.rows if key not in (*XSA_SETTINGS, *_ABOUT_THE_DATA)]:
        if "keyLogFsta" not in config.rows:
            raise InputError(
                f"{config.name}: {first_few(others)} is not a setting of XSA, which has {', '.join(XSA_SETTINGS)}.",
                code="unknown-setting",
            )
        template = "{file} is for the state-space model. XSA uses only its ages."
        diagnostics.append(warning("setting-without-effect", template, file=config.name))
    settings = Xsa.parse(in_file | options.given(*XSA_SETTINGS), "XSA's settings")
    require_fit_for_xsa(inputs.within(inputs.fished_years), settings)
    if inputs.fished_years != inputs.years:
        template = "XSA uses only the years of the catch, {years}."
        diagnostics.append(note("xsa-years", template, years=span(inputs.fished_years)))
    limits = {"shk_ages": len(inputs.ages) - inputs.plus_group - 1, "shk_yrs": len(inputs.fished_years) - 1}
    for name, most in limits.items():
        if (value := getattr(settings, name)) > most:
            template = "XSA's {name} is {value}, but the data allow only {most}."
            diagnostics.append(warning("setting-limited", template, name=name, value=value, most=most))
            settings = settings.replace(**{name: most})
    qage = inputs.ages[-2 - inputs.plus_group] if settings.qage is None else settings.qage
    shown = settings.replace(qage=qage).model_dump(include=set(XSA_SETTINGS) - {"updates"})
    words = ", ".join(f"{name} {value:g}" for name, value in shown.items())
    diagnostics.append(note("xsa-settings", "XSA's settings: {settings}.", settings=words))
    return settings
