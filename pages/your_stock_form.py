"""The corrections that a user can make to an import. Like every form, it lives in the URL."""

import re
from functools import lru_cache
from typing import Any, get_args

from dash import html

from mse_core.conditioning.future_recruits import CHOICE_NAMES
from mse_core.conditioning.future_stock import RECENT_YEARS
from mse_core.conditioning.importing import Draft, draft_case
from mse_core.errors import InputError
from mse_core.formats.assessment.finding import objects_to_choose_from
from mse_core.formats.assessment.options import NONE, ImportOptions, NumbersUnit, TableOptions, WeightUnit
from mse_core.formats.assessment.reading import best_for
from mse_core.formats.assessment.roles import FURTHER_ROLE_NAMES, REQUIRED, ROLE_NAMES

from . import widgets
from .server.stock_store import staged_holdings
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


def in_the_forms_words(message: str) -> str:
    """A message names flags of `mse import` or `mse fit`, and the page has a field for each."""
    labels = {name: label for name, (label, _) in _BOXES.items()} | _CHOICE_LABELS | FIT_LABELS

    def field(flag: re.Match[str]) -> str:
        label = labels.get(flag[1].replace("-", "_"))
        return f"“{label}”" if label else flag[0]

    return re.sub(r"(?<![\w-])--([a-z]+(?:-[a-z]+)*)", field, message)


@lru_cache(maxsize=8)
def _objects(token: str) -> list[str]:
    holdings = staged_holdings(token)
    return objects_to_choose_from(holdings) if holdings.by_program else []


@lru_cache(maxsize=8)
def _draft(token: str, options: ImportOptions) -> Draft:
    return draft_case(staged_holdings(token), options, "Your stock")


class ImportForm:
    """The form for one upload, and the draft case that its values give."""

    def __init__(self, selection: Selection) -> None:
        self.token = selection.link.keys[UPLOAD_KEY]
        self.items = staged_holdings(self.token).items
        tables = {name: name for name in self.items}

        def guess(role: str) -> str:
            best = best_for(self.items, role)
            return f"Found: {min(best, key=lambda item: item.rank).name}" if best else "Not found"

        def choice(name: str, label: str, default: str, options: Any) -> Choice:
            texts = options if isinstance(options, dict) else {option: option for option in options}
            return Choice(selection, name, label, {_AUTOMATIC: default} | texts)

        self.roles = {
            role: choice(f"use-{role}", title, guess(role), {NONE: "None"} | tables)
            for role, title in (ROLE_NAMES | FURTHER_ROLE_NAMES).items()
        }
        self.surveys = Choices(
            selection,
            "surveys",
            _CHOICE_LABELS["surveys"],
            {_AUTOMATIC: "Those found", NONE: "None"} | {str(at): name for at, name in enumerate(tables)},
            [_AUTOMATIC],
        )
        objects = {str(at): name for at, name in enumerate(_objects(self.token))}
        self.objects = Choices(
            selection, "objects", "Which assessment? Several make a reference set", objects, []
        )
        self.choices = {
            "numbers_unit": choice(
                "numbers-unit",
                _CHOICE_LABELS["numbers_unit"],
                "Thousands, or as the files say",
                get_args(NumbersUnit),
            ),
            "weight_unit": choice(
                "weight-unit", _CHOICE_LABELS["weight_unit"], "kg, or as the files say", get_args(WeightUnit)
            ),
            "recruitment": choice(
                "recruitment", _CHOICE_LABELS["recruitment"], "Choose for me", CHOICE_NAMES
            ),
        }
        self.boxes = {name: Text(selection, name, label) for name, (label, _) in _BOXES.items()}
        self.source = self._source(selection)
        tables_given = {
            name: value for name, value in self._given().items() if name in TableOptions.model_fields
        }
        self.fitting = FitForm(selection, self.token, tables_given) if self.source.value == "fit" else None

    def _source(self, selection: Selection) -> Choice:
        """An upload with a catch at age can be fitted. That is the default if it has no results to import."""
        found = {item.role for item in self.items.values()}
        found |= {role for role, choice in self.roles.items() if choice.value not in (_AUTOMATIC, NONE)}
        options = {"results": "Import their results"}
        if found & {"catch_numbers", "landings_numbers"}:
            options["fit"] = "Fit their catch and surveys"
        has_results = found & set(REQUIRED[:2]) or staged_holdings(self.token).by_program
        return Choice(
            selection, "source", "What to do with the files", options, "results" if has_results else "fit"
        )

    def _given(self) -> dict[str, Any]:
        given: dict[str, Any] = {name: box.text for name, box in self.boxes.items() if box.text}
        given |= {name: choice.value for name, choice in self.choices.items() if choice.value != _AUTOMATIC}
        given["use"] = {
            role: choice.value for role, choice in self.roles.items() if choice.value != _AUTOMATIC
        }
        given["object"] = [self.objects.options[at] for at in self.objects.value]
        picked = [self.surveys.options[at] for at in self.surveys.value if at.isdecimal()]
        if picked or NONE in self.surveys.value:
            given["surveys"] = picked
        return given

    def draft(self) -> Draft:
        if self.fitting is None:
            return _draft(self.token, ImportOptions.parse(self._given()))
        if not (token := self.fitting.fitted):
            raise InputError("These files have not been fitted with these settings. Press Fit.")
        others = {
            name: value
            for name, value in self._given().items()
            if name not in (*TableOptions.model_fields, "object")
        }
        return _draft(token, ImportOptions.parse(others))

    def controls(self) -> list[Any]:
        idle = REQUIRED[:2] if self.fitting else ()
        needed = ("catch_numbers", *REQUIRED[2:]) if self.fitting else REQUIRED
        required = [choice.control("medium") for role, choice in self.roles.items() if role in needed]
        optional = [
            choice.control("medium") for role, choice in self.roles.items() if role not in (*needed, *idle)
        ]
        units = [self.choices[name].control("medium") for name in ("numbers_unit", "weight_unit")]

        def boxes(*names: str) -> list[Any]:
            return [self.boxes[name].control("medium", placeholder=_BOXES[name][1]) for name in names]

        def fold(title: str, *rows: Any) -> Any:
            return widgets.folded(title, html.Div(rows, className="stack"), class_name="fold")

        parts = [
            fields(*boxes("title", "blim", "btrigger", "fmsy")),
            fields(*boxes("natural_mortality", "maturity", "fbar_ages", "last_year")),
            fold(
                "Ages, spawning time and units",
                fields(*boxes("first_age", "plus_group", "f_before_spawning", "m_before_spawning"), *units),
            ),
            fold(
                "Recruitment and recent years",
                fields(
                    self.choices["recruitment"].control("medium"), *boxes("recruitment_years", "recent_years")
                ),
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
