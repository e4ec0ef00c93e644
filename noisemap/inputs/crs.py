"""Choosing the CRS to compute in: one whose units are true metres where the sources are."""

import geopandas as gpd
import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError

from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message

SCALE_TOLERANCE = 0.002  # changes a level by under 0.02 dB, and admits a whole UTM zone
DEGREES = CRS.from_epsg(4326)


def parse_crs(value: str | int, where: str) -> CRS:
    try:
        return CRS.from_user_input(value)
    except CRSError:
        raise InputError(Message("crs.unknown", where=where, value=value)) from None


def crs_label(crs: CRS) -> str:
    authority = crs.to_authority(min_confidence=100)
    return ":".join(authority) if authority else crs.name


def choose_crs(asked: str | int | None, sources: list[gpd.GeoDataFrame], where: str, findings: Findings) -> CRS:
    """Return the CRS asked for, else the sources' own if it is true to scale, else a local one."""
    corners = np.vstack([_corners_in_degrees(frame) for frame in sources])
    if asked is not None:
        crs = parse_crs(asked, where).to_2d()
        if not _true_to_scale(crs, corners):
            raise InputError(Message("crs.not_in_metres", where=where, crs=crs_label(crs)))
        return crs
    own = sources[0].crs.to_2d()
    for crs in (own, *_local_candidates(corners)):
        if _true_to_scale(crs, corners):
            if crs != own:
                message = Message("crs.chosen", crs=crs_label(own), crs_2=crs_label(crs))
                findings.note("default", "crs", message)
            return crs
    raise InputError(Message("crs.too_far_apart", where=where))


def _corners_in_degrees(frame: gpd.GeoDataFrame) -> np.ndarray:
    west, south, east, north = frame.total_bounds
    to_degrees = Transformer.from_crs(frame.crs, DEGREES, always_xy=True)
    return np.column_stack(to_degrees.transform([west, east, east, west], [south, south, north, north]))


def _local_candidates(corners: np.ndarray) -> list[CRS]:
    longitude = float(np.degrees(np.angle(np.exp(1j * np.radians(corners[:, 0])).mean())))
    latitude = float(corners[:, 1].mean())
    utm = CRS.from_epsg((32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60)
    centred = f"+proj=tmerc +lat_0={latitude:.2f} +lon_0={longitude:.2f} +datum=WGS84 +units=m +title=Local"
    return [utm, CRS.from_proj4(centred)]


def _true_to_scale(crs: CRS, corners: np.ndarray) -> bool:
    """Measure a 100 m step in three directions. A CRS's declared units say nothing of its scale."""
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        return False
    project = Transformer.from_crs(DEGREES, crs, always_xy=True).transform
    longitude, latitude = np.repeat(corners, 3, axis=0).T
    azimuths = np.tile([0.0, 45.0, 90.0], len(corners))
    stepped = Geod(ellps="WGS84").fwd(longitude, latitude, azimuths, np.full(len(azimuths), 100.0))[:2]
    with np.errstate(invalid="ignore"):
        step_m = np.hypot(*(np.array(project(*stepped)) - project(longitude, latitude)))
    return bool((abs(step_m / 100 - 1) < SCALE_TOLERANCE).all())
