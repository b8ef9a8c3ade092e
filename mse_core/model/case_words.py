"""A case in another language. Only its words differ, so it shares every cached result with the original."""

from collections.abc import Callable
from copy import copy
from functools import lru_cache
from typing import Any, TypeVar

from ..languages import ENGLISH, current_language
from ..wording import case_text
from .base import FrozenModel
from .case import Case, Preset
from .immutable import frozen

Part = TypeVar("Part", bound=FrozenModel)
Reword = Callable[[str], str]


def _with(part: Part, reword: Reword, *texts: str, **subparts: Any) -> Part:
    """Return a copy with the fields `texts` reworded. It keeps the fingerprint, because no result changes."""
    translation = copy(part)
    changes = {name: reword(getattr(part, name)) for name in texts} | subparts
    vars(translation).update(frozen(changes), fingerprint=part.fingerprint)
    return translation


def reworded_preset(preset: Preset, reword: Reword) -> Preset:
    return _with(preset, reword, "name", "note", "group", "source", "scaling")


def _reworded(case: Case, reword: Reword) -> Case:
    """Return the case in other words. Statistics, fleets and fits are translated later, where they are shown."""
    surveys = {name: _with(series, reword, "name") for name, series in case.monitoring.surveys.items()}
    return _with(
        case,
        reword,
        *("title", "stock_name", "summary", "citation", "notice", "history_note"),
        units=_with(case.units, reword, "mass", "numbers", "spawners"),
        monitoring=_with(case.monitoring, reword, surveys=surveys),
        oms={
            name: _with(om, reword, "name", "assumes", "purpose", "not_validated")
            for name, om in case.oms.items()
        },
        cmps={name: reworded_preset(preset, reword) for name, preset in case.cmps.items()},
        labels={name: reword(label) for name, label in case.labels.items()},
        noise_runs={reword(name): run for name, run in case.noise_runs.items()},
        inputs=tuple(_with(entry, reword, "name", "source") for entry in case.inputs),
    )


def texts_of(case: Case) -> list[str]:
    """Return every text of the case that can be translated, without repeats."""
    texts: list[str] = []

    def collect(text: str) -> str:
        texts.append(text)
        return text

    _reworded(case, collect)
    for statistic in case.statistics:
        texts += [statistic.label, statistic.objective, statistic.caution]
    texts += [fleet.name for om in case.oms.values() for fleet in om.tac_fleet.catch_parts.values()]
    return [text for text in dict.fromkeys(texts) if text]


@lru_cache(maxsize=128)
def _translated(case: Case, language: str) -> Case:
    # The package's translations are not used for a case that a user wrote, whose words may mean other things.
    uses_package_text = any(case_text(text) != text for text in (case.summary, case.notice))
    translation = _reworded(
        case, case.words if uses_package_text else lambda text: case.own_words(text) or text
    )
    translation._language = language
    return translation


def translated(case: Case) -> Case:
    """Return the case in the current language."""
    return (
        case
        if current_language.get() == ENGLISH and ENGLISH not in case.translations
        else _translated(case, current_language.get())
    )
