"""The unit of a file's elevations, for terrain and for every layer."""

from pyproj import CRS

from noisemap.messages.findings import Findings
from noisemap.messages.text import Message


def declared_unit_m(crs: CRS | None) -> float | None:
    """Return the metres in one unit of the CRS's vertical axis, if it has one."""
    for axis in crs.axis_info if crs else ():
        if axis.direction in ("up", "down"):
            return axis.unit_conversion_factor * (1 if axis.direction == "up" else -1)
    return None


def assumed_unit_m(crs: CRS, where: str, findings: Findings) -> float:
    """Return the metres in a unit of height that is not declared: that of the plan, or a metre for degrees."""
    axis = crs.axis_info[0]
    if crs.is_geographic or axis.unit_conversion_factor == 1:
        return 1.0
    code = ":".join(crs.to_authority() or ("EPSG", "2263"))
    findings.note(
        "warning",
        "terrain_unit",
        Message("terrain.unit_of_crs", where=where, unit_name=axis.unit_name, code=code),
    )
    return axis.unit_conversion_factor


def vertical_unit_m(crs: CRS, where: str, findings: Findings) -> float:
    return declared_unit_m(crs) or assumed_unit_m(crs, where, findings)
