"""The base of every table in the project file, and its errors in plain words."""

import difflib
import re
import typing
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator

from noisemap.messages.findings import InputError
from noisemap.messages.text import (
    ENGLISH,
    LANGUAGES,
    Message,
    either,
    listed,
    templates,
    term,
)

T = TypeVar("T")
if typing.TYPE_CHECKING:
    Language: typing.TypeAlias = str
    ReadersLanguage: typing.TypeAlias = str
else:
    Language = typing.Literal[LANGUAGES]
    ReadersLanguage = typing.Literal[("auto", *LANGUAGES)]

# Pydantic's kinds of fault, where several share one remedy.
REMEDIES = {
    **dict.fromkeys(("float_type", "float_parsing"), "number"),
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float"), "integer"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "flag"),
    **dict.fromkeys(("list_type", "tuple_type"), "list"),
    **dict.fromkeys(("model_type", "dict_type"), "table"),
    **dict.fromkeys(("string_type", "path_type"), "text"),
}


class SettingsTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True)

    @field_validator("*", mode="before")
    @classmethod
    def _choice_as_typed(cls, value: Any, info: ValidationInfo) -> Any:
        """A choice may be typed in capitals, or in full-width letters."""
        if not isinstance(value, str):
            return value
        choices = _choices(cls.model_fields[str(info.field_name)].annotation)
        return choices.get(folded(value), value)


def folded(choice: str) -> str:
    return unicodedata.normalize("NFKC", choice).strip().casefold()


def _choices(annotation: Any) -> dict[str, str]:
    if typing.get_origin(annotation) is typing.Literal:
        return {choice.casefold(): choice for choice in typing.get_args(annotation) if isinstance(choice, str)}
    return {key: choice for part in typing.get_args(annotation) for key, choice in _choices(part).items()}


def suggestion(word: str, known: Iterable[str]) -> Message:
    """Return a sentence that names the nearest known word, or else all of them."""
    known = list(known)
    nearest = difflib.get_close_matches(word.lower(), known, n=1)
    return (
        Message("common.did_you_mean", nearest=nearest[0])
        if nearest
        else Message("common.use_one_of", names=listed(known))
    )


def lookup(name: str, known: Mapping[str, T], noun: str) -> T:
    """Return an entry, or raise InputError with the nearest name."""
    if name not in known:
        advice = suggestion(str(name), list(known)[:200]) if known else Message("common.project_has_none")
        raise InputError(Message("common.there_is_no", noun=term(noun), name=name, advice=advice))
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


def validation_problems(error: ValidationError, model: type[BaseModel], table: str = "") -> list[Message]:
    """Return one sentence per fault, each starting with its dotted key. `table` is the key of the model itself."""
    problems = []
    for fault in error.errors():
        path = [str(part) for part in fault["loc"] if not isinstance(part, int) and "[" not in part]
        key, context = ".".join(filter(None, [table, *path])), fault.get("ctx", {})
        if fault["type"] == "extra_forbidden":
            problems.append(Message("project.unknown_key", key=key, advice=_proper_place(path, model)))
        elif fault["type"] == "missing":
            problems.append(Message("project.key_missing", key=key))
        elif fault["type"] == "value_error":
            advice = context["error"].args[0]
            problems.append(
                Message("project.key_fault", key=key, advice=advice) if key else Message("project.fault", advice=advice)
            )
        else:
            problems.append(
                Message(
                    "project.bad_value",
                    key=key,
                    input=repr(fault["input"]),
                    advice=_remedy(fault["type"], context, fault["msg"]),
                )
            )
    return problems


def _proper_place(path: list[str], model: type[BaseModel]) -> Message:
    if path[-1] in model.model_fields:
        return Message("project.move_to_top")
    if homes := [name for name in model.model_fields if path[-1] in _keys_at(model, [name])]:
        return Message("project.move_under", homes=homes[0])
    return suggestion(path[-1], _keys_at(model, path[:-1]))


def _remedy(kind: str, context: Mapping[str, Any], pydantics_own: str) -> str:
    kind = REMEDIES.get(kind, kind)
    if kind == "literal_error":
        context = {"expected": either(re.findall(r"'[^']*'|[\d.]+", context["expected"]))}
    if kind not in templates(ENGLISH, "remedy"):
        return pydantics_own
    return Message(
        f"remedy.{kind}",
        **{name: f"{value:.10g}" if isinstance(value, float) else value for name, value in context.items()},
    )
