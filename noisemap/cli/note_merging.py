"""Fewer lines of notes on screen, so that the warnings stand out. The summary keeps them all."""

import re
from collections.abc import Iterable
from dataclasses import replace

from noisemap.messages.findings import Note

_SCENARIO = re.compile(r"\((\w[\w\- ]*)\) ")
_COUNT = re.compile(
    r"(?<![\w.,])\d[\d,]* ((?:\w+ )?(?:track|road|line|train|feature|receiver|level|total|building|source|point))s?\b"
)


def without_idle_spread(notes: Iterable[Note]) -> list[Note]:
    """Leave out the even spread of traffic, unless a level rests on it."""
    notes = list(notes)
    matters = any(note.code == "other_hours" for note in notes)
    return [note for note in notes if matters or note.code != "even_spread"]


def merged_across_scenarios(notes: Iterable[Note]) -> list[Note]:
    """Return one note for those that differ only in their scenario and their counts."""
    alike: dict[tuple[str, str, str], list[tuple[str, str, Note]]] = {}
    for note in notes:
        named = _SCENARIO.match(note.message)
        text = note.message[named.end() :] if named else note.message
        counts = ", ".join(count[0] for count in _COUNT.finditer(text))
        key = note.kind, note.code, _COUNT.sub(r"\1", text)
        alike.setdefault(key, []).append((named[1] if named else "base", counts, note))
    merged = []
    for (_, _, first), *rest in alike.values():
        others = ", ".join(f"{scenario} ({counts})" if counts else scenario for scenario, counts, _ in rest)
        merged.append(replace(first, message=f"{first.message} Also in {others}.") if rest else first)
    return merged
