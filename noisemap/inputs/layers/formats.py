"""Which files GDAL may open, and how.

GDAL picks a driver by a file's content, and some drivers fetch whatever address the file names. So a file is opened
only after its content has shown it to be of a format that holds its own data.
"""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from noisemap.inputs.layers.encodings import as_utf8, dbf_encoding
from noisemap.inputs.layers.geojson import WRAPPING, tidy_geojson
from noisemap.inputs.safe_io import check_size, head_of, is_zip, open_xml, unpacked, xml_elements, xml_root
from noisemap.inputs.settings_base import suggestion
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, listed

SAVE_AS = Message("layer.save_as")
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
PACKED_LAYERS = (".shp", ".gpkg", ".geojson", ".json", ".kml", ".dxf", ".fgb", ".gml")
MAGIC = {b"SQLite format 3\0": "GPKG", b"\0\0\x27\x0a": "Shapefile", b"fgb\x03": "FlatGeobuf"}
POINTERS = re.compile(rb"(?i)<(OGRVRTDataSource|OGRWFSDataSource|VRTDataset|\w*:?WFS_Capabilities)|gdal_streamed_alg")


class UnknownFormatError(InputError):
    """The file is no vector layer."""


@dataclass(frozen=True)
class Dataset:
    """A file that is safe to hand to pyogrio as `address`. `layer` is what is left to choose within it."""

    address: str
    format: str
    layer: str | None
    encoding: str | None = None
    options: dict[str, str] = field(default_factory=dict)


@contextmanager
def dataset(path: Path, name: str, layer: str | None, encoding: str | None, findings: Findings) -> Iterator[Dataset]:
    """Yield a vector file, or the one in a zip archive that is called `layer`, or else `name`."""
    check_size(path)
    if not is_zip(path):
        with _plain(path.absolute(), layer, encoding, findings) as found:
            yield found
        return
    with unpacked(path, lambda member: member.suffix.lower() in (*SHAPEFILE_PARTS, *PACKED_LAYERS)) as folder:
        member, inner = _choose_member(folder, path.name, name, layer)
        with _plain(member, inner, encoding, findings) as found:
            yield found


def _choose_member(folder: Path, label: str, name: str, layer: str | None) -> tuple[Path, str | None]:
    members = sorted(path for path in folder.rglob("*") if path.suffix.lower() in PACKED_LAYERS and path.is_file())
    if not members:
        raise InputError(Message("layer.empty_archive", label=label, save_as=SAVE_AS))
    if len(members) == 1:
        return members[0], None if layer == members[0].stem else layer
    stems = [path.stem for path in members]
    names = [path.stem if stems.count(path.stem) == 1 else path.relative_to(folder).as_posix() for path in members]
    if (layer or name) in names:
        return members[names.index(layer or name)], None
    if layer:
        raise InputError(Message("layer.no_member", label=label, layer=layer, advice=suggestion(layer, names)))
    raise several_layers(label, name, names)


def several_layers(label: str, name: str, layers: list[str]) -> InputError:
    return InputError(Message("layer.several_layers", label=label, names=listed(layers), name=name, layers=layers[0]))


@contextmanager
def _plain(path: Path, layer: str | None, encoding: str | None, findings: Findings) -> Iterator[Dataset]:
    if path.is_dir():
        raise InputError(Message("layer.is_folder", file=path.name, save_as=SAVE_AS))
    head = head_of(path, 65_536)
    binary = next((name for magic, name in MAGIC.items() if head.startswith(magic)), None)
    if binary == "Shapefile":
        yield Dataset(str(path), binary, layer, encoding or _shapefile_encoding(path, findings))
    elif binary:
        yield Dataset(str(path), binary, layer)
    elif POINTERS.search(head.replace(b"\0", b"")):
        raise InputError(Message("layer.only_points_elsewhere", file=path.name, save_as=SAVE_AS))
    else:
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            yield _text(path, head, Path(folder), layer, encoding, findings)


def _shapefile_encoding(path: Path, findings: Findings) -> str | None:
    parts = {suffix: companion(path, suffix) for suffix in SHAPEFILE_PARTS}
    if missing := [suffix for suffix in (".shx", ".dbf") if not parts[suffix].is_file()]:
        raise InputError(Message("layer.shapefile_part_missing", file=path.name, missing=missing[0]))
    return None if parts[".cpg"].is_file() else dbf_encoding(parts[".dbf"], findings)


def companion(path: Path, suffix: str) -> Path:
    """Return the file beside `path` with another ending, in either letter case."""
    upper = path.with_suffix(suffix.upper())
    return upper if upper.is_file() and not path.with_suffix(suffix).is_file() else path.with_suffix(suffix)


def _text(path: Path, head: bytes, spare: Path, layer: str | None, encoding: str | None, findings: Findings) -> Dataset:
    start = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if WRAPPING.sub(b"", start).lstrip().startswith(b"{"):
        copy = tidy_geojson(as_utf8(path, spare, encoding, findings), spare / path.name)
        return Dataset(f"GeoJSON:{copy}", "GeoJSON", layer)
    if start.startswith(b"<"):
        root = xml_root(path)
        for _ in xml_elements(path, ()):  # reading it through finds entities, and a file that was cut short
            pass
        if root == "kml":
            return Dataset(str(_utf8_xml(path, spare / "layer.kml")), "KML", layer)
        if root in ("FeatureCollection", "Dataset") and path.suffix.lower() in (".gml", ".xml"):
            return Dataset(str(_utf8_xml(path, spare / f"{path.stem}.gml")), "GML", layer)
    if path.suffix.lower() == ".dxf" and re.match(rb"(0|999)\s|AutoCAD Binary DXF", start):
        return _dxf(path, head, spare / "drawing.dxf", layer, encoding)
    fault = Message("layer.unknown_format") if head else Message("layer.file_empty")
    raise UnknownFormatError(Message("layer.cannot_be_read", file=path.name, fault=fault, save_as=SAVE_AS))


def _utf8_xml(path: Path, copy: Path) -> Path:
    """Return a copy in UTF-8, as GDAL knows few encodings, and without a schema's address, which it would fetch."""
    with open_xml(path) as stream:
        text = re.sub(r"^(<\?xml[^>]*>)?\s*", "", stream.read(), count=1)
    copy.write_text(text.replace("schemaLocation", "schemaLeftOut"), encoding="utf-8")
    return copy


def _dxf(path: Path, head: bytes, copy: Path, layer: str | None, encoding: str | None) -> Dataset:
    """GDAL refuses a drawing in UTF-16, or with spaces at the ends of its lines."""
    if not head.startswith(b"AutoCAD"):
        wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        read, write = ("utf-16", "utf-8") if wide else ("latin-1", "latin-1")
        with path.open(encoding=read) as lines, copy.open("w", encoding=write) as plain:
            plain.writelines(line.rstrip(" \t\n") + "\n" for line in lines)
        path, encoding = copy, "UTF-8" if wide else encoding
    return Dataset(str(path), "DXF", layer, options={"ENCODING": encoding} if encoding else {})
