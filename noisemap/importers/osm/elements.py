"""Ways and multipolygons with their coordinates, from PBF, XML and Overpass JSON."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import osmium

from noisemap.arrays import Bounds, FloatArray
from noisemap.inputs.safe_io import check_size, head_of, local_name, xml_elements, xml_root
from noisemap.messages.findings import InputError
from noisemap.messages.text import Message

Tags = dict[str, str]
KEYS: tuple[str, ...] = ("railway", "highway", "building", "barrier", "landuse", "natural", "leisure", "waterway")
KEYS += tuple(f"{stage}:railway" for stage in ("disused", "abandoned", "razed", "construction", "proposed"))
MAX_MB = {"PBF": 1000, "XML": 500, "JSON": 100}
NOWHERE = (np.nan, np.nan)


@dataclass(frozen=True)
class Shape:
    """A way, or the ways of a multipolygon, in degrees. A node that the file lacks is NaN."""

    id: str
    tags: Tags
    paths: list[FloatArray]


class Extract:
    """One file. `bounds` is the box that it declares, known once its shapes have been read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.bounds: Bounds | None = None

    def shapes(self) -> Iterator[Shape]:
        head = head_of(self.path, 200)
        start = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")[:1]
        form = "PBF" if b"OSMHeader" in head[:20] else {b"<": "XML", b"{": "JSON"}.get(start)
        if form is None or (form == "XML" and xml_root(self.path) != "osm"):
            raise InputError(Message("osm.not_osm", file=self.path.name))
        check_size(self.path, MAX_MB[form])
        try:
            if form == "PBF":
                yield from self._from_pbf()
            else:
                yield from self._from_elements(self._xml() if form == "XML" else self._json())
        except InputError:
            raise
        except (RuntimeError, KeyError, TypeError, ValueError, AttributeError) as error:
            raise InputError(Message("osm.damaged", file=self.path.name, form=form, error=error)) from None

    def _from_pbf(self) -> Iterator[Shape]:
        file = osmium.io.File(str(self.path), "pbf")
        relations = osmium.FileProcessor(file, osmium.osm.RELATION).with_filter(osmium.filter.KeyFilter(*KEYS))
        if (box := relations.header.box()).valid():
            self.bounds = box.bottom_left.lon, box.bottom_left.lat, box.top_right.lon, box.top_right.lat
        polygons = [
            (each.id, dict(each.tags), [member.ref for member in each.members if member.type == "w"])
            for each in relations
            if isinstance(each, osmium.osm.Relation) and each.tags.get("type") == "multipolygon"
        ]
        members = {ref: np.array([NOWHERE]) for _, _, refs in polygons for ref in refs}
        ways = osmium.FileProcessor(file, osmium.osm.NODE | osmium.osm.WAY).with_locations()
        for way in ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)):
            assert isinstance(way, osmium.osm.Way)
            tags = dict(way.tags)
            if (wanted := not tags.keys().isdisjoint(KEYS)) or way.id in members:
                places = (node.location for node in way.nodes)
                xy = np.array([(at.lon, at.lat) if at.valid() else NOWHERE for at in places] or [NOWHERE])
                if way.id in members:
                    members[way.id] = xy
                if wanted:
                    yield Shape(f"way/{way.id}", tags, [xy])
        for number, tags, refs in polygons:
            yield Shape(f"relation/{number}", tags, [members[ref] for ref in dict.fromkeys(refs)])

    def _from_elements(self, elements: Iterable[dict[str, Any]]) -> Iterator[Shape]:
        """Elements come as Overpass gives them: in any order, perhaps twice, perhaps with their own geometry."""
        nodes: dict[int, tuple[float, float]] = {}
        kept: dict[str, dict[int, dict[str, Any]]] = {"way": {}, "relation": {}}
        for element in elements:
            if element["type"] == "node" and "lat" in element:
                nodes[int(element["id"])] = _place(element)
            elif element["type"] in kept:
                kept[element["type"]].setdefault(int(element["id"]), {}).update(element)

        def path(way: dict[str, Any]) -> FloatArray:
            own = [_place(point) for point in way.get("geometry", ())]
            return np.array(own or [nodes.get(int(ref), NOWHERE) for ref in way.get("nodes", ())] or [NOWHERE])

        for number, way in kept["way"].items():
            if not way.get("tags", {}).keys().isdisjoint(KEYS):
                yield Shape(f"way/{number}", way["tags"], [path(way)])
        for number, relation in kept["relation"].items():
            if (tags := relation.get("tags", {})).get("type") == "multipolygon":
                members = {int(each["ref"]): each for each in relation.get("members", ()) if each["type"] == "way"}
                ways = [each if "geometry" in each else kept["way"].get(ref, {}) for ref, each in members.items()]
                yield Shape(f"relation/{number}", tags, list(map(path, ways)))

    def _json(self) -> Iterator[dict[str, Any]]:
        answer = json.loads(self.path.read_bytes())
        self._check_remark(answer.get("remark", ""))
        yield from answer["elements"]

    def _xml(self) -> Iterator[dict[str, Any]]:
        for element in xml_elements(self.path, ("node", "way", "relation", "bounds", "remark")):
            kind = local_name(element)
            if kind == "bounds":
                west, south, east, north = (float(element.attrib[k]) for k in ("minlon", "minlat", "maxlon", "maxlat"))
                self.bounds = west, south, east, north
            elif kind == "remark":
                self._check_remark(element.text or "")
            elif element.get("action") != "delete" and element.get("visible") != "false":
                yield {"type": kind, **element.attrib, **({} if kind == "node" else _children(element))}

    def _check_remark(self, remark: str) -> None:
        if "error" in remark:
            raise InputError(Message("osm.incomplete", file=self.path.name, strip=remark.strip()))


def _place(point: dict[str, Any] | None) -> tuple[float, float]:
    if not point or "lat" not in point:
        return NOWHERE
    longitude, latitude = float(point["lon"]), float(point["lat"])
    if not (abs(longitude) <= 180 and abs(latitude) <= 90):
        raise ValueError(Message("osm.bad_node", longitude=longitude, latitude=latitude))
    return longitude, latitude


def _children(element: Element) -> dict[str, Any]:
    points = [point.attrib for point in element.findall("nd")]
    found = {
        "tags": {tag.attrib["k"]: tag.attrib["v"] for tag in element.findall("tag")},
        "nodes": [point["ref"] for point in points if "ref" in point],
        "members": [member.attrib | _children(member) for member in element.findall("member")],
        "geometry": points if any("lat" in point for point in points) else [],
    }
    return {key: value for key, value in found.items() if value}
