"""Tunnel portals: the sound from inside that comes out where a line goes in."""

import math
from collections import defaultdict
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from noisemap.catalogues.structures import TUNNEL
from noisemap.emission.equivalent_sources import REFERENCE_DISTANCE_M, at_height, at_level, open_lae_db
from noisemap.emission.flows import RUNNING, Flow
from noisemap.emission.local_sources import POINT_M
from noisemap.inputs.alignments.chains import chains, joints, line_ends, single_lines
from noisemap.inputs.alignments.polylines import between
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, listed

# All assumed. `absorption` is the parameter a below: for a hard tube, and for one with ballast.
RADIUS_M, HEIGHT_M = 4.5, 2.0
MOUTH_M = 6.0  # from the end of a tunnel to that of a track which enters it
ABSORPTION = {"hard": 0.04, "ballast": 0.15}
SOUND_FIELDS = ["track", "surface", "speed_kmh", "speed_limit_kmh", "correction_db", "lae_db", "lamax_db"]


def escaping_m(tunnel_m: float, absorption: float) -> float:
    """Return the length of line whose whole power leaves by one portal.

    Of a source x inside, the portal takes the solid angle ½(1 − a·x/√(r² + a²x²)). This is its integral.
    """
    return (tunnel_m - (math.hypot(RADIUS_M, absorption * tunnel_m) - RADIUS_M) / absorption) / 2


def portal_flows(flows: tuple[Flow, ...], lines: gpd.GeoDataFrame, findings: Findings) -> tuple[Flow, ...]:
    """A portal sounds with the traffic of the open line that carries on from the tunnel."""
    if not (lines.structure == TUNNEL).any():
        return ()
    parts, owner = single_lines(lines.geometry.to_numpy())
    inside = (lines.structure == TUNNEL).to_numpy()[owner]
    tunnel_m = np.zeros(len(parts))
    for chain in chains(parts[inside]):
        tunnel_m[np.flatnonzero(inside)[chain.numbers]] = chain.shape.length
    partner, (ends, inward), count = joints(parts), line_ends(parts), len(parts)
    mouths, tunnelled = np.flatnonzero(np.tile(inside, 2)), np.tile(inside, 2)
    gap_m, mouth = KDTree(ends[mouths]).query(ends)
    mouth = mouths[mouth]
    # Several tracks can leave one tunnel, but a line that carries on in the open only passes its mouth.
    enters = (gap_m <= MOUTH_M) & ((inward * inward[mouth]).sum(axis=1) < -0.5) & (partner < 0)
    enters = ~tunnelled & (enters | ((partner >= 0) & tunnelled[partner]))
    on_line = defaultdict(list)
    for flow in (flow for flow in flows if flow.part == RUNNING):
        on_line[flow.line].append(flow)
    found, names = [], []
    for end in np.flatnonzero(enters).tolist():
        part, line = parts[end % count], lines.index[owner[end % count]]
        length_m = min(POINT_M, part.length)
        shape = between(part, *((0, length_m) if end < count else (part.length - length_m, part.length)))
        for flow in on_line[line]:
            if not flow.span or flow.shape.distance(shapely.Point(ends[end])) < 0.01:
                found.append(_portal(flow, shape, end, tunnel_m[mouth[end] % count]))
                names.append(lines.origin[line])
                _report_unlike(lines.loc[line], lines.iloc[owner[mouth[end] % count]], findings)
    if found:
        findings.note("assumption", "tunnel_portals", Message("emission.portals"), dict.fromkeys(names))
    return tuple(found)


def _report_unlike(outside: pd.Series, inside: pd.Series, findings: Findings) -> None:
    given = inside.index.intersection(SOUND_FIELDS)
    if fields := [name for name in given if pd.notna(inside[name]) and inside[name] not in ("", outside[name])]:
        message = Message("emission.tunnel_fields", origin=inside.origin, names=listed(fields))
        findings.note("warning", "unused_field", message, [inside.origin])


def _portal(flow: Flow, shape: shapely.LineString, number: int, tunnel_m: float) -> Flow:
    """The power of `escaping_m` of the line, on a short piece. It goes into half the space, so it counts twice."""
    length_m = escaping_m(tunnel_m, ABSORPTION["ballast" if flow.ground_factor > 0 else "hard"])
    own = flow.equivalent_sources
    return replace(
        flow,
        part="portal",
        label="portal",
        parent=flow,
        shape=shape,
        span=(float(number),),
        equivalent_sources=at_level(at_height(own, HEIGHT_M, "omni"), open_lae_db(own, REFERENCE_DISTANCE_M)),
        correction_db=flow.correction_db + 10 * math.log10(2 * length_m / shape.length),
    )
