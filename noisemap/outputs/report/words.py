"""The report's words in one language."""

from typing import Any

from noisemap.inputs.project import BASE
from noisemap.inputs.settings import Settings
from noisemap.messages.text import Message, Text, term, translated


class Words:
    def __init__(self, settings: Settings) -> None:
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
        return self.text(self._labels.get(name) or (self("base") if name == BASE else name))

    def joined(self, names: list[str]) -> str:
        return self("comma").join(names)
