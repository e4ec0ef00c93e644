"""Which encoding a text file is in."""

import codecs
import re
from pathlib import Path

from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message

BLOCK = 1 << 20
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
REMEDY = Message("table.save_as_utf8")


def detect_encoding(path: Path, named: str | None, findings: Findings) -> str:
    """Return an encoding that decodes the whole file. A code page is taken only if its text looks right."""
    with path.open("rb") as file:
        head = file.read(4096)
    certain = next((name for mark, name in MARKS if head.startswith(mark)), None) or named or _bare_utf16(head)
    line = _first_bad_line(path, certain or "utf-8")
    if line is None:
        return certain or "utf-8"
    if certain:
        raise InputError(Message("table.not_in_encoding", file=path.name, line=line, certain=certain, remedy=REMEDY))
    sample = _foreign_lines(path)
    for encoding, title, fits in (("cp932", "Shift_JIS", _looks_japanese), ("cp1252", "Western", _looks_western)):
        if _first_bad_line(path, encoding) is None and fits(sample):
            message = Message("table.encoding_guessed", file=path.name, title=title, encoding=encoding, remedy=REMEDY)
            findings.note("assumption", "table_encoding", message)
            return encoding
    raise InputError(Message("table.encoding_unclear", file=path.name, line=line, remedy=REMEDY))


def _bare_utf16(head: bytes) -> str | None:
    for encoding, high_bytes, low_bytes in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high_bytes.count(0) > len(head) / 4 > low_bytes.count(0):
            return encoding
    return None


def _first_bad_line(path: Path, encoding: str) -> int | None:
    try:
        "".encode(encoding)  # refuses codecs that are not text encodings, too
        decoder = codecs.getincrementaldecoder(encoding)()
    except LookupError:
        raise InputError(Message("table.unknown_encoding", file=path.name, encoding=encoding)) from None
    line = 1
    with path.open("rb") as file:
        try:
            while block := file.read(BLOCK):
                line += decoder.decode(block).count("\n")
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            return line + error.object[: error.start].count(b"\n")
        except UnicodeError:
            return line
    return None


def _foreign_lines(path: Path) -> bytes:
    """Return the first lines that are not plain ASCII."""
    sample = bytearray()
    with path.open("rb") as file:
        for line in file:
            if not line.isascii():
                sample += line
                if len(sample) > BLOCK:
                    break
    return bytes(sample)


def _looks_japanese(sample: bytes) -> bool:
    """Other code pages, read as Shift_JIS, give half-width kana and rare kanji in place of kana and common kanji."""
    letters = [letter for letter in sample.decode("cp932") if not letter.isascii()]
    common = sum(0x81 <= letter.encode("cp932")[0] <= 0x98 for letter in letters)
    return common > len(letters) / 2 or re.search("[ぁ-ヶ]{2}", "".join(letters)) is not None


def _looks_western(sample: bytes) -> bool:
    """Accents come in ones and twos among plain letters. Valid UTF-8 among them means a mixture of encodings."""
    runs = re.findall(rb"[\x80-\xff]+", sample)
    alone = re.search(rb"(?<![A-Za-z\x80-\xff])[\x80-\xff]{2}(?![A-Za-z])", sample)
    return not alone and all(len(run) <= 2 and not run.decode("utf-8", "ignore") for run in runs)
