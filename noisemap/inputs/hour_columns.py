"""Which hour a column of the table of services stands for, however its heading is written."""

import re
import unicodedata
from collections.abc import Iterable

from noisemap.inputs.schema import HOUR_COLUMNS
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message

_CLOCK = r"(?:h|hr|hour)?[ _]*(\d{1,2})(?::00){0,2} ?(?:時台?|h)?"
_HOUR = re.compile(rf"{_CLOCK}(?: ?[-–~〜] ?{_CLOCK})?")
_HOUR_WORDS = re.compile(r"trains?|hours?|hrs?|from|to|[ap]\.?m|[ht]|午[前後]|[時台分半]|[\W_]")


def _plain(column: object) -> str:
    return unicodedata.normalize("NFKC", str(column)).strip().casefold()


def looks_like_hour(column: object) -> bool:
    return _HOUR_WORDS.sub("", _plain(column)).isdigit()


def hour_names(columns: Iterable[str], label: str, findings: Findings) -> dict[str, str]:
    """Return the field that each heading such as h5, 5時, 05:00 or 5-6 stands for."""
    found: dict[str, str] = {}
    for column in columns:
        match = _HOUR.fullmatch(_plain(column))
        # Hour 24 stays unread: it follows midnight in a timetable, but precedes it where hours count from 1.
        if not match or (hour := int(match[1])) >= 24 or (match[2] and (int(match[2]) - hour) % 24 != 1):
            continue
        if twins := [other for other, name in found.items() if name == HOUR_COLUMNS[hour]]:
            findings.error(Message("traffic.same_hour", label=label, twins=twins[0], column=column))
        else:
            found[column] = HOUR_COLUMNS[hour]
    return found
