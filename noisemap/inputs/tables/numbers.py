"""Numbers as people type them: full-width digits, either decimal mark, thousands marks and units."""

import math
import re
import unicodedata
from collections.abc import Iterable

from noisemap.messages.text import Message, sentences

UNSURE = "?"  # a decimal mark for sheets in which even "1.234" could be a thousand and more


def _spelt(factor: float, spellings: str) -> dict[str, float]:
    return dict.fromkeys(spellings.split(), factor)


# Spellings are in lower case without spaces, each with its factor to the unit.
UNITS: dict[str | None, dict[str, float]] = {
    "km/h": _spelt(1, "km/h kmh kph km/hr km/時 キロ") | _spelt(1.609344, "mph mi/h") | _spelt(3.6, "m/s m/秒"),
    "m": _spelt(1, "m metre metres meter meters メートル")
    | _spelt(0.3048, "ft feet foot '")
    | {"km": 1000, "cm": 0.01, "mm": 0.001},
    "dB": _spelt(1, "db dba db(a) db[a] デシベル ホン"),
    "%": _spelt(1, "% pct percent パーセント"),
    "s": _spelt(1, "s sec secs second seconds 秒") | _spelt(60, "min minutes 分") | {"ms": 0.001},
    "degC": _spelt(1, "°c c degc 度"),
    "kg": {"kg": 1, "t": 1000},
    "t/cm": _spelt(1, "t/cm tf/cm") | _spelt(1 / 0.980665, "mn/m kn/mm"),
    None: _spelt(
        1,
        "本 両 両編成 台 階 階建 階建て 人 戸 世帯 車線 回 機 個 件 f train trains car cars vehicle vehicles veh "
        "floor floors storey storeys stories lane lanes people persons dwellings",
    ),
}

_NUMBER = re.compile(r"([+-]?) ?([0-9](?:[0-9.,]|[ '’](?=[0-9]))*|[.,][0-9]+)(e[+-]?[0-9]+)? ?(.*)", re.DOTALL)
# 1+080, K1+080, 1k080m and 1k080m50. With two digits, as in 10+80, it may count in hundreds of feet, and is refused.
_CHAINAGE = re.compile(r"(-?)(?:km? ?)?(\d+) ?(?:\+|km? ?\+?) ?(\d{3})(?:[.,m](\d+))? ?m?")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_MINUS = str.maketrans("−–‐", "---")


class NotANumberError(ValueError):
    """The text is no number at all."""


class AmbiguousNumberError(ValueError):
    """The number's one mark could be a decimal mark or a thousands mark."""


def parse_number(text: str, *, unit: str | None = None, decimal: str | None = None) -> float:
    """Return the number in `text`, converted to `unit` (None for a count).

    `decimal` is the decimal mark, where known. It decides only the form "1,234" or "1.234"; without it a point is a
    decimal mark and a comma is ambiguous. A ValueError gives the reason and the remedy, as whole sentences.
    """
    if unit == "m" and (station := _CHAINAGE.fullmatch(_fold(text))):
        return float(f"{station[1]}{station[2]}{station[3]}.{station[4] or 0}")
    match = _NUMBER.fullmatch(_fold(text))
    if not match:
        raise NotANumberError(_ask_for(unit))
    sign, digits, exponent, suffix = match.groups("")
    factor = UNITS[unit].get(suffix.replace(" ", "")) if suffix else 1
    plain = _without_marks(digits, decimal)
    if plain is None or factor is None:
        foreign = plain is not None and is_unit(suffix)
        raise (
            ValueError(sentences(Message("table.foreign_unit"), _ask_for(unit)))
            if foreign
            else NotANumberError(_ask_for(unit))
        )
    value = float(sign + plain + exponent) * factor
    if not math.isfinite(value):
        raise NotANumberError(_ask_for(unit))
    return value


def is_unit(text: str) -> bool:
    """Return whether the text spells any unit known here."""
    spelling = _fold(text).replace(" ", "")
    return any(spelling in spellings for spellings in UNITS.values())


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the marks that some cell uses beyond doubt as a decimal mark."""
    marks = set()
    for cell in cells:
        match = _NUMBER.fullmatch(_fold(cell))
        if match and not _EITHER.fullmatch(match[2]) and "." in (_without_marks(match[2], None) or ""):
            marks.add(max(".,", key=match[2].rfind))
    return marks


def _fold(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_MINUS).strip().lower()


def _ask_for(unit: str | None) -> str:
    return Message("table.give_number_in", unit=unit) if unit else Message("table.give_plain_number")


def _without_marks(digits: str, decimal: str | None) -> str | None:
    """Return the digits as Python spells them, or None if their marks make no number."""
    if _EITHER.fullmatch(digits):
        mark = digits[-4]
        whole, fraction = digits.split(mark)
        if decimal == UNSURE or (decimal is None and mark == ","):
            raise AmbiguousNumberError(Message("table.ambiguous_number", whole=whole, fraction=fraction, digits=digits))
        return f"{whole}.{fraction}" if mark == (decimal or ".") else whole + fraction
    for mark, others in ((".", ", '’"), (",", ". '’")):
        grouped = rf"[1-9][0-9]{{0,2}}([{others}])[0-9]{{3}}(?:\2[0-9]{{3}})*"
        if match := re.fullmatch(rf"([0-9]*|{grouped})(?:[{mark}]([0-9]*))?", digits):
            return re.sub(r"\D", "", match[1]) + (f".{match[3]}" if match[3] else "")
    return None
