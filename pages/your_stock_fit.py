"""The form that fits a model to uploaded files."""

from functools import lru_cache
from typing import Any

from dash import html

from mse_core.conditioning.fitting import (
    M_SCALE,
    PreparedFit,
    choose_config,
    config_files,
    fit_prepared,
    prepare_fit,
)
from mse_core.errors import InputError
from mse_core.estimation.refitting import ALTERNATIVES
from mse_core.formats.fitting.fit_files import FIT_FILE, fit_as_json
from mse_core.formats.input_options import NONE, XSA_SETTINGS, FitOptions
from mse_core.model.fit_settings import MODEL_NAMES, Xsa
from mse_core.runtime.executor import open_executor

from . import widgets
from .server.stock_store import stage_upload, staged_input_files
from .shell.selection import Selection
from .shell.tasks import start_button
from .widgets.forms import Choice, Choices, Text, fields

FITTED_KEY = "form.fitted"
_USUAL = "usual"
_CHOICES = {
    "f_process": (
        "F through the years",
        {_USUAL: "A random walk", "ar1": "AR(1), as for halibut"},
    ),
    "catch_as": (
        "The catch is fitted as",
        {_USUAL: "Numbers at age", "total": "Total and composition"},
    ),
    "estimate_m": (
        "Natural mortality",
        {
            _USUAL: "As given",
            "level": "Estimate its level",
            "by_age": "Estimate it by age",
            **{f"steps{kind}": f"In steps: steps{kind}" for kind in ("1", "2", "3", "3b")},
        },
    ),
}
_BOXES = {
    "total_catch_sd": ("Log sd of the total catch", "0.05"),
    "m_prior": ("Prior median of M", "from the M table"),
    "m_cv": ("CV of M's priors", "0.3"),
    "m_first_step_ends": ("M's first step ends in", "12 years before the data"),
    "m_shape": ("M's shape by age", "from the M table"),
    "m_scale": ("M scaled by", str(M_SCALE)),
    **{
        name: (name, f"{default:g}" if (default := Xsa.model_fields[name].default) else "automatic")
        for name in XSA_SETTINGS
    },
}
FIT_LABELS = {name: label for name, (label, _) in (_CHOICES | _BOXES).items()} | {
    "config": "Settings",
    "model": "Model",
}


@lru_cache(maxsize=8)
def _prepared(token: str, options: FitOptions, config: str | None) -> PreparedFit:
    files = staged_input_files(token)
    return prepare_fit(files, options, choose_config(files, config))


class FitForm:
    """`tables` are the options for reading the upload. A field that would have no effect is hidden, and not read."""

    def __init__(self, selection: Selection, token: str, tables: dict[str, Any]) -> None:
        self.selection = selection
        self.token = token
        self._tables = tables
        self.model = Choice(
            selection, "model", "Model", {str(name): words for name, words in MODEL_NAMES.items()}
        )
        files = {name: name for name in config_files(staged_input_files(token))}
        configs = {_USUAL: "model.cfg, if there is one", NONE: "The defaults"} | files
        self.config = Choice(selection, "config", "Settings", configs)
        is_xsa = self.model.value == "xsa"
        names = {
            str(name): words
            for name, (words, _) in ALTERNATIVES.items()
            if not (is_xsa and name in ("flatF", "stepsM"))
        }
        self.alternatives = Choices(selection, "alternatives", "Alternatives to refit, each an OM", names, [])
        self.choices = (
            {} if is_xsa else {name: Choice(selection, name, *entry) for name, entry in _CHOICES.items()}
        )
        chosen = {name: choice.value for name, choice in self.choices.items() if choice.value != _USUAL}
        applying = {
            XSA_SETTINGS: is_xsa,
            ("total_catch_sd",): "catch_as" in chosen,
            ("m_prior", "m_cv"): "estimate_m" in chosen,
            ("m_first_step_ends", "m_shape"): chosen.get("estimate_m", "").startswith("steps"),
            ("m_scale",): "scaledM" in self.alternatives.value,
        }
        self.boxes = {
            name: Text(selection, name, _BOXES[name][0])
            for names, applies in applying.items()
            if applies
            for name in names
        }
        self._given = chosen | {name: box.text for name, box in self.boxes.items() if box.text}

    def prepared(self) -> PreparedFit:
        chosen = self._given | {"model": self.model.value, "alternatives": self.alternatives.value}
        config = None if self.config.value == _USUAL else self.config.value
        return _prepared(self.token, FitOptions.parse(self._tables | chosen), config)

    @property
    def _signature(self) -> str:
        recipe, options, *_ = self.prepared()
        return "".join(part.fingerprint[:6] for part in (recipe.inputs, recipe.settings, options))

    @property
    def fitted(self) -> str | None:
        """The token of the fit, unless the files or the settings have changed since."""
        token, _, signature = self.selection.link.keys.get(FITTED_KEY, "").partition(".")
        return token if signature == self._signature else None

    def fit(self) -> dict[str, str | None]:
        with open_executor() as workers:
            fits = fit_prepared(self.prepared(), workers, self.selection.progress)
        if not fits.base.converged:
            raise InputError(
                f"The fit failed, so no OM is built from it. {fits.base.problem}", code="not-converged"
            )
        return {FITTED_KEY: f"{stage_upload({FIT_FILE: fit_as_json(fits)})}.{self._signature}"}

    def card(self) -> html.Section:
        choices = [choice.control("medium") for choice in (self.model, self.config, *self.choices.values())]
        boxes = [box.control("medium", placeholder=_BOXES[name][1]) for name, box in self.boxes.items()]
        return widgets.card(
            "Fit a model",
            fields(*choices),
            self.alternatives.control(may_be_empty=True),
            fields(*boxes, start_button("fit", "Fit")),
        )
