"""GeoJSON as people edit it. GDAL drops a misspelt feature in silence, and fetches a CRS that is given as a link."""

import json
import re
from pathlib import Path
from typing import Any

from noisemap.inputs.layers.fields import fold
from noisemap.messages.findings import InputError
from noisemap.messages.text import Message

SHAPES = ("Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon")
SPELLINGS = {fold(name): name for name in SHAPES}
WRAPPING = re.compile(rb"(?m)^[ \t]*(```\w*|//.*|#.*)\r?$")
DOUBTFUL = re.compile(rb'"(?i:href|url)"|\\u00[4-7]|"\s*\]|\[\s*"')


def tidy_geojson(path: Path, copy: Path) -> Path:
    """Return the file if GDAL will read all of it and nothing else, or else a mended `copy`."""
    raw = path.read_bytes()

    def count(pattern: str) -> int:
        return sum(1 for _ in re.finditer(pattern.encode(), raw))

    typed = count(r'"type"\s*:\s*"Feature"') == count(r'"geometry"\s*:') > 0
    shaped = count(rf'"type"\s*:\s*"({"|".join(SHAPES)})"') == count(r'"coordinates"\s*:')
    if raw.startswith(b"{") and typed and shaped and b'"FeatureCollection"' in raw and not DOUBTFUL.search(raw):
        return path
    try:
        document = json.loads(WRAPPING.sub(b"", raw), strict=False)
        _mend(document, path.name)
    except InputError:
        raise
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(Message("layer.bad_geojson", file=path.name, error=error)) from None
    copy.write_text(json.dumps(document), encoding="ascii")
    return copy


def _mend(node: dict[str, Any], label: str) -> None:
    """Name each object by what it holds."""
    for crs in (value for key, value in node.items() if key.lower() == "crs" and isinstance(value, dict)):
        if any(key.lower() == "type" and fold(value) not in ("name", "epsg", "ogc") for key, value in crs.items()):
            raise InputError(Message("crs.as_link", label=label))
    for key, kind in (("features", "FeatureCollection"), ("geometries", "GeometryCollection"), ("geometry", "Feature")):
        if key in node:
            node["type"] = kind
            for inner in filter(None, node[key] if isinstance(node[key], list) else [node[key]]):
                _mend(inner, label)
            return
    if fold(node.get("type")) == "feature":
        node |= {"type": "Feature", "geometry": None}
    elif fold(node.get("type")) in SPELLINGS:
        node |= {"type": SPELLINGS[fold(node["type"])], "coordinates": _numbers(node.get("coordinates") or [])}
    else:
        raise ValueError(Message("layer.unknown_geometry", get=node.get("type")))


def _numbers(nested: Any) -> Any:
    return [_numbers(each) for each in nested] if isinstance(nested, list) else float(nested)
