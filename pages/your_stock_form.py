"""The form in which a user corrects an import. Its values are kept in the URL."""

from functools import lru_cache
from typing import Any, get_args

from mse_core.conditioning.future_recruits import CHOICE_NAMES
from mse_core.conditioning.future_stock import RECENT_YEARS
from mse_core.conditioning.importing import ImportResult, import_files
from mse_core.diagnostics import as_flag
from mse_core.errors import InputError
from mse_core.estimation.stock_data import REQUIRED, TABLE_TYPES, NumbersUnit, WeightUnit
from mse_core.formats.input_options import NONE, ImportOptions, TableOptions
from mse_core.formats.read_stock import objects_to_choose_from
from mse_core.formats.tables.table_index import best_for

from . import widgets
from .server.stock_store import staged_input_files
from .shell.selection import Selection
from .widgets.forms import Choice, Choices, Text, fields
from .your_stock_fit import FIT_LABELS, FitForm

UPLOAD_KEY = "form.upload"
_AUTOMATIC = "auto"
_FROM_FILES = "from the files"
_CHOICE_LABELS = {
    "numbers_unit": "Numbers are in",
    "weight_unit": "Weights are in",
    "recruitment": "Recruitment curve",
    "surveys": "Survey tables",
    "use": "Which table is what",
    "object": "Which assessment",
}
_BOXES = {
    "title": ("Name of the stock", "Your stock"),
    "blim": ("Blim", "the files', or 0.3 BMSY"),
    "btrigger": ("Btrigger", "the files', or 0.5 BMSY"),
    "fmsy": ("FMSY", "from the files, or worked out"),
    "fbar_ages": ("Ages for mean F", "such as 3-6"),
    "first_age": ("First age", _FROM_FILES),
    "plus_group": ("Plus group", "an age, or none"),
    "last_year": ("Last year", _FROM_FILES),
    "f_before_spawning": ("F before spawning", "from the files, or 0"),
    "m_before_spawning": ("M before spawning", "from the files, or 0"),
    "natural_mortality": ("M: one value, or by age", _FROM_FILES),
    "maturity": ("Maturity by age", _FROM_FILES),
    "recruitment_years": ("Recruitment years", "such as 1998-2020"),
    "recent_years": ("Recent years", str(RECENT_YEARS)),
}


def field_label(option: str) -> str:
    """Return the label of the field for an option of `mse import` or `mse fit`, or its flag if it has no field."""
    labels = {name: label for name, (label, _) in _BOXES.items()} | _CHOICE_LABELS | FIT_LABELS
    return f"“{labels[option]}”" if option in labels else as_flag(option)


@lru_cache(maxsize=8)
def _objects(token: str) -> list[str]:
    files = staged_input_files(token)
    return objects_to_choose_from(files) if files.by_program else []


@lru_cache(maxsize=8)
def _import(token: str, options: ImportOptions) -> ImportResult:
    return import_files(staged_input_files(token), options, "Your stock")


