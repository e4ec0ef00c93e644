"""Dates and times as meters and spreadsheets spell them."""

import datetime
import re
import unicodedata
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from noisemap.acoustics.levels import DAY_S
from noisemap.arrays import FloatArray, IntArray
from noisemap.inputs.tables.table import Table
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, sentences

DateOrder = Literal["day-first", "month-first", "year-first"]


class Clock(NamedTuple):
    """The zone that all times are put into."""

    zone: str
    offset_s: int
    changes: bool = False  # to or from summer time


MAX_OFFSET_H = 14
EPOCH = datetime.date(1970, 1, 1)
SERIAL_OF_EPOCH = 25_569
SERIALS = (20_000, 80_000)  # 1954 to 2119
ERAS = {"令和": 2018, "r": 2018, "平成": 1988, "h": 1988, "昭和": 1925, "s": 1925}
NAMED_MONTHS = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%Y %b %d", "%d %b %y", "%a %d %b %Y")
ZONES_H = {"z": 0, "utc": 0, "gmt": 0, "jst": 9}
REMEDY = Message("table.write_time_like")

_ISO = re.compile(r"\d{4}[-/]\d\d[-/]\d\d[ T]\d\d:\d\d:\d\d(\.\d+)?")
_STAMP = re.compile(
    r"(?P<date>.*?)[ ,t_]*(?P<before>午前|午後)? ?(?<![\d:])(?P<h>\d{1,2})[:時](?P<m>\d{1,2})"
    r"(?:[:分](?P<s>\d{1,2}(?:[.,]\d+)?)秒?|分)? ?(?P<after>[ap]\.?m\.?)? ?(?P<zone>z|utc|gmt|jst|[+-]\d\d(?::?\d\d)?)?"
)
_NO_DATE = re.compile(r"^(?:1899|1900)[-/]\d+[-/]\d+[ T]")
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")
_THREE = re.compile(r"(\d+) ?([-/.年]) ?(\d+) ?[-/.月] ?(\d+)[日.]?")


