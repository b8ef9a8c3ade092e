"""Takes the tables of made_up_stock.py through the steps of an import, as far as a test needs."""

from mse_core import Assessment, Study, run_study
from mse_core.conditioning.case_design import design_case
from mse_core.conditioning.default_cmp import with_defaults_chosen
from mse_core.conditioning.importing import condition_runs
from mse_core.estimation.stock_data import StockData, survey_tables
from mse_core.formats.input_options import ImportOptions
from mse_core.study.scenarios import levels_of


def assessment_of(tables, **changes):
    biology = {
        "weight": tables["wstock"],
        "maturity": tables["maturity"],
        "natural_mortality": tables["natmort"],
    }
    return Assessment(tables["natage"], tables["fatage"], **biology | changes)


def conditioned(tables, surveys=None, **options):
    data = StockData.from_assessment(assessment_of(tables), surveys=survey_tables(surveys or {}))
    return condition_runs([data], ImportOptions.parse(options))[0]


def designed(tables, **options):
    """Return the case as it is before its default CMP is chosen, which is the slow step."""
    return design_case([conditioned(tables, **options)], "Made up", ["tables"], 5)


def imported(tables, **options):
    return with_defaults_chosen(designed(tables, **options))


def reference_points(case):
    return levels_of(case, case.om("base"))


def medians(case, variable, cmp="no_fishing", om="base", **study):
    results = run_study(
        case.replace(diagnostics=()), Study(oms=[om], cmps=[cmp], **{"replicates": 200} | study)
    )
    return results.by_year(om, cmp, variable).median(axis=1)
