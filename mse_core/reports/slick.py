"""Results as a file for Slick, the viewer of MSE results that tuna commissions use."""

import gzip
import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import IO, Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..engine.loop import Progress, ignore_progress
from ..figures.om_selection import om_name, what_if_line
from ..figures.style import pen
from ..figures.summary import verdict_line
from ..formats.r.codes import NA_INTEGER
from ..formats.r.values import RValue, data_frame, s4, to_r
from ..formats.r.writer import rds_parts
from ..limits import MAX_SLICK_VALUES, require_at_most
from ..model.statistic import Statistic
from ..performance.statistics import sample
from ..performance.trajectories import RATIOS, ratio_of
from ..study.cmp_summary import cmp_summaries, key_statistics
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.results import Results
from ..study.scenarios import levels_of
from ..text.rule_words import rule_in_words
from ..version import __version__
from ..wording import _, listed

_FEWEST_REPLICATES = 10
_BYTES_AT_A_TIME = 2**18
_FEWEST_SPOKES = 3


class _Indicator(NamedTuple):
    code: str
    label: str
    description: str


def _plain(text: str) -> str:
    """Slick puts labels into HTML and R Markdown, so none may open a tag or a piece of code."""
    return re.sub(r"<(?=[A-Za-z/!?])", "< ", " ".join(text.split())).replace("`", "’")


