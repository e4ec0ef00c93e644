"""The structure of a designed line, from its height over the terrain."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from noisemap.arrays import FloatArray, IntArray, RecordArray
from noisemap.catalogues.structures import DECKS, EARTHWORKS, TUNNEL
from noisemap.inputs.alignments.chains import chains
from noisemap.inputs.alignments.pieces import cut
from noisemap.inputs.alignments.polylines import even_steps, places
from noisemap.inputs.alignments.routes import chainage
from noisemap.inputs.schema import AUTO
from noisemap.inputs.terrain import Terrain
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some, term

# All assumed. Each structure reaches up to this height of the line above the ground.
STRUCTURE_UP_TO_M = {TUNNEL: -12.0, "cutting": -1.0, "at_grade": 1.0, "embankment": 6.0, "viaduct": np.inf}
MIN_STRETCH_M = 20.0
STEP_M = 2.0
TWIN_M, BESIDE_M = 10.0, 25.0
OTHER_DATUM_M = 20.0  # a line that never comes this near the ground is suspect
# The heights over the ground that agree with a structure which the user has named.
AGREEING_M = {TUNNEL: (-np.inf, -3), "cutting": (-np.inf, 1.5), "at_grade": (-2, 2), "embankment": (-1.5, np.inf)}
AGREEING_M |= dict.fromkeys(DECKS, (0.0, np.inf))


def heights_along_m(line: shapely.LineString, terrain: Terrain) -> tuple[FloatArray, FloatArray]:
    """Return even distances along a line with a Z, and its height over the terrain there."""
    along_m = even_steps(line.length, STEP_M)
    xyz = places(line, along_m)
    return along_m, xyz[:, 2] - terrain.elevation_m(xyz[:, :2])


def with_structures(pieces: gpd.GeoDataFrame, terrain: Terrain, findings: Findings) -> gpd.GeoDataFrame:
    """Return pieces with a Z, cut where `auto` changes their structure. height_m is each one's mean height."""
    if names := pieces.origin[pieces.height_m.notna()].unique().tolist():
        findings.note("warning", "unused_field", Message("alignment.height_unused", names=some(names)), names)
    if names := pieces.origin[pieces.structure == ""].unique().tolist():
        findings.note("default", "default_structure", Message("alignment.default_auto", names=some(names)), names)
    auto = pieces.structure.isin(["", AUTO]).to_numpy()
    if terrain.is_flat:
        names = pieces.origin.unique().tolist()
        findings.note("warning", "ground_at_zero", Message("alignment.level_at_zero", names=some(names)), names)
    _check_datum(pieces, auto, terrain, findings)
    _report_disagreeing(pieces[~auto], terrain, findings)
    if auto.any():
        tunnel_m, cutting_m, grade_m, bank_m, _ = STRUCTURE_UP_TO_M.values()
        message = Message("alignment.auto", tunnel_m=-tunnel_m, cutting_m=-cutting_m, grade_m=grade_m, bank_m=bank_m)
        findings.note("assumption", "auto_structure", message, pieces.origin[auto].unique())
        pieces = pd.concat([pieces[~auto], *_chosen(pieces[auto], terrain)])
    return pieces.assign(height_m=[mean_height_m(row.geometry, row.structure, terrain) for row in pieces.itertuples()])


def mean_height_m(line: shapely.LineString, structure: str, terrain: Terrain) -> float:
    """A terrain may show an earthwork already. Its height then counts from the ground beside it."""
    height_m = float(heights_along_m(line, terrain)[1].mean())
    if structure in EARTHWORKS:
        beside_m = height_m + rise_over_sides_m(line, BESIDE_M, terrain)
        height_m = min(height_m, beside_m) if structure == "cutting" else max(height_m, beside_m)
    return round(height_m, 1)


def rise_over_sides_m(line: shapely.Geometry, distance_m: float, terrain: Terrain) -> float:
    """Return how far the terrain under a line lies above that at a distance on both sides, on average."""
    xy = shapely.get_coordinates(shapely.line_interpolate_point(line, even_steps(line.length, 5 * STEP_M)))
    middle, along = (xy[1:] + xy[:-1]) / 2, np.diff(xy, axis=0)
    aside = distance_m * along[:, ::-1] * (1, -1) / np.maximum(np.hypot(*along.T), 1e-9)[:, None]
    own_m, left_m, right_m = (terrain.elevation_m(middle + side * aside) for side in (0, -1, 1))
    return float(np.mean(own_m - (left_m + right_m) / 2))


