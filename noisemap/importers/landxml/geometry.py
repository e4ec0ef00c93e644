"""An alignment's plan and profile, in metres. LandXML gives the northing first. Faults raise ValueError."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import cumulative_simpson

from noisemap.arrays import FloatArray
from noisemap.inputs.safe_io import local_name
from noisemap.messages.text import Message, listed

Points = NDArray[np.complex128]  # easting + i northing

CHORD_M = 2.0
MISFIT_M = 0.25
MAX_LENGTH_M = 2e6
# How the curvature changes along a transition, from 0 to 1. The cubic parabolas are close to a clothoid.
TRANSITIONS: dict[str, Callable[[FloatArray], FloatArray]] = {
    **dict.fromkeys(("clothoid", "cubic", "cubicParabola", "japaneseCubic"), lambda t: t),
    **dict.fromkeys(("cosine", "sineHalfWave"), lambda t: (1 - np.cos(np.pi * t)) / 2),
    "bloss": lambda t: 3 * t**2 - 2 * t**3,
    "sinusoid": lambda t: t - np.sin(2 * np.pi * t) / (2 * np.pi),
    "biquadratic": lambda t: np.where(t < 0.5, 2 * t**2, 1 - 2 * (1 - t) ** 2),
}


@dataclass(frozen=True)
class Survey:
    """A file's units, and the points that its elements can refer to by name."""

    unit_m: float
    height_unit_m: float
    points: Mapping[str, str]

    def point(self, element: Element, name: str) -> complex:
        if (found := element.find(f"{{*}}{name}")) is None:
            raise ValueError(Message("landxml.lacks", local_name=local_name(element), name=name))
        north, east = ((found.text or "").strip() or self.points.get(found.get("pntRef", ""), "")).split()[:2]
        return complex(float(east), float(north)) * self.unit_m


def plan(alignment: Element, survey: Survey) -> tuple[FloatArray, FloatArray]:
    """Return points along the alignment, and the station of each."""
    points: list[Points] = []
    stations_m = [np.array([float(alignment.get("staStart", 0)) * survey.unit_m])]
    for element in alignment.iterfind("{*}CoordGeom/*"):
        if (kind := local_name(element)) == "Feature":
            continue
        if kind not in SHAPES:
            raise ValueError(Message("landxml.unreadable_element", kind=kind))
        own, length_m = SHAPES[kind](element, survey)
        where = Message("landxml.element_at", kind=kind, stations_m=stations_m[-1][-1] / survey.unit_m)
        if not np.isfinite(own).all() or not length_m < MAX_LENGTH_M:
            raise ValueError(Message("landxml.impossible_coordinates", where=where))
        if points and (gap_m := abs(own[0] - points[-1][-1])) > MISFIT_M:
            raise ValueError(Message("landxml.gap", where=where, gap_m=gap_m))
        if (misfit_m := abs(survey.point(element, "End") - own[-1])) > MISFIT_M:
            raise ValueError(Message("landxml.misses_end", where=where, misfit_m=misfit_m))
        if (along_m := np.cumsum(np.abs(np.diff(own))))[-1] > 0:
            own = own + (survey.point(element, "End") - own[-1]) * np.append(0, along_m) / along_m[-1]
            stations_m.append(stations_m[-1][-1] + along_m * length_m / along_m[-1])
            points.append(own[bool(points) :])
    if not points:
        raise ValueError(Message("landxml.no_elements"))
    joined = np.concatenate(points)
    return np.column_stack([joined.real, joined.imag]), np.concatenate(stations_m)


def _fractions(length_m: float) -> FloatArray:
    if not 0 <= length_m < MAX_LENGTH_M:
        raise ValueError(Message("landxml.bad_length", length_m=length_m))
    return np.linspace(0, 1, max(int(length_m / CHORD_M), 8) + 1)


def _turn(element: Element) -> int:
    if element.get("rot") not in ("cw", "ccw"):
        raise ValueError(Message("landxml.no_rotation", local_name=local_name(element)))
    return 1 if element.get("rot") == "ccw" else -1


