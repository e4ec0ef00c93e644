"""Opening files from strangers: size limits, archives, and XML without entities."""

import codecs
import re
import shutil
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO
from xml.etree.ElementTree import Element, ParseError, iterparse

from defusedxml import DefusedXmlException
from defusedxml import ElementTree as Defused

from noisemap.messages.findings import InputError
from noisemap.messages.text import Message

MB = 1_000_000
MAX_FILE_MB = 4000  # of one file, and of all that is unpacked from one archive
MAX_MEMBERS = 100_000
UTF8_NAME_FLAG = 0x800


def check_size(path: Path, most_mb: int = MAX_FILE_MB) -> None:
    if (size := path.stat().st_size) > most_mb * MB:
        raise InputError(Message("file.too_large", file=path.name, size=size / MB, most_mb=most_mb))


def head_of(path: Path, size: int = 4096) -> bytes:
    with path.open("rb") as stream:
        return stream.read(size)


def is_zip(path: Path) -> bool:
    return path.is_file() and head_of(path, 4) in (b"PK\x03\x04", b"PK\x05\x06")


@contextmanager
def unpacked(path: Path, wanted: Callable[[PurePosixPath], bool], sizes: list[int] | None = None) -> Iterator[Path]:
    """Yield a temporary folder with the wanted members of a zip archive. Nothing is written outside it.

    `sizes` gathers the members' sizes over several archives, which then share one limit.
    """
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            with zipfile.ZipFile(path) as archive:
                for member, name in _members(archive, path.name, wanted, [] if sizes is None else sizes):
                    Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                    # zipfile stops at a member's declared size, so the limit holds for an archive that lies.
                    with archive.open(member) as packed, Path(folder, name).open("wb") as plain:
                        shutil.copyfileobj(packed, plain)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotADirectoryError, FileExistsError) as error:
            raise InputError(Message("file.cannot_unpack", file=path.name, error=error)) from None
        yield Path(folder)


def _members(
    archive: zipfile.ZipFile, label: str, wanted: Callable[[PurePosixPath], bool], sizes: list[int]
) -> list[tuple[zipfile.ZipInfo, PurePosixPath]]:
    members = []
    for member in archive.infolist():
        name = PurePosixPath(_member_name(member).replace("\\", "/"))
        if name.is_absolute() or any(not part.strip(". ") or ":" in part for part in name.parts):
            raise InputError(Message("file.member_outside", label=label, name=name))
        if not member.is_dir() and "__MACOSX" not in name.parts and wanted(name):
            members.append((member, name))
    sizes += [member.file_size for member, _ in members]
    if (size := sum(sizes)) > MAX_FILE_MB * MB or len(sizes) > MAX_MEMBERS:
        raise InputError(
            Message(
                "file.archive_too_large",
                label=label,
                size=size / MB,
                count=len(sizes),
                max_file_mb=MAX_FILE_MB,
                max_members=MAX_MEMBERS,
            )
        )
    return members


def _member_name(member: zipfile.ZipInfo) -> str:
    """Japanese Windows stores names in Shift_JIS, and macOS in UTF-8, both without saying so."""
    for encoding in () if member.flag_bits & UTF8_NAME_FLAG else ("utf-8", "cp932"):
        try:
            return member.orig_filename.encode("cp437").decode(encoding).partition("\0")[0]
        except UnicodeError:
            continue
    return member.filename


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def xml_root(path: Path) -> str:
    """Return the name of the outermost element."""
    with _xml_events(path) as events:
        return local_name(next(events)[1])


def xml_elements(path: Path, names: Collection[str]) -> Iterator[Element]:
    """Yield the outermost elements of these local names, whole. All else is forgotten as it is read."""
    with _xml_events(path) as events:
        parents: list[Element] = []
        kept = None
        for event, element in events:
            if kept is not None and element is not kept:
                continue
            if event == "start":
                parents.append(element)
                kept = element if local_name(element) in names else None
                continue
            if kept is not None:
                yield kept
            kept = None
            parents.pop()
            if parents:
                parents[-1].remove(element)


@contextmanager
def _xml_events(path: Path) -> Iterator[Iterator[tuple[str, Element]]]:
    try:
        with open_xml(path) as stream:
            # Entities can be declared only before the first element. Past that, the fast parser is safe.
            next(Defused.iterparse(stream, events=("start",)))
        with open_xml(path) as stream:
            yield iterparse(stream, events=("start", "end"))
    except DefusedXmlException:
        raise InputError(Message("file.xml_entities", file=path.name)) from None
    except (ParseError, UnicodeError, LookupError) as error:
        raise InputError(Message("file.bad_xml", file=path.name, error=error)) from None


def open_xml(path: Path) -> IO[str]:
    """Open XML as text. The parser itself knows no East Asian encodings."""
    head = head_of(path, 200)
    declared = re.match(rb"<\?xml[^>]*encoding=[\"']([\w.-]+)", head)
    encoding = declared[1].decode().lower() if declared else "utf-8"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif encoding.startswith("utf"):
        encoding = "utf-8-sig"
    return path.open(encoding="cp932" if re.fullmatch(r"shift.?jis|(x-)?sjis|windows-31j", encoding) else encoding)
