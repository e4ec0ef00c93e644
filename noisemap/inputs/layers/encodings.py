"""The encoding of a layer that does not declare one."""

import codecs
import shutil
import struct
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from noisemap.inputs.safe_io import head_of
from noisemap.inputs.tables.encoding import detect_encoding
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message

SAMPLE_BYTES = 200_000
# Many programs write one of these into a DBF's code page byte, whatever its text is in.
UNTRUSTED_CODE_PAGES = (0x00, 0x01, 0x03, 0x57)
REMEDY = Message("layer.name_encoding")


def dbf_encoding(path: Path, findings: Findings) -> str | None:
    """Return the encoding of a Shapefile's table without a .cpg, or None to let GDAL decide."""
    head = head_of(path, 65_536)
    if len(head) < 32 or head[29] not in UNTRUSTED_CODE_PAGES or not (texts := _foreign_texts(path, head)):
        return None
    with TemporaryDirectory() as folder:
        sample = Path(folder, path.with_suffix(".shp").name)
        sample.write_bytes(b"\n".join(texts))
        return _detected(sample, None, findings)


def _foreign_texts(path: Path, head: bytes) -> list[bytes]:
    """Return names and cells that are not ASCII. One that fills its width may end in half a letter."""
    header_size, record_size = struct.unpack_from("<HH", head, 8)
    fields = [(head[at : at + 11].partition(b"\0")[0], head[at + 16]) for at in range(32, header_size - 32, 32)]
    texts = {name: len(name) >= 10 for name, _ in fields}
    starts = np.cumsum([1, *(width for _, width in fields)]).tolist()
    size = 0
    with path.open("rb") as stream:
        stream.seek(header_size)
        while size < SAMPLE_BYTES and (record := stream.read(record_size)):
            for start, (_, width) in () if record.isascii() else zip(starts, fields, strict=False):
                cell = record[start : start + width].rstrip(b" \0")
                texts[cell] = len(cell) == width
                size += len(cell)
    foreign = [text for text in texts if not text.isascii()]
    return [text for text in foreign if not texts[text]] or [_whole_letters(text) for text in foreign]


def _whole_letters(text: bytes) -> bytes:
    for encoding in ("utf-8", "cp932"):
        try:
            text.decode(encoding)
        except UnicodeDecodeError as error:
            if error.end == len(text) and not text[: error.start].isascii():
                return text[: error.start]
        else:
            break
    return text


def recoded(frame: pd.DataFrame, encoding: str) -> pd.DataFrame:
    """Decode a table that was read byte for byte. A Shapefile cuts names and cells, even in the middle of a letter."""

    def decode(text: str) -> str:
        return codecs.getincrementaldecoder(encoding)().decode(text.encode("latin-1"))

    for name in frame.select_dtypes(["object", "string"]):
        frame[name] = frame[name].map(decode, na_action="ignore")
    return frame.rename(columns=decode)


def as_utf8(path: Path, spare: Path, named: str | None, findings: Findings) -> Path:
    """Return a text file, or a copy of it in the folder `spare` if it is in another encoding than UTF-8."""
    encoding = _detected(path, named, findings)
    if encoding == "utf-8":
        return path
    with path.open(encoding=encoding) as text, (spare / path.name).open("w", encoding="utf-8") as copy:
        shutil.copyfileobj(text, copy)
    return spare / path.name


def _detected(path: Path, named: str | None, findings: Findings) -> str:
    own = Findings()
    try:
        encoding = detect_encoding(path, named, own)
    except InputError:
        fault = Message("layer.not_in_encoding", named=named) if named else Message("layer.encoding_unclear")
        raise InputError(Message("layer.bad_encoding", file=path.name, fault=fault, remedy=REMEDY)) from None
    if own.notes:
        title = "Shift_JIS (cp932)" if encoding == "cp932" else encoding
        message = Message("layer.encoding_guessed", file=path.name, title=title, remedy=REMEDY)
        findings.note("assumption", "layer_encoding", message)
    return encoding
