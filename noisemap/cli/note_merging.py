"""Fewer lines of notes on screen, so that the warnings stand out. The summary keeps them all."""

from collections.abc import Iterable
from dataclasses import replace

from noisemap.messages.findings import Note
from noisemap.messages.text import Message, listed


def without_idle_spread(notes: Iterable[Note]) -> list[Note]:
    """Leave out the even spread of traffic, unless a level rests on it."""
    notes = list(notes)
    matters = any(note.code == "other_hours" for note in notes)
    return [note for note in notes if matters or note.code != "even_spread"]


def merged_across_scenarios(notes: Iterable[Note]) -> list[Note]:
    """Return one note for those that differ only in their scenario and their count."""
    alike: dict[tuple[str, ...], list[Note]] = {}
    for note in notes:
        message = note.message.params["note"] if _scenario(note) else note.message
        params = (str(value) for name, value in message.params.items() if name != "count")
        alike.setdefault((note.kind, note.code, message.key, *params), []).append(note)
    merged = []
    for first, *rest in alike.values():
        if others := [note for note in rest if _scenario(note)]:
            first = replace(
                first, message=Message("command.also_in", note=first.message, others=listed(map(_with_count, others)))
            )
        merged += [first, *(note for note in rest if not _scenario(note))]
    return merged


def _scenario(note: Note) -> str:
    return note.message.params["scenario"] if note.message.key == "common.in_scenario" else ""


def _with_count(note: Note) -> str:
    params = note.message.params["note"].params
    if "count" not in params:
        return _scenario(note)
    count = params["count"]
    shown = Message("common.count_of", count=count, noun=params["noun"]) if "noun" in params else f"{count:,}"
    return Message("common.named", what=_scenario(note), name=shown)