class ImportForm:
    """The form for one upload, and the case that its values give."""

    def __init__(self, selection: Selection) -> None:
        self.token = selection.link.keys[UPLOAD_KEY]
        self.items = staged_input_files(self.token).table_index
        tables = {name: name for name in self.items}

        def guess(kind: str) -> str:
            best = best_for(self.items, kind)
            return f"Found: {min(best, key=lambda item: item.rank).name}" if best else "Not found"

        def choice(name: str, default: str, options: Any) -> Choice:
            texts = options if isinstance(options, dict) else {option: option for option in options}
            return Choice(
                selection, name.replace("_", "-"), _CHOICE_LABELS[name], {_AUTOMATIC: default} | texts
            )

        self.tables_by_type = {
            kind: Choice(selection, f"use-{kind}", title, {_AUTOMATIC: guess(kind), NONE: "None"} | tables)
            for kind, title in TABLE_TYPES.items()
        }
        surveys = {_AUTOMATIC: "Those found", NONE: "None"}
        surveys |= {str(position): name for position, name in enumerate(tables)}
        self.surveys = Choices(selection, "surveys", _CHOICE_LABELS["surveys"], surveys, [_AUTOMATIC])
        objects = {str(position): name for position, name in enumerate(_objects(self.token))}
        self.objects = Choices(
            selection, "objects", "Which assessment? Several make a reference set", objects, []
        )
        self.choices = {
            "numbers_unit": choice("numbers_unit", "Thousands, or as the files say", get_args(NumbersUnit)),
            "weight_unit": choice("weight_unit", "kg, or as the files say", get_args(WeightUnit)),
            "recruitment": choice("recruitment", "Choose for me", CHOICE_NAMES),
        }
        self.boxes = {name: Text(selection, name, label) for name, (label, _) in _BOXES.items()}
        self.source = self._source(selection)
        tables_given = {
            name: value for name, value in self._given().items() if name in TableOptions.model_fields
        }
        self.fitting = FitForm(selection, self.token, tables_given) if self.source.value == "fit" else None

    def _source(self, selection: Selection) -> Choice:
        """Return the choice between importing and fitting. Fitting is the default if the upload has no N and F."""
        found = {item.kind for item in self.items.values()}
        found |= {
            kind for kind, choice in self.tables_by_type.items() if choice.value not in (_AUTOMATIC, NONE)
        }
        options = {"results": "Import their results"}
        if found & {"catch_numbers", "landings_numbers"}:
            options["fit"] = "Fit their catch and surveys"
        has_results = found & set(REQUIRED[:2]) or staged_input_files(self.token).by_program
        return Choice(
            selection, "source", "What to do with the files", options, "results" if has_results else "fit"
        )

    def _given(self) -> dict[str, Any]:
        given: dict[str, Any] = {name: box.text for name, box in self.boxes.items() if box.text}
        given |= {name: choice.value for name, choice in self.choices.items() if choice.value != _AUTOMATIC}
        given["use"] = {
            kind: choice.value for kind, choice in self.tables_by_type.items() if choice.value != _AUTOMATIC
        }
        given["object"] = [self.objects.options[position] for position in self.objects.value]
        picked = [self.surveys.options[position] for position in self.surveys.value if position.isdecimal()]
        if picked or NONE in self.surveys.value:
            given["surveys"] = picked
        return given

    def imported(self) -> ImportResult:
        if self.fitting is None:
            return _import(self.token, ImportOptions.parse(self._given()))
        if not (token := self.fitting.fitted):
            raise InputError(
                "These files have not been fitted with these settings. Press Fit.", code="not-fitted"
            )
        already_used = (*TableOptions.model_fields, "object")
        others = {name: value for name, value in self._given().items() if name not in already_used}
        return _import(token, ImportOptions.parse(others))

    def controls(self) -> list[Any]:
        idle = REQUIRED[:2] if self.fitting else ()
        needed = ("catch_numbers", *REQUIRED[2:]) if self.fitting else REQUIRED
        tables = {kind: choice.control("medium") for kind, choice in self.tables_by_type.items()}
        required = [control for kind, control in tables.items() if kind in needed]
        optional = [control for kind, control in tables.items() if kind not in (*needed, *idle)]
        recruitment = self.choices["recruitment"].control("medium")
        units = [self.choices[name].control("medium") for name in ("numbers_unit", "weight_unit")]

        def boxes(*names: str) -> list[Any]:
            return [self.boxes[name].control("medium", placeholder=_BOXES[name][1]) for name in names]

        def fold(title: str, *rows: Any) -> Any:
            return widgets.fold(title, widgets.stack(*rows))

        parts = [
            fields(*boxes("title", "blim", "btrigger", "fmsy")),
            fields(*boxes("natural_mortality", "maturity", "fbar_ages", "last_year")),
            fold(
                "Ages, spawning time and units",
                fields(*boxes("first_age", "plus_group", "f_before_spawning", "m_before_spawning"), *units),
            ),
            fold(
                "Recruitment and recent years",
                fields(recruitment, *boxes("recruitment_years", "recent_years")),
            ),
        ]
        if self.objects.options:
            parts.insert(0, self.objects.control())
        if self.items:
            parts.append(
                fold("Which table is what", fields(*required), fields(*optional), self.surveys.control())
            )
        if len(self.source.options) > 1:
            parts.insert(0, self.source.switch())
        return [widgets.card("Correct or supply", *parts), *([self.fitting.card()] if self.fitting else [])]
