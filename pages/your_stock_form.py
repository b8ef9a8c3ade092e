"""The corrections that a user can make to an import. Like every form, it lives in the URL."""

from functools import lru_cache
from typing import Any, get_args

from dash import html

from mse_core.conditioning.operating_model import RECENT_YEARS
from mse_core.estimation.recruitment_fit import CURVE_NAMES
from mse_core.formats.assessment.importing import Draft, draft_case
from mse_core.formats.assessment.inventory import Items, take_inventory
from mse_core.formats.assessment.options import NONE, ImportOptions, NumbersUnit, WeightUnit
from mse_core.formats.assessment.reading import best_for
from mse_core.formats.assessment.roles import REQUIRED, ROLE_NAMES

from . import widgets
from .server.stock_store import staged_files
from .shell.selection import Selection
from .widgets.forms import Choice, Choices, Text, fields

UPLOAD_KEY = "form.upload"
_AUTOMATIC = "auto"


@lru_cache(maxsize=2)
def _inventory(token: str) -> Items:
    return take_inventory(staged_files(token))


@lru_cache(maxsize=8)
def _draft(token: str, options: ImportOptions) -> Draft:
    return draft_case(_inventory(token), options, "Your stock")


class ImportForm:
    """The form for one upload, and the draft case that its values give."""

    def __init__(self, selection: Selection) -> None:
        self.token = selection.link.keys[UPLOAD_KEY]
        self.items = _inventory(self.token)
        tables = {name: name for name in self.items}

        def guess(role: str) -> str:
            best = best_for(self.items, role)
            return f"Found: {min(best, key=lambda item: item.rank).name}" if best else "Not found"

        def choice(name: str, label: str, default: str, options: Any) -> Choice:
            texts = options if isinstance(options, dict) else {option: option for option in options}
            return Choice(selection, name, label, {_AUTOMATIC: default} | texts)

        self.roles = {
            role: choice(f"use-{role}", title, guess(role), {NONE: "None"} | tables)
            for role, title in ROLE_NAMES.items()
        }
        self.surveys = Choices(
            selection,
            "surveys",
            "Survey tables",
            {_AUTOMATIC: "Those found", NONE: "None"} | {str(at): name for at, name in enumerate(tables)},
            [_AUTOMATIC],
        )
        self.choices = {
            "numbers_unit": choice(
                "numbers-unit", "Numbers are in", "Thousands, or as an FLStock says", get_args(NumbersUnit)
            ),
            "weight_unit": choice(
                "weight-unit", "Weights are in", "kg, or as an FLStock says", get_args(WeightUnit)
            ),
            "recruitment": choice("recruitment", "Recruitment curve", "Choose for me", CURVE_NAMES),
        }
        boxes = {
            "title": ("Name of the stock", "Your stock", "medium"),
            "natural_mortality": ("M: one value, or by age", "from the file", "medium"),
            "maturity": ("Maturity by age", "from the file", "medium"),
            "fbar_ages": ("Ages for mean F", "such as 3-6", "narrow"),
            "f_before_spawning": ("F before spawning", "from the file, or 0", "medium"),
            "m_before_spawning": ("M before spawning", "from the file, or 0", "medium"),
            "recent_years": ("Recent years", str(RECENT_YEARS), "narrow"),
        }
        self.boxes = {
            name: (Text(selection, name, label), hint, width) for name, (label, hint, width) in boxes.items()
        }

    def draft(self) -> Draft:
        given: dict[str, Any] = {name: box.text for name, (box, _, _) in self.boxes.items() if box.text}
        given |= {name: choice.value for name, choice in self.choices.items() if choice.value != _AUTOMATIC}
        given["use"] = {
            role: choice.value for role, choice in self.roles.items() if choice.value != _AUTOMATIC
        }
        picked = [self.surveys.options[at] for at in self.surveys.value if at.isdecimal()]
        if picked or NONE in self.surveys.value:
            given["surveys"] = picked
        return _draft(self.token, ImportOptions.parse(given))

    def controls(self) -> list[Any]:
        required = [choice.control("medium") for role, choice in self.roles.items() if role in REQUIRED]
        optional = [choice.control("medium") for role, choice in self.roles.items() if role not in REQUIRED]
        boxes = [box.control(width, placeholder=hint) for box, hint, width in self.boxes.values()]
        units = [choice.control("medium") for choice in self.choices.values()]
        tables = [fields(*required), fields(*optional), self.surveys.control()]
        return [
            widgets.card(
                "Correct or supply",
                fields(*boxes[:4]),
                widgets.folded(
                    "Units, spawning time and recruitment",
                    fields(*units),
                    fields(*boxes[4:]),
                    class_name="fold",
                ),
                widgets.folded("Which table is what", html.Div(tables, className="stack"), class_name="fold"),
            )
        ]
