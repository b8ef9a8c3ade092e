"""Opens what a release stored, and gives its results. Only the public API and the link reader are used.

Each folder tests/fixtures/release-VERSION holds files that this release wrote. To record the results that it gave
for them, put that release first on the path and run: python -m tests.compatibility.stored_files VERSION
"""

import sys
import tempfile
import tomllib
import warnings
from functools import partial
from pathlib import Path
from urllib.parse import parse_qsl

import mse_core as mse
from benchmarks.regression import records
from benchmarks.regression.items import built_in, fields

FIXTURES = Path(__file__).resolve().parent.parent / "fixtures"
RELEASES = sorted(folder.name.removeprefix("release-") for folder in FIXTURES.glob("release-*"))
_TABLES = ("performance", "pooled_performance", "verdicts", "reference_points", "shortfalls")


def folder_of(release):
    return FIXTURES / f"release-{release}"


def results_file(release, item):
    return folder_of(release) / "results" / f"{item}.json.gz"


def _read_link(case, query):
    """Gives the study of a link, and what in the link was ignored. This is the only use of an internal module."""
    from mse_core.formats.links import parse_query, read_link

    link = read_link(case, parse_query(query))
    return link.plan.study, list(link.problems)


def _run(case, study, names=_TABLES):
    """Gives the tables of a run. The CMPs are numbered, because the names that the product gives may change."""
    results = mse.run_study(case, study)
    found = {name: getattr(results, name)() for name in names if hasattr(results, name)}
    cmps = list(found["performance"].cmp.unique())
    for table in found.values():
        if "cmp" in table:
            table["cmp"] = table.cmp.map(cmps.index)
    futures = results.replicates(found["performance"].om.iloc[0], cmps[0]).drop(columns="cmp")
    # A later release may report more statistics, so each has a table of its own.
    for name in ("performance", "pooled_performance"):
        by_statistic = found[name].groupby("statistic")
        found[name] = {statistic: rows.reset_index(drop=True) for statistic, rows in by_statistic}
    return found | {"last_year": futures.query("year == year.max()").head(4).reset_index(drop=True)}


def _link(query):
    keys = dict(parse_qsl(query.lstrip("?")))
    case = built_in(keys["case"])
    study, problems = _read_link(case, query)
    if f"pin.{keys.get('edit')}" in keys:
        # Since 1.2.0 a link of format 1 also shows a pin as it was before it was edited, in slot 0.
        study = mse.Study(**dict(study) | {"cmps": [each for each in study.cmps if each.colour != 0]})
    named = (*study.cmps, *study.added_oms)
    return _run(case, study) | {
        "ignored": problems,
        "colours": [each.colour for each in study.cmps],
        "given_names": [each.name for each in named if each.name in keys.values()],
    }


def _study(file):
    case, study = mse.load_study(file)
    chosen = fields(study, "oms replicates years seed noise_off weights roles")
    chosen["cmps"] = [fields(each, "preset settings name colour") for each in study.cmps]
    chosen["added_oms"] = [fields(each, "id name parent") for each in study.added_oms]
    return _run(case, study) | {"study": chosen}


def _whole_case(case):
    """Runs every OM with one CMP, and every CMP on one OM."""
    cmp = "ices_advice" if "ices_advice" in case.cmps else case.default_cmp  # it reads the most of an OM
    every_om = mse.Study(oms=list(case.oms), cmps=[cmp], replicates=4)
    every_cmp = mse.Study(oms=case.default_oms[:1], cmps=list(case.cmps), replicates=4)
    return {"every_om": _run(case, every_om, (*_TABLES, "history")), "every_cmp": _run(case, every_cmp)}


def _case(folder):
    case = mse.load_case(folder)
    words = {
        "title": case.title,
        "oms": {name: om.name for name, om in case.oms.items()},
        "cmps": {name: cmp.name for name, cmp in case.cmps.items()},
        "statistics": {each.id: each.label for each in case.statistics},
    }
    found = _whole_case(case) | {"case": words}
    if (folder / "fit.json").is_file():  # the full loop needs the data and the errors of the stored fit
        loop = mse.run_full_loop(case, mse.Study(replicates=2, years=5), model="xsa", workers=1)
        found["full_loop"] = loop[["shortcut", "full_loop"]].reset_index(drop=True)
    return found


def _fit(folder):
    with tempfile.TemporaryDirectory() as name:
        return _whole_case(mse.import_stock(folder, Path(name) / "stock").case)


def items(release):
    """Maps the name of each stored thing to the function that opens and runs it."""
    folder = folder_of(release)
    links = tomllib.loads((folder / "links.toml").read_text("utf-8"))
    found = {f"link-{name}": partial(_link, query) for name, query in links.items()}
    for path in sorted(folder.iterdir()):
        if path.suffix == ".toml" and path.name != "links.toml":
            found[f"study-{path.stem}"] = partial(_study, path)
        elif (path / "run.toml").is_file():
            found[f"study-{path.name}"] = partial(_study, path / "run.toml")
        elif (path / "case.toml").is_file():
            found[f"case-{path.name}"] = partial(_case, path)
        elif (path / "fit.json").is_file():
            found[f"fit-{path.name}"] = partial(_fit, path)
    return found


def opened(release, item):
    """Opens one stored thing, and gives the record of its results."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return records.record_of(items(release)[item]())


if __name__ == "__main__":
    for each in items(sys.argv[1]):
        records.write(results_file(sys.argv[1], each), opened(sys.argv[1], each))
