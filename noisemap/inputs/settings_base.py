"""The base of every table in the project file, and its errors in plain words."""

import difflib
import typing
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator

from noisemap.messages.findings import InputError

T = TypeVar("T")


class SettingsTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True)

    @field_validator("*", mode="before")
    @classmethod
    def _choice_as_typed(cls, value: Any, info: ValidationInfo) -> Any:
        """A choice may be typed in capitals, or in full-width letters."""
        if not isinstance(value, str):
            return value
        choices = _choices(cls.model_fields[str(info.field_name)].annotation)
        return choices.get(unicodedata.normalize("NFKC", value).strip().casefold(), value)


def _choices(annotation: Any) -> dict[str, str]:
    if typing.get_origin(annotation) is typing.Literal:
        return {choice.casefold(): choice for choice in typing.get_args(annotation) if isinstance(choice, str)}
    return {key: choice for part in typing.get_args(annotation) for key, choice in _choices(part).items()}


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that names the nearest known word, or else all of them."""
    known = list(known)
    nearest = difflib.get_close_matches(word.lower(), known, n=1)
    return f'Did you mean "{nearest[0]}"?' if nearest else f"Use one of: {', '.join(known)}."


def lookup(name: str, known: Mapping[str, T], noun: str) -> T:
    """Return an entry, or raise InputError with the nearest name."""
    if name not in known:
        advice = suggestion(str(name), list(known)[:200]) if known else "The project has none."
        raise InputError(f'There is no {noun} "{name}". {advice}')
    return known[name]


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, typing.get_args(annotation))), None)


def _keys_at(model: type[BaseModel], path: Iterable[str]) -> list[str]:
    for key in path:
        if key in model.model_fields:
            model = _section_in(model.model_fields[key].annotation) or model
    return list(model.model_fields)


def validation_problems(error: ValidationError, model: type[BaseModel]) -> list[str]:
    """Return one sentence per fault, each starting with its dotted key."""
    sentences = []
    for fault in error.errors():
        path = [str(part) for part in fault["loc"] if not isinstance(part, int)]
        key, advice = ".".join(path), fault["msg"].removeprefix("Value error, ").rstrip(".")
        if fault["type"] == "extra_forbidden":
            homes = [name for name in model.model_fields if path[-1] in _keys_at(model, [name])]
            if path[-1] in model.model_fields:
                advice = "Move it to the top of the file, above the first [table]."
            elif homes:
                advice = f"Move it under [{homes[0]}]."
            else:
                advice = suggestion(path[-1], _keys_at(model, path[:-1]))
            sentences.append(f"{key} is not a known key. {advice}")
        elif fault["type"] == "missing":
            sentences.append(f"{key} is missing. Add it.")
        elif fault["type"] == "value_error":
            sentences.append(f"{key}: {advice}." if key else f"{advice}.")
        else:
            advice = "It should be a [table]" if fault["type"] == "model_type" else advice.replace("Input", "It")
            sentences.append(f"{key} is {fault['input']!r}. {advice}.")
    return sentences
