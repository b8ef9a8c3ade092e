"""A case in another language. Only its words differ, so it shares every cached result with the original."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

from ..languages import ENGLISH, spoken
from ..wording import case_text
from .base import FrozenModel
from .case import Case, Preset

D = TypeVar("D", bound=FrozenModel)
Reword = Callable[[str], str]


def _with(part: D, reword: Reword, *fields: str, **others: Any) -> D:
    """The copy keeps the original's fingerprint."""
    hash(part)  # works it out, so that there is one to copy
    return part.model_copy(update={name: reword(getattr(part, name)) for name in fields} | others)


def reworded_preset(preset: Preset, reword: Reword) -> Preset:
    return _with(preset, reword, "name", "note", "group", "source", "scaling")


def _reworded(case: Case, reword: Reword) -> Case:
    """Statistics, fleets and fits keep their English, and are translated where they are shown."""
    surveys = {name: _with(each, reword, "name") for name, each in case.monitoring.surveys.items()}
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
        inputs=tuple(_with(each, reword, "name", "source") for each in case.inputs),
    )


def texts_of(case: Case) -> list[str]:
    """All that can be translated, each once."""
    texts: list[str] = []

    def note(text: str) -> str:
        texts.append(text)
        return text

    _reworded(case, note)
    texts += [text for each in case.statistics for text in (each.label, each.objective, each.caution)]
    texts += [fleet.name for om in case.oms.values() for fleet in om.stock.fleets.values()]
    return [text for text in dict.fromkeys(texts) if text]


@lru_cache(maxsize=128)
def _translated(case: Case, language: str) -> Case:
    # A case that was written from scratch may use our words for things of its own.
    began_as_ours = any(case_text(text) != text for text in (case.summary, case.notice))
    copy = _reworded(case, case.words if began_as_ours else lambda text: case.own_words(text) or text)
    copy._language = language
    return copy


def translated(case: Case) -> Case:
    """In the language that is being spoken."""
    return (
        case
        if spoken.get() == ENGLISH and ENGLISH not in case.translations
        else _translated(case, spoken.get())
    )
