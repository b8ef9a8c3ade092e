"""The names of the model's parameters, for tables and messages."""

from collections.abc import Iterable, Sequence

from .laplace import Name
from .layout import Layout


def _range_text(word: str, values: Iterable[int]) -> str:
    ordered = sorted(set(values))
    if len(ordered) == 1:
        return f"{word} {ordered[0]}"
    is_consecutive = len(ordered) == ordered[-1] - ordered[0] + 1
    return f"{word}s " + (f"{ordered[0]}–{ordered[-1]}" if is_consecutive else ", ".join(map(str, ordered)))


def label_of(layout: Layout, name: Name) -> str:
    """Return the name of a quantity. Its parameter is its logarithm or, for a correlation, its inverse tanh."""
    group, key = name
    inputs = layout.inputs
    settings = layout.settings

    def ages_with(keys: Sequence[int]) -> str:
        return _range_text("age", [age for age, own in zip(inputs.ages, keys, strict=False) if own == key])

    def of_data_sources(what: str, field: str) -> str:
        names = ["the catch", *(survey.name for survey in inputs.surveys)]
        is_by_age = [True, *(survey.counts == "numbers" for survey in inputs.surveys)]
        rows = [getattr(keys, field, ()) for keys in (settings.catch, *settings.surveys)]
        users = [
            f"{source} at {ages_with(row)}" if by_age else source
            for source, by_age, row in zip(names, is_by_age, rows, strict=True)
            if key in row
        ]
        return f"{what} of {' and '.join(users)}"

    match group:
        case "log_q":
            return of_data_sources("q", "q")
        case "log_power":
            return of_data_sources("the power", "power")
        case "log_sd_observed":
            return of_data_sources("σ", "sd")
        case "log_gap":
            return of_data_sources("the distance to the next age", "gaps")
        case "log_sd_f":
            return f"σ of F at {ages_with(settings.f_sd)}"
        case "log_sd_n":
            return (
                "σ of recruits" if key not in settings.n_sd[1:] else f"σ of N at {ages_with(settings.n_sd)}"
            )
        case "mean_log_f":
            ages = [
                age
                for age, column, is_fished in zip(
                    inputs.ages, layout.f_columns, layout.is_fished, strict=True
                )
                if is_fished and column == key
            ]
            return f"the mean of F at {_range_text('age', ages)}"
        case "log_recruits":
            years = [
                year for year, period in zip(inputs.years[1:], layout.periods, strict=True) if period == key
            ]
            return f"mean recruits of {_range_text('year', years)}"
        case "log_scale":
            years = [year for year, row in settings.scaled_years.items() if key in row]
            return f"the catch scale of {_range_text('year', years)}"
        case "log_m":
            block = settings.mortality[key]
            at = _range_text("age", range(block.ages[0], block.ages[1] + 1))
            return f"the factor on M at {at} from {block.years[0]}"
        case "log_curve":
            return f"the recruitment curve's {'ab'[key]}"
    return "F's correlation between ages" if group == "f_correlation" else "F's correlation between years"