def _line(element: Element, survey: Survey) -> tuple[Points, float]:
    inner = []
    for name, size in (("PntList2D", 2), ("PntList3D", 3)):
        numbers = np.array(element.findtext(f"{{*}}{name}", "").split(), float).reshape(-1, size) * survey.unit_m
        inner += list(numbers[:, 1] + 1j * numbers[:, 0])
    points = np.array([survey.point(element, "Start"), *inner, survey.point(element, "End")])
    return points, float(np.abs(np.diff(points)).sum())


def _arc(element: Element, survey: Survey) -> tuple[Points, float]:
    start, centre, end = (survey.point(element, name) for name in ("Start", "Center", "End"))
    turn = _turn(element)
    sweep = float(turn * (np.angle(end - centre) - np.angle(start - centre)) % (2 * np.pi))
    length_m = abs(start - centre) * sweep
    if abs(float(element.get("length", "nan")) * survey.unit_m - length_m) > MISFIT_M:
        raise ValueError(Message("landxml.curve_misfit", get=element.get("length")))
    return centre + (start - centre) * np.exp(1j * turn * sweep * _fractions(length_m)), length_m


def _spiral(element: Element, survey: Survey) -> tuple[Points, float]:
    """Integrate the curvature to a heading, and that to a position."""
    if (kind := element.get("spiType", "clothoid")) not in TRANSITIONS:
        raise ValueError(Message("landxml.unknown_spiral", kind=kind, names=listed(TRANSITIONS)))
    length_m = float(element.get("length", "nan")) * survey.unit_m
    radii_m = [abs(float(element.get(key, "INF"))) * survey.unit_m for key in ("radiusStart", "radiusEnd")]
    first, last = (1 / radius_m if radius_m else 0.0 for radius_m in radii_m)  # some programs write 0 for a straight
    t = _fractions(length_m)
    heading = (
        _turn(element) * length_m * cumulative_simpson(first + (last - first) * TRANSITIONS[kind](t), x=t, initial=0)
    )
    own = length_m * (
        cumulative_simpson(np.cos(heading), x=t, initial=0) + 1j * cumulative_simpson(np.sin(heading), x=t, initial=0)
    )
    start, end = survey.point(element, "Start"), survey.point(element, "End")
    has_tangent = element.find("{*}PI") is not None
    bearing = (
        np.angle(survey.point(element, "PI") - start) if has_tangent else np.angle(end - start) - np.angle(own[-1])
    )
    return start + own * np.exp(1j * bearing), length_m


SHAPES = {"Line": _line, "IrregularLine": _line, "Curve": _arc, "Spiral": _spiral}


def corners(profile: Element, survey: Survey) -> tuple[FloatArray, FloatArray, list[Element]]:
    """Return the stations and levels where a profile's gradients meet, and their elements."""
    found = [each for each in profile if local_name(each) != "Feature"]
    at_m, level_m = np.array([(each.text or "").split()[:2] for each in found], float).reshape(-1, 2).T
    if len(found) < 2 or not (np.diff(at_m) > 0).all():
        raise ValueError(Message("landxml.bad_profile"))
    return at_m * survey.unit_m, level_m * survey.height_unit_m, found


def profile_m(profile: Element, survey: Survey, stations_m: FloatArray) -> FloatArray:
    """Return the level at rising stations, and NaN beyond the profile. A circular curve is taken as a parabola."""
    at_m, level_m, elements = corners(profile, survey)
    levels_m = np.interp(stations_m, at_m, level_m)
    bends = np.diff(np.diff(level_m) / np.diff(at_m))
    for corner, middle_m, bend in zip(elements[1:-1], at_m[1:-1], bends, strict=True):
        half = float(corner.get("length", 0)) / 2 or abs(float(corner.get("radius", 0)) * bend) / 2
        before_m, after_m = (float(corner.get(key, half)) * survey.unit_m for key in ("lengthIn", "lengthOut"))
        if before_m > 0 and after_m > 0:
            on = slice(*np.searchsorted(stations_m, [middle_m - before_m, middle_m + after_m]))
            x_m = stations_m[on] - middle_m
            nearness = np.minimum(1 + x_m / before_m, 1 - x_m / after_m)
            levels_m[on] += bend * before_m * after_m / (2 * (before_m + after_m)) * nearness**2
    return np.where((stations_m < at_m[0] - MISFIT_M) | (stations_m > at_m[-1] + MISFIT_M), np.nan, levels_m)