class TimeReader:
    """Reads the `time` column, and `date` if there is one, from the chunks of a sheet.

    Dates are settled only at the end, because one 13 anywhere tells the day from the month.
    """

    def __init__(self, order: DateOrder | None, findings: Findings, clock: Clock | None = None) -> None:
        self.order, self.findings = order, findings
        self.dated = True
        self._dates: dict[str, tuple[int, str]] = {}  # each spelling's code, and where it first stands
        self.clock, self._no_date = clock, ""
        self._offsets_s: set[int] = set()
        self._codes: list[IntArray] = []
        self._seconds: list[FloatArray] = []

    def add(self, table: Table) -> None:
        cells = table.text("time")
        if "date" in table.names:
            # Access and Excel put one such date before a time alone. Any other counts days, and is kept.
            self._no_date = self._no_date or next((found[0] for found in map(_NO_DATE.match, cells[:1]) if found), "")
            if all(cell.startswith(self._no_date) for cell in cells if cell):
                cells = [cell.removeprefix(self._no_date) for cell in cells]
            pairs = list(zip(table.text("date"), cells, strict=True))
            if (index := next((at for at, pair in enumerate(pairs) if _dates_differ(*pair)), None)) is not None:
                self.findings.note("warning", "two_dates", Message("table.two_dates", where=table.where(index)))
            cells = [_joined(*pair) for pair in pairs]
        codes, seconds = np.zeros(len(cells), dtype=np.int32), _iso_seconds(cells)
        if seconds is None:
            seconds = np.full(len(cells), np.nan)
            for index, cell in enumerate(cells):
                try:
                    codes[index], seconds[index] = self._split(cell, table, index)
                except InputError:
                    raise
                except ValueError:
                    fault = f'"{cell}"' if cell else Message("table.empty_time")
                    remedy = (
                        sentences(REMEDY, Message("table.head_elapsed")) if re.fullmatch(r"[\d.,]+", cell) else REMEDY
                    )
                    self.findings.error(
                        Message("layer.bad_cell", where=table.where(index), field="time", cell=fault, remedy=remedy)
                    )
        self._codes.append(codes)
        self._seconds.append(seconds)

    def finish(self) -> FloatArray:
        """Return seconds since 1970 on the sheet's own clock. Without dates they count from the first midnight."""
        self.findings.raise_errors()
        codes, seconds = np.concatenate(self._codes), np.concatenate(self._seconds)
        if "" in self._dates:
            code, where = self._dates[""]
            if (codes != code).any():
                raise InputError(Message("table.time_without_date", where=where))
            self.dated = False
            return np.asarray(seconds + DAY_S * np.cumsum(np.diff(seconds, prepend=seconds[0]) < -DAY_S / 2))
        order = self.order or _evident_order(list(self._dates))
        days = [0] + [_day_number(text, order, where) for text, (_, where) in self._dates.items()]
        return np.asarray(seconds + DAY_S * np.array(days)[codes])

    def _split(self, cell: str, table: Table, index: int) -> tuple[int, float]:
        text = _folded(cell)
        if _SERIAL.fullmatch(text) and SERIALS[0] < (serial := float(text.replace(",", "."))) < SERIALS[1]:
            return 0, round((serial - SERIAL_OF_EPOCH) * DAY_S, 3)
        match = _STAMP.fullmatch(text)
        if not match:
            raise ValueError(cell)
        hour, minute, second = int(match["h"]), int(match["m"]), float((match["s"] or "0").replace(",", "."))
        half = match["before"] or match["after"]
        if hour > (12 if half else 29) or minute > 59 or second >= 60:  # timetables run on to 25:30
            raise ValueError(cell)
        if half:
            hour = hour % 12 + 12 * (half == "午後" or half[0] == "p")
        shift_s = self._onto_first_clock_s(match["zone"], table, index) if _has_zone(match) else 0
        if match["date"] not in self._dates:
            self._dates[match["date"]] = len(self._dates) + 1, table.where(index)
        return self._dates[match["date"]][0], 3600 * hour + 60 * minute + second + shift_s

    def _onto_first_clock_s(self, zone: str, table: Table, index: int) -> int:
        """Day and night follow the wall clock, so summer time stays as written. Another zone goes onto the first."""
        offset_s = _offset_s(zone)
        if abs(offset_s) > MAX_OFFSET_H * 3600 or offset_s % 900:
            raise ValueError(zone)
        if not offset_s and not self.clock:
            self.findings.note("warning", "times_in_utc", Message("table.times_in_utc", label=table.label))
        first, first_s, changes = self.clock or Clock(zone, offset_s)
        summer = abs(offset_s - first_s) <= 3600
        self.clock = Clock(first, first_s, changes or (summer and offset_s != first_s))
        if changes and not summer:
            raise InputError(Message("table.zone_and_summer_time", where=table.where(index), zone=zone.upper()))
        if offset_s != first_s and offset_s not in self._offsets_s:
            key = "table.summer_time" if summer else "table.clock_changes"
            message = Message(key, where=table.where(index), zone=zone.upper(), first=first.upper())
            self.findings.note("warning", "clock_changes", message)
        self._offsets_s.add(offset_s)
        if len(self._offsets_s) > 2:  # winter and summer time
            raise InputError(Message("table.many_zones", where=table.where(index)))
        return 0 if summer else first_s - offset_s


def parse_time(text: str, label: str, order: DateOrder | None = None) -> tuple[float, bool]:
    """Return one time as `TimeReader` would, and whether it has a date."""
    reader = TimeReader(order, Findings())
    reader.add(Table(label, {"time": [text]}, [0]))
    return float(reader.finish()[0]), reader.dated


def format_times(seconds: FloatArray, *, dated: bool) -> list[str]:
    """Return times to the second, with their dates if they have any."""
    stamps = np.datetime_as_string(np.round(seconds).astype("datetime64[s]"))
    return [str(stamp).replace("T", " ")[0 if dated else 11 :] for stamp in stamps]


def _folded(cell: str) -> str:
    return (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).lower()


