"""The report's words in one language."""

import functools
import re
import tomllib
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

from noisemap.assessment.standards import Standard
from noisemap.inputs.project import BASE
from noisemap.inputs.settings import Settings
from noisemap.messages.findings import Note
from noisemap.messages.text import Message, Text, term, translated

LANGUAGES = ("en", "ja")


@functools.cache
def _load(name: str) -> dict[str, Any]:
    return tomllib.loads((files(__package__) / name).read_text(encoding="utf-8"))


@functools.cache
def _sentence(pattern: str) -> re.Pattern[str]:
    marks = {"#": r"(\d[\d,]*(?:\.\d+)?)", "*": "(.+?)", "(s)": "s?"}
    parts = re.split(r"(#|\*|\(s\))", pattern)
    return re.compile("".join(marks.get(part) or re.escape(part) for part in parts), re.DOTALL)


class Words:
    """Looks up words.toml, where each entry is a pair of English and Japanese."""

    def __init__(self, settings: Settings, standards: Sequence[Standard] = ()) -> None:
        self._titles = {standard.name: f"「{standard.title.ja}」" for standard in standards}
        self.language = settings.report.language
        self._labels = settings.map.scenario_labels

    def __call__(self, key: str, **values: Any) -> str:
        return Message(f"report.{key}", **values).text(self.language)

    def text(self, words: Text) -> str:
        return str(translated(words, self.language))

    def term(self, english: str) -> str:
        """Return a verdict, a reason or another fixed word of the data files."""
        return self.text(term(english))

    def scenario(self, name: str) -> str:
        label = self._labels.get(name) or (self("base") if name == BASE else name)
        return label if isinstance(label, str) else label.get(self.language) or next(iter(label.values()))

    def joined(self, names: list[str]) -> str:
        return self("comma").join(names)

    def note(self, note: Note) -> tuple[str, str]:
        """Return a note in this language, and its English original where only its gist can be given."""
        if self.language == "en":
            return note.message, ""
        japanese = _load("notes_ja.toml")
        for pattern, text in japanese["whole"]:
            if found := _sentence(pattern).fullmatch(note.message):
                return text.format(*(self._fragment(part) for part in found.groups())), ""
        return japanese["gist"].get(note.code) or japanese["gist"][note.kind], note.message

    def _fragment(self, text: str) -> str:
        """Translate a fixed phrase, or the fixed words in a list of features."""
        fragments = _load("notes_ja.toml")["fragments"] | self._titles
        if known := fragments.get(text) or fragments.get(text.removesuffix("s")):
            return str(known)
        text = re.sub(r"^0(?=\d$)", "", text)  # an hour
        text = re.sub(r"; and ([\d,]+) more$", r" ほか\1件", self.term(text))
        text = re.sub(r"\bthe (\w+) frame\b", lambda found: f"{self.term(found[1])}データ", text)
        return re.sub(r", feature (\d+)", r" の地物\1", text).replace("; ", "、")