def _markdown(text: str) -> str:
    """Text that Markdown shows as it is."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", _plain(text))


def _variables(plan: Plan) -> list[str]:
    return list(dict.fromkeys([*RATIOS, plan.case.status, "ssb", "fbar", "catch"]))


def _years(plan: Plan) -> range:
    """The history, and then the projection."""
    past = (
        year for om in plan.oms.values() for name in _variables(plan) for year in om.history.get(name, ())
    )
    return range(min([plan.timeline.first_year, *past]), plan.timeline.end + 1)


def replicates_kept(plan: Plan) -> int:
    """Slick holds the whole file in memory, so a large study gives it only its first replicates."""
    runs = len(plan.oms) * len(plan.candidates)
    each = runs * (len(_variables(plan)) * len(_years(plan)) + len(RATIOS) * len(plan.timeline.years))
    fewest = min(_FEWEST_REPLICATES, plan.replicates)
    advice = _("Choose fewer OMs, CMPs or years.")
    require_at_most(
        _("The number of values for Slick, with {count} replicates,", count=fewest),
        fewest * each,
        MAX_SLICK_VALUES,
        advice,
    )
    return min(plan.replicates, MAX_SLICK_VALUES // each)


def replicates_notice(plan: Plan) -> str:
    """Empty if the file has every replicate."""
    if (kept := replicates_kept(plan)) == plan.replicates:
        return ""
    return (
        "To keep the Slick file small, its time series, Kobe plot and boxplots have the first {kept} of the "
        "{count} replicates. Its other charts use them all."
    ).format(kept=f"{kept:,}", count=f"{plan.replicates:,}")


def _history(plan: Plan, om: str, variable: str) -> Array:
    model, level = plan.oms[om], 1.0
    if variable in RATIOS:
        variable, name = ratio_of(variable, plan.case.status)
        level = levels_of(plan.case, model)[name]
    known, years = model.history.get(variable, {}), range(_years(plan).start, plan.timeline.first_year)
    return np.array([known.get(year, np.nan) for year in years]) / level


def _scores(evaluation: Evaluation) -> tuple[list[Statistic], Array, list[Statistic]]:
    """The statistics that every run has; their values by OM, CMP and statistic; and the others.

    Slick cannot shade a table with gaps.
    """
    plan = evaluation.plan
    usual = [each for each in key_statistics(plan)[:3] if each.id not in plan.statistics]
    wanted = [*plan.statistics.values(), *usual]
    scores = [evaluation.scores(om, candidate.procedure, wanted) for om, candidate in evaluation.pairs()]
    whole = [each for each in wanted if all(each.id in run for run in scores)]
    values = np.array([[run[each.id].outcome.value for each in whole] for run in scores], float)
    shape = (len(plan.oms), len(plan.candidates), len(whole))
    return whole, values.reshape(shape), [each for each in plan.statistics.values() if each not in whole]


def _by_replicate(
    evaluation: Evaluation, boxed: Sequence[Statistic], progress: Progress
) -> tuple[Array, Array]:
    """The series and the statistics, by replicate, OM, CMP and indicator. The series then have a year."""
    plan, variables = evaluation.plan, _variables(evaluation.plan)
    kept, future = replicates_kept(plan), len(plan.timeline.years)
    runs = (kept, len(plan.oms), len(plan.candidates))
    series = np.empty((*runs, len(variables), len(_years(plan))), order="F")
    boxes = np.empty((*runs, len(boxed)), order="F")
    for done, (om, candidate) in enumerate(evaluation.pairs()):
        progress(done / (runs[1] * runs[2]))
        run, (row, column) = evaluation.trajectories(om, candidate.procedure), divmod(done, runs[2])
        for at, variable in enumerate(variables):
            series[:, row, column, at, :-future] = _history(plan, om, variable)
            series[:, row, column, at, -future:] = run[variable][:, :kept].T
        for at, statistic in enumerate(boxed):
            boxes[:, row, column, at] = sample(statistic, run)[0, :kept]
    return series, boxes


def _positions(names: Sequence[str], chosen: Sequence[str]) -> Array:
    return np.array([at for at, name in enumerate(names, 1) if name in chosen], float)


def _chart(
    name: str, indicators: Sequence[_Indicator], values: Array, headline: Sequence[str] = (), **own: Any
) -> RValue:
    """With no indicators, it is a chart that Slick leaves out."""
    codes = [each.code for each in indicators]
    texts = {
        slot: [_plain(each[at]) for each in indicators] or ""
        for at, slot in enumerate(("Code", "Label", "Description"))
    }
    first = _positions(codes, headline)
    presets = {"Headline": first, "All": _positions(codes, codes)} if len(first) >= _FEWEST_SPOKES else {}
    value = values if indicators else to_r(RValue("logical", np.array([NA_INTEGER])), dim=(1,))
    return s4(name, "Slick", {**texts, "Value": value, "Preset": presets, "Misc": [], **own})


def _indicator(plan: Plan, statistic: Statistic) -> _Indicator:
    return _Indicator(
        statistic.id, plan.captions.label(statistic) or statistic.id, plan.captions.formula(statistic)
    )


def _spider(plan: Plan, statistics: Sequence[Statistic], values: Array) -> RValue:
    """Each spoke runs from 0 to 1, and outward is better."""
    indicators, spokes = [], []
    for at, statistic in enumerate(statistics):
        own = values[..., at]
        if not statistic.better or own.min() < 0:
            continue
        most = 1 if statistic.is_probability else 100 if statistic.summary == "percent" else own.max() or 1
        code, label, formula = _indicator(plan, statistic)
        if statistic.better == "higher":
            spokes.append(own / most)
            scale = "{formula}. Shown as a share of {most}.".format(formula=formula, most=f"{most:.4g}")
        else:
            spokes.append(1 - own / most)
            label = f"{label}, reversed"
            scale = "{formula}. Shown as 1 less its share of {most}.".format(
                formula=formula, most=f"{most:.4g}"
            )
        indicators.append(_Indicator(code, label, scale))
    if len(spokes) < _FEWEST_SPOKES:
        return _chart("Spider", [], values)
    return _chart("Spider", indicators, np.stack(spokes, axis=-1), plan.case.headline_statistics)


def _charts(
    evaluation: Evaluation, statistics: Sequence[Statistic], values: Array, progress: Progress
) -> dict[str, RValue]:
    plan, timeline, headline = (
        evaluation.plan,
        evaluation.plan.timeline,
        evaluation.plan.case.headline_statistics,
    )
    boxed = [each for each in statistics if each.summary in ("median", "mean") and each.over_years != "each"]
    series, boxes = _by_replicate(evaluation, boxed, progress)
    described = [plan.variables[name] for name in _variables(plan)]
    variables = [_Indicator(each.symbol, each.title, each.label) for each in described]
    scored, years, nothing = [_indicator(plan, each) for each in statistics], _years(plan), np.empty(0)
    return {
        "Boxplot": _chart(
            "Boxplot",
            [_indicator(plan, each) for each in boxed],
            boxes,
            headline,
            Defaults=[["overall"], ["boxplot"]],
        ),
        "Kobe": _chart(
            "Kobe",
            variables[: len(RATIOS)],
            series[..., : len(RATIOS), -len(timeline.years) :],
            Time=np.array(timeline.years, float),
            TimeLab="Year",
            Target=np.ones(len(RATIOS)),
            Limit=None,
            Defaults=[["overall"]],
            TimeTerminal=nothing,
        ),
        "Quilt": _chart(
            "Quilt",
            scored,
            values,
            headline,
            Color=["darkblue", "lightblue"],
            MinValue=nothing,
            MaxValue=nothing,
        ),
        "Spider": _spider(plan, statistics, values),
        "Timeseries": _chart(
            "Timeseries",
            variables,
            series,
            Time=np.array(years, float),
            TimeNow=float(max(timeline.first_year - 1, years.start)),
            TimeLab="Year",
            Target=None,
            Limit=None,
            RefPoints=[],
        ),
        "Tradeoff": _chart("Tradeoff", scored if len(scored) > 1 else [], values, headline),
    }


def _rules(plan: Plan) -> RValue:
    rules = plan.candidates
    texts: Mapping[str, list[str]] = {
        "Code": [each.id for each in rules],
        "Label": [each.name for each in rules],
        "Description": [" ".join(rule_in_words(plan, each)) for each in rules],
        "Color": [pen(each.colour).colour for each in rules],
    }
    return s4(
        "MPs", "Slick", {slot: list(map(_plain, each)) for slot, each in texts.items()} | {"Preset": []}
    )


def _operating_models(plan: Plan) -> RValue:
    """Slick opens on the first preset, and averages over what is chosen. So that is the reference set."""
    ids = list(plan.oms)
    descriptions = [_plain(f"{om_name(plan, om.id)}. {om.assumes}") for om in plan.oms.values()]
    sets = {
        "Reference set": list(plan.reference_weights),
        "Stress tests": plan.stress_tests,
        "All": ids,
    }
    slots = {
        "Factors": data_frame({"Factor": ["OM"] * len(ids), "Level": ids, "Description": descriptions}),
        "Design": data_frame({"OM": ids}),
        # A preset lists the chosen levels of each factor.
        "Preset": {name: [_positions(ids, chosen)] for name, chosen in sets.items() if chosen},
    }
    return s4("OMs", "Slick", slots)


def _introduction(evaluation: Evaluation, left_out: Sequence[Statistic]) -> str:
    plan = evaluation.plan
    weights = listed([f"{om} {weight:.3g}" for om, weight in plan.reference_weights.items()])
    paragraphs = [
        plan.case.notice,
        plan.case.citation,
        what_if_line(plan),
        "{count} replicates, with seed {seed}.".format(count=f"{plan.replicates:,}", seed=plan.study.seed),
        replicates_notice(plan),
        (
            "Slick has no place for the OMs' weights or for pass marks. It averages the chosen OMs equally, where "
            f"MSE Dashboard pools the replicates of the reference set by these weights: {weights}. So its figures "
            "over several OMs can differ from those behind the verdicts."
        ),
    ]
    if plan.primary_criteria:
        paragraphs += [
            f"{each.candidate.name}: {verdict_line(plan, each.verdict)}" for each in cmp_summaries(evaluation)
        ]
    if left_out:
        names = listed([each.id for each in left_out])
        paragraphs.append(f"Left out, since they have no value for some OM or rule: {names}.")
    return "\n\n".join(_markdown(each) for each in [*paragraphs, *evaluation.warnings()] if each)


def write_slick(results: Results, file: IO[bytes], progress: Progress = ignore_progress) -> None:
    """All six of Slick's charts, as the gzipped R object that its upload page and readRDS() take."""
    evaluation, plan = results.evaluation, results.evaluation.plan
    statistics, values, left_out = _scores(evaluation)
    charts = _charts(evaluation, statistics, values, lambda share: progress(share / 2))
    slots = {
        "Title": _plain(plan.case.title),
        "Subtitle": "",
        "Date": date.today().isoformat(),
        "Author": f"MSE Dashboard {__version__}",
        "Email": "",
        "Institution": "",
        "Introduction": _introduction(evaluation, left_out),
        "MPs": _rules(plan),
        "OMs": _operating_models(plan),
    }
    size = sum(chart.slot("Value").elements().nbytes for chart in charts.values())
    with gzip.GzipFile("", "wb", 3, file, mtime=0) as packed:
        for part in rds_parts(s4("Slick", "Slick", slots | charts)):
            for start in range(0, len(part), _BYTES_AT_A_TIME):
                packed.write(part[start : start + _BYTES_AT_A_TIME])
                if start:  # a server can pause or stop a job only where it reports progress
                    progress(min(0.5 + packed.tell() / size / 2, 1))
