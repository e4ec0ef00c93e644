"""A message is a key and its parameters. Each language has a folder here, with one template for each key.

The key "terrain.gaps" is the entry `gaps` of terrain.toml. A template is a Python format string, with one addition:
`{count:track|tracks}` gives the first word where the count is 1, and else the second.
"""

import string
import tomllib
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, Self

FOLDER = Path(__file__).parent
ENGLISH = "en"
LANGUAGES = (ENGLISH, *sorted({file.parent.name for file in FOLDER.glob("*/*.toml")} - {ENGLISH}))


@cache
def templates(language: str, topic: str) -> dict[str, str]:
    return tomllib.loads((FOLDER / language / f"{topic}.toml").read_text(encoding="utf-8"))


def template(language: str, key: str) -> str:
    topic, _, name = key.partition(".")
    return templates(language, topic)[name]


class _Formatter(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> Any:
        one, is_plural, many = format_spec.partition("|")
        return (one if value == 1 else many) if is_plural else format(value, format_spec)


def _rendered(key: str, params: Mapping[str, Any], language: str) -> str:
    text, values = template(language, key), {name: translated(value, language) for name, value in params.items()}
    return _Formatter().vformat(text, (), values) if "|" in text else text.format_map(values)


class Message(str):
    """As a string it is the English text, so programs can print and compare it. `text` gives any language."""

    __slots__ = ("key", "params")
    key: str
    params: dict[str, Any]

    def __new__(cls, key: str, /, **params: Any) -> Self:
        message = super().__new__(cls, _rendered(key, params, ENGLISH))
        message.key, message.params = key, params
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return (self.key,), self.params

    def text(self, language: str) -> str:
        return _rendered(self.key, self.params, language)


class Joined(Message):
    """Several texts in a row. Its key names what stands between them."""

    def __new__(cls, key: str, /, parts: Iterable[object]) -> Self:
        kept = tuple(part for part in parts if part != "")
        message = str.__new__(cls, template(ENGLISH, key).join(map(str, kept)))
        message.key, message.params = key, {"parts": kept}
        return message

    def text(self, language: str) -> str:
        parts = (str(translated(part, language)) for part in self.params["parts"])
        return template(language, self.key).join(parts)


# A message, words by language, or one string for all languages. The last two come from outside the package.
Text = str | Mapping[str, str]


def translated(value: Any, language: str) -> Any:
    """Return a `Text`, or an error that holds one, in a language. Anything else is returned as it is."""
    if isinstance(value, Exception) and value.args and all(isinstance(each, Message) for each in value.args):
        value = sentences(*value.args)
    if isinstance(value, Message):
        return str(value) if language == ENGLISH else value.text(language)
    if isinstance(value, Mapping) and set(value) <= set(LANGUAGES):
        return value.get(language) or value.get(ENGLISH) or next(iter(value.values()), "")
    return value


def sentences(*parts: str) -> Message:
    """Join sentences, leaving out the empty ones."""
    return Joined("common.between_sentences", parts)


def listed(items: Iterable[object]) -> Message:
    """Join with commas."""
    return Joined("common.comma", items)


def either(items: Iterable[object]) -> Message:
    return Joined("common.or", items)


def both(items: Iterable[object]) -> Message:
    return Joined("common.and", items)


def some(names: Iterable[str], most: int = 3) -> Message:
    """Return the first few names, and how many more there are."""
    names = list(names)
    first = Joined("common.semicolon", names[:most])
    return Message("common.and_more", names=first, count=len(names) - most) if len(names) > most else first


def term(value: str) -> str:
    """Return a fixed word of the data files, such as a verdict or a structure, or else the user's own word."""
    known = not isinstance(value, Message) and value in templates(ENGLISH, "term")
    return Message(f"term.{value}") if known else value