def _has_zone(stamp: re.Match[str]) -> bool:
    """In 07:00-07:10, the second half is the end of a span. A negative offset follows a date and seconds."""
    if not stamp["zone"] or stamp["zone"][0] != "-":
        return bool(stamp["zone"])
    return bool(stamp["date"] and stamp["s"]) and _offset_s(stamp["zone"]) % 900 == 0


def _offset_s(zone: str) -> int:
    """Return how far a zone's clock is ahead of UTC."""
    if zone[0] not in "+-":
        return ZONES_H[zone] * 3600
    return int(f"{zone[0]}1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:].lstrip(":") or 0))


def _own_date(time: str) -> str:
    stamp = _STAMP.fullmatch(_folded(time))
    return stamp["date"] if stamp else ""


def _dates_differ(date: str, time: str) -> bool:
    """Two spellings of one date count as different too, which costs only a warning."""
    own, beside = (re.findall(r"[1-9]\d*|[a-z]+", each) for each in (_own_date(time), _folded(date)))
    return bool(own and beside) and own != beside


def _joined(date: str, time: str) -> str:
    if not time or _own_date(time) or (len(time) > 15 and _SERIAL.fullmatch(time)):
        return time
    if re.fullmatch(r"0[.,]\d+|0", time):  # a spreadsheet's fraction of a day
        minutes, seconds = divmod(round(float(time.replace(",", ".")) * DAY_S, 3), 60)
        time = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return f"{date.removesuffix(' 00:00:00')} {time}"


def _iso_seconds(cells: Sequence[str]) -> FloatArray | None:
    """The fast way for the usual log: every cell year first, and of one width."""
    if not cells or not _ISO.fullmatch(cells[0]) or len(set(map(len, cells))) > 1:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            stamps = pd.to_datetime(cells, format="ISO8601")
    except (ValueError, Warning):
        return None
    return None if stamps.tz else np.asarray(stamps.to_numpy("datetime64[us]").astype(np.int64) / 1e6)


def _evident_order(spellings: Sequence[str]) -> DateOrder | None:
    for text in spellings:
        if (match := _THREE.fullmatch(text)) and len(match[4]) == 4:
            if int(match[1]) > 12 or match[2] == ".":
                return "day-first"
            if int(match[3]) > 12:
                return "month-first"
    return None


def _day_number(spelling: str, order: DateOrder | None, where: str) -> int:
    text = re.sub(r" ?\(.\)$", "", spelling.replace("元年", "1年"))  # a Japanese weekday
    text = re.sub(rf"^({'|'.join(ERAS)}) ?(\d+)", lambda era: str(ERAS[era[1]] + int(era[2])), text)
    if _SERIAL.fullmatch(text):
        return int(text[:5]) - SERIAL_OF_EPOCH
    try:
        return (_date(text, order, where) - EPOCH).days
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(
            Message(
                "table.not_a_date",
                where=where,
                spelling=spelling,
                order=Message("table.written_in_order", order=order) if order else "",
                remedy=REMEDY,
            )
        ) from None


def _date(text: str, order: DateOrder | None, where: str) -> datetime.date:
    match = _THREE.fullmatch(text)
    if not match:
        words = " ".join(re.findall(r"[a-z]+|\d+", text))
        for pattern in ("%Y%m%d",) if re.fullmatch(r"\d{8}", text) else NAMED_MONTHS:
            with suppress(ValueError):
                return datetime.datetime.strptime(words, pattern).date()
        raise ValueError(text)
    a, b, c = int(match[1]), int(match[3]), int(match[4])
    if len(match[1]) == 4:
        return datetime.date(a, b, c)
    if order is None and not (a == b and len(match[4]) == 4):
        raise InputError(Message("table.ambiguous_date", where=where, text=text))
    year, month, day = {"year-first": (a, b, c), "month-first": (c, a, b)}.get(order or "", (c, b, a))
    return datetime.date(year if year > 99 else datetime.datetime.strptime(f"{year:02}", "%y").year, month, day)
