"""Write results as a file for Slick, the viewer of MSE results that tuna commissions use."""

import gzip
import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import IO, Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..diagnostics import Diagnostic, warning
from ..engine.loop import Progress, ignore_progress
from ..figures.envelopes import history_of
from ..figures.style import pen
from ..figures.tradeoffs import has_box_plot
from ..formats.r.codes import NA_INTEGER
from ..formats.r.values import RValue, data_frame, s4, to_r
from ..formats.r.writer import rds_parts
from ..limits import MAX_SLICK_VALUES, require_at_most
from ..model.statistic import Statistic
from ..performance.statistics import sample
from ..performance.trajectories import RATIOS
from ..study.cmp_summary import cmp_summaries, key_statistics
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.results import Results
from ..text.rule_words import rule_in_words
from ..text.study_description import what_if_line
from ..text.verdicts import om_name, verdict_line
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
    """Make text safe for Slick, which puts it into HTML and R Markdown, where it could start a tag or code."""
    return re.sub(r"<(?=[A-Za-z/!?])", "< ", " ".join(text.split())).replace("`", "’")


def _markdown(text: str) -> str:
    """Escape the characters that Markdown would interpret."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", _plain(text))


def _variables(plan: Plan) -> list[str]:
    return list(dict.fromkeys([*RATIOS, plan.case.status, "ssb", "fbar", "catch"]))


def _years(plan: Plan) -> range:
    """Return the years of the history and of the projection."""
    past = (
        year for om in plan.oms.values() for name in _variables(plan) for year in om.history.get(name, ())
    )
    return range(min([plan.timeline.first_year, *past]), plan.timeline.end + 1)


def replicates_kept(plan: Plan) -> int:
    """Return how many replicates the file gets. Slick reads it all into memory, so its size is limited."""
    runs = len(plan.oms) * len(plan.candidates)
    per_replicate = runs * (
        len(_variables(plan)) * len(_years(plan)) + len(RATIOS) * len(plan.timeline.years)
    )
    fewest = min(_FEWEST_REPLICATES, plan.replicates)
    what = _("The number of values for Slick, with {count} replicates,", count=fewest)
    require_at_most(what, fewest * per_replicate, MAX_SLICK_VALUES, _("Choose fewer OMs, CMPs or years."))
    return min(plan.replicates, MAX_SLICK_VALUES // per_replicate)


def replicates_warnings(plan: Plan) -> list[Diagnostic]:
    """Return a warning if the file does not have every replicate."""
    if (kept := replicates_kept(plan)) == plan.replicates:
        return []
    template = (
        "To keep the Slick file small, its time series, Kobe plot and boxplots have the first {kept:,} of the "
        "{count:,} replicates. Its other charts use them all."
    )
    return [warning("slick-fewer-replicates", template, kept=kept, count=plan.replicates)]


def _history(plan: Plan, om: str, variable: str) -> list[float]:
    years = range(_years(plan).start, plan.timeline.first_year)
    history = history_of(plan, om, variable, len(years))
    return [history.get(year, np.nan) for year in years]


def _scores(evaluation: Evaluation) -> tuple[list[Statistic], Array, list[Statistic]]:
    """Return the statistics that every run has, their values as (OM, CMP, statistic), and the other statistics.

    Slick cannot shade a table that has missing values.
    """
    plan = evaluation.plan
    standard = [statistic for statistic in key_statistics(plan)[:3] if statistic.id not in plan.statistics]
    wanted = [*plan.statistics.values(), *standard]
    scores = [evaluation.scores(om, candidate.procedure, wanted) for om, candidate in evaluation.pairs()]
    complete = [statistic for statistic in wanted if all(statistic.id in run for run in scores)]
    values = np.array([[run[statistic.id].outcome.value for statistic in complete] for run in scores], float)
    shape = (len(plan.oms), len(plan.candidates), len(complete))
    left_out = [statistic for statistic in plan.statistics.values() if statistic not in complete]
    return complete, values.reshape(shape), left_out


def _by_replicate(
    evaluation: Evaluation, boxed: Sequence[Statistic], progress: Progress
) -> tuple[Array, Array]:
    """Return the series as (replicate, OM, CMP, variable, year), and the statistics with no year axis."""
    plan = evaluation.plan
    variables = _variables(evaluation.plan)
    kept = replicates_kept(plan)
    projected = len(plan.timeline.years)
    runs = (kept, len(plan.oms), len(plan.candidates))
    series = np.empty((*runs, len(variables), len(_years(plan))), order="F")
    boxes = np.empty((*runs, len(boxed)), order="F")
    for done, (om, candidate) in enumerate(evaluation.pairs()):
        progress(done / (runs[1] * runs[2]))
        run = evaluation.trajectories(om, candidate.procedure)
        row, column = divmod(done, runs[2])
        for index, variable in enumerate(variables):
            series[:, row, column, index, :-projected] = _history(plan, om, variable)
            series[:, row, column, index, -projected:] = run[variable][:, :kept].T
        for index, statistic in enumerate(boxed):
            boxes[:, row, column, index] = sample(statistic, run)[0, :kept]
    return series, boxes


def _positions(names: Sequence[str], chosen: Sequence[str]) -> Array:
    """Return the positions of the chosen names, counted from 1 as in R."""
    return np.array([index for index, name in enumerate(names, 1) if name in chosen], float)


def _chart(
    name: str, indicators: Sequence[_Indicator], values: Array, headline: Sequence[str] = (), **slots: Any
) -> RValue:
    """Return one of Slick's chart objects. Slick leaves out a chart that has no indicators."""
    codes = [indicator.code for indicator in indicators]
    texts = {
        slot: [_plain(indicator[index]) for indicator in indicators] or ""
        for index, slot in enumerate(("Code", "Label", "Description"))
    }
    first = _positions(codes, headline)
    presets = {"Headline": first, "All": _positions(codes, codes)} if len(first) >= _FEWEST_SPOKES else {}
    value = values if indicators else to_r(RValue("logical", np.array([NA_INTEGER])), dim=(1,))
    return s4(name, "Slick", {**texts, "Value": value, "Preset": presets, "Misc": [], **slots})


