"""Where lines lie on one another, whichever way they were drawn, cut or ordered."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import BoolArray, FloatArray, IntArray, RecordArray
from noisemap.inputs.alignments.polylines import SAME_PLACE_M
from noisemap.site.segments import split

SAME_COURSE_M, SAME_ELEVATION_M = 1.0, 0.25  # well under the spacing of tracks, and the step of a wall
PARALLEL_COSINE = np.cos(np.radians(30))
STEP_M = 10.0
START, END = ["ax", "ay", "az"], ["bx", "by", "bz"]


def pieces_of(features: gpd.GeoDataFrame) -> pd.DataFrame:
    """Return the straight pieces of some features, each with its `feature`, `from_m` and `to_m` along it.

    A point is a piece without length. The features' other columns are carried along.
    """
    shapes = features.geometry.to_numpy()
    is_line = shapely.length(shapes) > 0
    start, end, line = split(shapes[is_line], STEP_M, include_z=True)
    xyz, point = shapely.get_coordinates(shapes[~is_line], include_z=True, return_index=True)
    owner = np.concatenate([np.flatnonzero(is_line)[line], np.flatnonzero(~is_line)[point]])
    pieces = pd.DataFrame(features.drop(columns="geometry")).iloc[owner].reset_index(names="feature")
    pieces[START], pieces[END] = np.vstack([start, xyz]), np.vstack([end, xyz])
    length_m = np.hypot(pieces.bx - pieces.ax, pieces.by - pieces.ay)
    to_m = length_m.groupby(owner).cumsum()
    return pieces.assign(from_m=to_m - length_m, to_m=to_m)


def shapes_of(pieces: pd.DataFrame) -> RecordArray:
    start, end = pieces[START[:2]].to_numpy(), pieces[END[:2]].to_numpy()
    lines = shapely.linestrings(np.stack([start, end], axis=1))
    return np.asarray(np.where((start == end).all(axis=1), shapely.points(start), lines))


def cut(pieces: pd.DataFrame, which: IntArray, shares: FloatArray) -> pd.DataFrame:
    """Cut the pieces at these positions at these shares of their length."""
    length_m = (pieces.to_m - pieces.from_m).to_numpy()[which]
    inner = np.minimum(shares, 1 - shares) * length_m > SAME_PLACE_M
    which, shares = np.r_[np.arange(len(pieces)), which[inner]], np.r_[np.zeros(len(pieces)), shares[inner]]
    which, low = np.unique(np.column_stack([which, shares.round(4)]), axis=0).T
    high = np.where(np.diff(which, append=-1) == 0, np.roll(low, -1), 1)
    parts = pieces.iloc[which.astype(int)].reset_index(drop=True)
    first, last = parts[[*START, "from_m"]].to_numpy(), parts[[*END, "to_m"]].to_numpy()
    parts[[*START, "from_m"]], parts[[*END, "to_m"]] = (first + (last - first) * at[:, None] for at in (low, high))
    return parts


def alongside(pieces: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """Return the pairs of a `piece` and an `other` that run together, by their positions.

    `first` and `last` are the other's ends, in shares of the piece's length. It is `abreast` if it passes the middle.
    """
    piece, other = shapely.STRtree(shapes_of(others)).query(shapes_of(pieces), "dwithin", SAME_COURSE_M)
    a, b, c, d = (frame[end].to_numpy()[at] for frame, at in ((pieces, piece), (others, other)) for end in (START, END))
    along, length_m, other_m = (b - a)[:, :2], np.hypot(*(b - a).T[:2]), np.hypot(*(d - c).T[:2])
    both_points = (length_m == 0) & (other_m == 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        first, last = (((end - a)[:, :2] * along).sum(axis=1) / length_m**2 for end in (c, d))
        parallel = np.abs(last - first) * length_m > PARALLEL_COSINE * other_m
        apart_m = c + (d - c) * np.where(both_points, 0, (0.5 - first) / (last - first))[:, None] - (a + b) / 2
    abreast = both_points | (((first <= 0.5) != (last <= 0.5)) & (np.hypot(*apart_m.T[:2]) <= SAME_COURSE_M))
    level = (np.abs(apart_m[:, 2]) <= SAME_ELEVATION_M) | (np.isnan(a[:, 2]) & np.isnan(c[:, 2]))
    pairs = {"piece": piece, "other": other, "first": first, "last": last, "abreast": abreast, "level": level}
    return pd.DataFrame(pairs)[parallel | both_points]


def unchanged(pieces: pd.DataFrame) -> tuple[pd.DataFrame, BoolArray]:
    """Cut the pieces of two versions, told apart by `is_new`, at each other's ends.

    Also return which of them have as many lines of their `digest` at that place in both versions.
    """
    ends = alongside(pieces, pieces).dropna()
    pieces = cut(pieces, np.tile(ends.piece, 2), np.r_[ends["first"], ends["last"]])
    pairs, digest, is_new = alongside(pieces, pieces), pieces.digest.to_numpy(), pieces.is_new.to_numpy()
    pairs = pairs[pairs.abreast & (digest[pairs.piece] == digest[pairs.other])]
    pairs = pairs.assign(across=is_new[pairs.piece] != is_new[pairs.other], of=pieces.feature.to_numpy()[pairs.other])
    lines = pairs[pairs.level].drop_duplicates(["piece", "across", "of"])
    balance = np.bincount(lines.piece, np.where(lines.across, 1, -1), len(pieces))
    alone = ~np.isin(np.arange(len(pieces)), pairs.piece[pairs.across])
    return pieces, (balance == 0) | _slivers(pieces, alone)


def _slivers(pieces: pd.DataFrame, alone: BoolArray) -> BoolArray:
    """Return the pieces that only redrawing leaves without a partner: at an end, a corner or a small gap."""
    short = pieces[alone & (pieces.to_m - pieces.from_m <= 2 * SAME_COURSE_M)]
    tree, found = shapely.STRtree(shapes_of(pieces)), np.isin(pieces.index, short.index)
    for end in (START, END):
        own, other = tree.query(shapely.points(short[end[:2]].to_numpy()), "dwithin", SAME_COURSE_M)
        own = short.index.to_numpy()[own]
        digest, is_new = pieces.digest.to_numpy(), pieces.is_new.to_numpy()
        found &= np.isin(pieces.index, own[(digest[own] == digest[other]) & (is_new[own] != is_new[other])])
    return found
