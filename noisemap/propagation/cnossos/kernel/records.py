"""The arrays that the kernels read and write.

Along a path, u is the horizontal distance from the receiver, unfolded at bends, and z is the elevation.
"""

from typing import NamedTuple

from noisemap.arrays import MAX_SECTORS, FloatArray, IntArray, RecordArray, record_type

MAX_SOURCES = 3  # rail, road, other


# A source lies `height_m` above its mount. za and zb are a deck's surface. A point source has a = b.
SEGMENT = record_type("ax ay bx by za zb", "emitter")
# gs is the ground factor under the source, or negative for that of the ground there. `strength` sums its power.
# A receiver nearer to it than `nearest_m` hears it as from that distance.
EMITTER = record_type("height_m gs strength nearest_m", "mount pattern source")
# `count` segments from `first` on that lie on the same spot.
STRETCH = record_type("ax ay bx by", "first count")
ON_GROUND, ON_DECK, UNDER_DECK, ON_OPEN_DECK = range(4)
PATTERNS = ("omni", "dipole", "rail_a", "rail_b", "aerodynamic_b")
OMNI, DIPOLE = 0, 1
ELEVATION_STEPS = 64  # of the vertical patterns, in the sine of the elevation

# `soffit_z` is the underside of a deck overhead, or infinity. roof_z counts only where `roofs` is 1.
RECEIVER = record_type("x y z ground_z roof_z g facade_m soffit_z", "roofs tins earthworks")

# A sweep starts with `beams` round the circle. Up to `splits` times, it cuts a beam in three if that could change the
# receiver's energy by the share `tolerance`. A piece below `faint_share` of that energy goes to Russian roulette.
# Distant sound starts with `beams` points, and triples them up to `splits` times.
SWEEP = record_type("tolerance faint_share", "beams splits")
DISTANT = 3
# Beams find the lines within `range_m`, or `reflected_m` by way of walls. Distant sound comes from `range_m` to
# `horizon_m`.
SETTINGS = record_type(
    "range_m reflected_m horizon_m cell_m",
    "periods sectors sources reflections lateral relief first_column first_row",
    ("sweeps", SWEEP, (4,)),  # of each order of reflection, and of distant sound
    ("favourable", "f4", (24, MAX_SECTORS + 1)),  # by (period, sector), with north again at the end
    ("air", "f4", (8,)),  # per metre, in nepers of energy
)

# One change along the profile. area, moment and g_integral integrate z, u·z and G up to it; the rest holds after it.
# `edge` is the last vertex so far that can diffract, at height z. Such a vertex links to the one before it
# (`earlier`), and to the one before it on the upper convex hull (`hull`). `wall` is a wall met from the front, or −1.
VERTEX = record_type(
    "u z area moment g_integral ground_z slope roof_z g", "roofs tins earthworks edge earlier hull wall"
)
HIT = record_type("u z", "edge", ("kind", "i2"), ("sign", "i2"))  # sign is 1 on entering, −1 on leaving
POINT = record_type("u z", "vertex")
# A piece of line source, heard from u. The distances to its ends, and to its line, are in plan from the beam's apex.
PIECE = record_type("u near_m2 far_m2 length_m across_m deck_z weight", "emitter")
# By source, a beam has its energy with nothing in the way (`unscreened`), its true energy (`received`), and 1 over
# the energy below which a piece is faint. `draw` decides its roulette, `error` estimates its error, and `blocker`
# is the first building or barrier in it.
BEAM = record_type(
    "angle width draw error",
    "blocker",
    *((name, "f8", (MAX_SOURCES,)) for name in ("unscreened", "received", "per_faint")),
)
STATE = record_type("", "overflow ray decks logged")

DIRECT, REFLECTED, LATERAL = range(3)
# For audit. `spread` is 1/d² over the length that the path stands for; `homogeneous` and `favourable` are all else
# but the air, and `shares` is how often the weather is favourable in each period.
PATH = record_type(
    "x y z distance_m travel_m length_m spread directivity path_difference_m",
    "emitter route edges",
    ("homogeneous", "f4", (8,)),
    ("favourable", "f4", (8,)),
    ("shares", "f4", (24,)),
)


class Cells(NamedTuple):
    """Segments sorted into square cells, in packs of eight for vector tests. Cell (0, 0) is at `first`."""

    starts: IntArray  # each cell's first pack
    packs: FloatArray  # eight each of ax, ay, bx, by, from the cell's corner
    members: IntArray  # the segment in each lane
    first: tuple[int, int]
    shape: tuple[int, int]  # columns, rows
    size_m: float


class SiteGeometry(NamedTuple):
    """What a profile is cut from."""

    settings: RecordArray
    edges: RecordArray
    walls: Cells
    breaklines: Cells
    dem_grid: FloatArray
    reflectance: FloatArray  # by (owner, band)


class Sources(NamedTuple):
    segments: RecordArray
    cells: Cells
    points: RecordArray
    emitters: RecordArray
    power: FloatArray  # by (emitter, period, band), A-weighted
    vertical: FloatArray  # by (pattern, elevation, band)


class Work(NamedTuple):
    """Scratch space. If any of it is too small, `overflow` is set and the receiver is computed again with more."""

    state: RecordArray
    profile: RecordArray
    queue: FloatArray  # rows as named in cells.py
    unsorted: RecordArray
    hits: RecordArray
    breaks: RecordArray
    ground: RecordArray
    decks: RecordArray
    hull_points: RecordArray
    pieces: RecordArray
    corners: FloatArray
    seen: IntArray  # by segment, the last ray that took it
    bands: FloatArray  # by (source, period, band)
    log: RecordArray


class Ray(NamedTuple):
    """A straight leg from u = start_m. (x, y) is where u = 0 would lie: after a reflection, the receiver's image."""

    x: float
    y: float
    dx: float
    dy: float
    start_m: float