def _indicator(plan: Plan, statistic: Statistic) -> _Indicator:
    return _Indicator(
        statistic.id, plan.captions.label(statistic) or statistic.id, plan.captions.formula(statistic)
    )


def _spider(plan: Plan, statistics: Sequence[Statistic], values: Array) -> RValue:
    """Return the spider chart. Each axis runs from 0 to 1, and higher is better."""
    indicators = []
    spokes = []
    for index, statistic in enumerate(statistics):
        results = values[..., index]
        if not statistic.better or results.min() < 0:
            continue
        maximum = statistic.kind.maximum or results.max() or 1
        code, label, formula = _indicator(plan, statistic)
        if statistic.better == "higher":
            spokes.append(results / maximum)
            scale = f"{formula}. Shown as a share of {maximum:.4g}."
        else:
            spokes.append(1 - results / maximum)
            label = f"{label}, reversed"
            scale = f"{formula}. Shown as 1 minus its share of {maximum:.4g}."
        indicators.append(_Indicator(code, label, scale))
    if len(spokes) < _FEWEST_SPOKES:
        return _chart("Spider", [], values)
    return _chart("Spider", indicators, np.stack(spokes, axis=-1), plan.case.headline_statistics)


def _charts(
    evaluation: Evaluation, statistics: Sequence[Statistic], values: Array, progress: Progress
) -> dict[str, RValue]:
    plan = evaluation.plan
    timeline = plan.timeline
    headline = plan.case.headline_statistics
    boxed = [
        statistic for statistic in statistics if has_box_plot(statistic) and statistic.over_years != "each"
    ]
    series, boxes = _by_replicate(evaluation, boxed, progress)
    described = [plan.variables[name] for name in _variables(plan)]
    variables = [_Indicator(variable.symbol, variable.title, variable.label) for variable in described]
    scored = [_indicator(plan, statistic) for statistic in statistics]
    years = _years(plan)
    empty = np.empty(0)
    return {
        "Boxplot": _chart(
            "Boxplot",
            [_indicator(plan, statistic) for statistic in boxed],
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
            TimeTerminal=empty,
        ),
        "Quilt": _chart(
            "Quilt",
            scored,
            values,
            headline,
            Color=["darkblue", "lightblue"],
            MinValue=empty,
            MaxValue=empty,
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
        "Code": [rule.id for rule in rules],
        "Label": [rule.name for rule in rules],
        "Description": [" ".join(rule_in_words(plan, rule)) for rule in rules],
        "Color": [pen(rule.colour).colour for rule in rules],
    }
    return s4(
        "MPs", "Slick", {slot: list(map(_plain, column)) for slot, column in texts.items()} | {"Preset": []}
    )


def _operating_models(plan: Plan) -> RValue:
    """Return Slick's OMs. The reference set is the first preset, because Slick starts with that one."""
    ids = list(plan.oms)
    descriptions = [_plain(f"{om_name(plan, om.id)}. {om.assumes}") for om in plan.oms.values()]
    sets = {"Reference set": list(plan.reference_weights), "Stress tests": plan.stress_tests, "All": ids}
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
        f"{plan.replicates:,} replicates, with seed {plan.study.seed}.",
        *replicates_warnings(plan),
        (
            "Slick has no place for the OMs' weights or for criteria. It averages the chosen OMs equally, where "
            f"MSE Dashboard pools the replicates of the reference set by these weights: {weights}. So its figures "
            "over several OMs can differ from those behind the verdicts."
        ),
    ]
    if plan.primary_criteria:
        paragraphs += [
            f"{cmp.candidate.name}: {verdict_line(plan, cmp.verdict)}" for cmp in cmp_summaries(evaluation)
        ]
    if left_out:
        names = listed([statistic.id for statistic in left_out])
        paragraphs.append(f"Left out, since they have no value for some OM or rule: {names}.")
    return "\n\n".join(_markdown(str(item)) for item in [*paragraphs, *evaluation.diagnostics()] if item)


def write_slick(results: Results, file: IO[bytes], progress: Progress = ignore_progress) -> None:
    """Write all six of Slick's charts, as the gzipped R object that its upload page and readRDS() accept."""
    evaluation = results.evaluation
    plan = results.evaluation.plan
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