def _chosen(pieces: gpd.GeoDataFrame, terrain: Terrain) -> list[gpd.GeoDataFrame]:
    found = []
    joined = chains(pieces.geometry.to_numpy())
    shapes = np.array([chain.shape for chain in joined], object)
    for chain in joined:
        borders_m, kinds = _runs(*_shared_heights_m(chain.shape, shapes, terrain))
        on_parts_m = np.array([chain.on_parts(border_m) for border_m in borders_m]).reshape(-1, len(chain.parts))
        own = cut(pieces.iloc[chain.numbers], on_parts_m.T)
        middles = shapely.line_interpolate_point(own.geometry.to_numpy(), 0.5, normalized=True)
        run = np.searchsorted(borders_m, shapely.line_locate_point(chain.shape, middles))
        found.append(own.assign(structure=np.array(list(STRUCTURE_UP_TO_M), object)[kinds[run]]))
    return found


def _shared_heights_m(line: shapely.LineString, lines: RecordArray, terrain: Terrain) -> tuple[FloatArray, FloatArray]:
    """Tracks side by side at one level share a structure: that of the one which is highest over the ground."""
    along_m, height_m = heights_along_m(line, terrain)
    xyz = places(line, along_m)
    for other in (other for other in lines[shapely.dwithin(line, lines, TWIN_M)] if other is not line):
        beside = places(other, even_steps(other.length, STEP_M / 2))
        distance_m, nearest = KDTree(beside[:, :2]).query(xyz[:, :2])
        twin = (distance_m <= TWIN_M) & (np.abs(beside[nearest, 2] - xyz[:, 2]) < 1)
        height_m[twin] = np.maximum(height_m, beside[nearest, 2] - terrain.elevation_m(beside[nearest, :2]))[twin]
    return along_m, height_m


def _runs(along_m: FloatArray, height_m: FloatArray) -> tuple[FloatArray, IntArray]:
    """Return where the structure changes, and the kind of each run. A short run joins the neighbour most like it."""
    tops_m = list(STRUCTURE_UP_TO_M.values())
    own = np.searchsorted(tops_m, (height_m[1:] + height_m[:-1]) / 2)
    kind = own.copy()
    while True:
        edges = np.r_[0, np.flatnonzero(np.diff(kind)) + 1, len(kind)]
        lengths_m, kinds = np.diff(along_m[edges]), kind[edges[:-1]]
        means_m = np.add.reduceat(height_m[1:] + height_m[:-1], edges[:-1]) / 2 / np.diff(edges)
        run = np.lexsort((means_m, np.diff(edges)))[0]
        if len(kinds) == 1 or lengths_m[run] >= MIN_STRETCH_M:
            kind[(kind == len(tops_m) - 1) & (own <= 1)] = 1  # a deck never runs under the ground: that is a cutting
            edges = np.r_[0, np.flatnonzero(np.diff(kind)) + 1]
            return along_m[edges[1:]], kind[edges]
        # A tunnel is silent, so it never takes in open track while another neighbour can.
        beside = [each for each in (run - 1, run + 1) if 0 <= each < len(kinds)]
        nearest = min(beside, key=lambda each: (kinds[each] == 0, abs(means_m[each] - means_m[run])))
        kind[edges[run] : edges[run + 1]] = kinds[nearest]


def _check_datum(pieces: gpd.GeoDataFrame, auto: np.ndarray, terrain: Terrain, findings: Findings) -> None:
    for chain in chains(pieces.geometry.to_numpy()):
        own, (along_m, height_m) = pieces.iloc[chain.numbers], heights_along_m(chain.shape, terrain)
        terrain.report_coverage(places(chain.shape, along_m)[:, :2], findings, Message("terrain.alignment"))
        if height_m.min() > OTHER_DATUM_M or height_m.max() < -OTHER_DATUM_M:
            key = "alignment.no_terrain" if terrain.is_flat else "alignment.other_datum"
            message = Message(key, origin=own.origin.iloc[0], low_m=height_m.min(), high_m=height_m.max())
            if auto[chain.numbers].any() or not own.structure.isin([TUNNEL, *DECKS]).all():
                findings.error(message)
            elif (own.structure != TUNNEL).any():
                findings.note("warning", "other_datum", message, own.origin.unique())


def _report_disagreeing(pieces: gpd.GeoDataFrame, terrain: Terrain, findings: Findings) -> None:
    for row in pieces.itertuples():
        (along_m, height_m), (low_m, high_m) = heights_along_m(row.geometry, terrain), AGREEING_M[row.structure]
        off_m = np.maximum(low_m - height_m, height_m - high_m)
        if (off_m > 0).mean() * along_m[-1] > min(MIN_STRETCH_M, along_m[-1] / 2):
            worst = off_m.argmax()
            message = Message(
                "alignment.disagrees",
                origin=row.origin,
                structure=term(row.structure),
                height_m=height_m[worst],
                at=chainage(row.start_chainage_m + along_m[worst]),
            )
            findings.note("warning", "structure_against_ground", message, [row.origin])
